"""What only one tool, or one family of tools, reads, stores or draws."""
