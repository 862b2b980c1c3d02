"""The database's migrations, views, macros and example queries."""
