"""The map to the plane whose integer lines are the edges of the quads."""
