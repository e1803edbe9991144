"""Descent along filtered gradients (Martin, Joshi, Bergou and Carr 2012, "Efficient Nonlinear Optimization via
Multiscale Gradient Filtering").

`filters` turns a Laplacian and a rational function into a Sobolev gradient, `descent` follows it, and `v_cycle` runs
the descent through a sequence of filters.
"""

from .descent import Descent, Result, Status, minimize
from .filters import H1, H2, Laplacian, SobolevMetric

__all__ = ["H1", "H2", "Descent", "Laplacian", "Result", "SobolevMetric", "Status", "minimize"]
