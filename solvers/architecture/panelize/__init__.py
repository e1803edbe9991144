"""Panelize: from a surface to flat quads."""
