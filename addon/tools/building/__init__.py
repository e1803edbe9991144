"""What the tools for panels, shells and beams read, store and draw."""
