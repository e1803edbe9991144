"""Choosing where to cut a surface that has no seams, or too few."""
