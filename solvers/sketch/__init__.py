"""Sketch to 3D: primitives snapped to the strokes of a drawing and to each other.

Shtof, Agathos, Gingold, Shamir and Cohen-Or, "Geosemantic Snapping for Sketch-Based Modeling", 2013. Start at
`snapping`. The modules `messages`, `primitive`, `relations` and `shapes` need only NumPy, so Blender can use them.
"""
