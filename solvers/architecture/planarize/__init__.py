"""Planarize: flat faces, with the mesh kept near its surface."""
