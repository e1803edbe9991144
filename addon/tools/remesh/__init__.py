"""Quad Remesh's side in Blender."""
