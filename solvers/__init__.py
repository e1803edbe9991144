"""The solvers: arrays in, arrays out, with no knowledge of Blender."""
