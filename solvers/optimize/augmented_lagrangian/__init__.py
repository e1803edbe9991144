"""Minimisation under equality constraints, which names the constraints that conflict. Start at `solver.minimize`."""

from .problem import LeastSquares, Problem, Settings, Solution, Status
from .solver import minimize

__all__ = ["LeastSquares", "Problem", "Settings", "Solution", "Status", "minimize"]
