"""Quads that keep the border vertices of their source, and so meet what lies beyond it."""
