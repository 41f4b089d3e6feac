"""The DuckDB file: reading sources into it, running `sql/`, publishing and exporting. Private."""
