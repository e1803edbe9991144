"""Mesh and scene files: checking them, reading and writing them through Blender, and putting output in place."""
