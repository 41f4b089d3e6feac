"""The warehouse file: its layout, its runs, and changing it in one step."""
