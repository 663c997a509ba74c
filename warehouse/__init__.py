"""Table declarations, and the DuckDB files that hold them. Internal."""
