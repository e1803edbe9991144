"""Symmetry that is found without being asked for: mirror planes of a part, and parts that repeat."""
