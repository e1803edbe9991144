"""A generated scene for each tool."""
