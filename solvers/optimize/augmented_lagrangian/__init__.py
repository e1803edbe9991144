"""Minimisation under equality constraints. Start at `solver.minimize`."""
