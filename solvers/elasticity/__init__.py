"""Finite-strain elasticity on a grid of hexahedra that carries a mesh: rest shapes and motion."""
