"""Edit real households, for blocks that none of them fill."""
