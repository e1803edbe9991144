"""Blender plumbing that the tools share."""
