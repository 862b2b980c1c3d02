"""The database: the only code that opens DuckDB."""
