"""Read block tables."""
