"""A file per tool: its properties, and read, solve, write."""
