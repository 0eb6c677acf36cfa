"""A study's statistics, tables and figures."""
