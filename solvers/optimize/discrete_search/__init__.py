"""Minimising a black box over tables and intervals, by splitting along convex relaxations.

After Fuchs and Neumaier 2009, "A splitting technique for discrete search based on convex relaxation".
"""

from .search import Result, minimize

__all__ = ["Result", "minimize"]
