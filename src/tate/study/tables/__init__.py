"""From a user's table to columns, rows and files."""
