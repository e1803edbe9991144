"""Analyze: warp, deviation and bar forces of a mesh as it is."""
