"""What only Size Beams reads, stores or draws."""
