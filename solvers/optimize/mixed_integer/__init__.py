"""Quadratic energies with integer variables and linear constraints.

After Bommes, Zimmer and Kobbelt, "Practical Mixed-Integer Optimization for Geometry Processing". `minimize` runs the
paper's method; the internal `lattice` is its counterpart for few integers of global reach.
"""

from .solve import Rounding, Solution, minimize

__all__ = ["Rounding", "Solution", "minimize"]
