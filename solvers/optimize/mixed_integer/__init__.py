"""Quadratic energies with integer variables and linear constraints.

After Bommes, Zimmer and Kobbelt, "Practical Mixed-Integer Optimization for Geometry Processing". `solve.minimize`
runs the paper's method; `lattice` is its counterpart for few integers of global reach.
"""
