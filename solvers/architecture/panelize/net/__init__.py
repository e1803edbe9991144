"""A net of panels on a surface: directions, a map to a lattice, its cells, and their tidying, in that order."""
