"""Sketch to 3D's side in Blender."""
