"""Get rows out of a warehouse: as frames, as text and as files."""
