"""Guided projection (Tang, Sun, Gomes, Wallner, Pottmann 2014: "Form-finding with polyhedral meshes made simple").

Constraints are made at most quadratic by auxiliary variables. There are fewer of them than unknowns, so each
Gauss-Newton step has a choice, which lightly weighted soft terms and a damping make for it.

    variables = Variables()
    p = variables.add("point", [3.0, 4.0])
    circle = Quadratic(p.dot(p) - 1)
    problem = Problem(variables, [circle])
    while circle.errors(variables.x).max() > 1e-9:
        variables.x += problem.step(damping=1e-6)
"""

from .polynomials import Polynomials as Polynomials
from .problem import Problem
from .terms import Linearisation as Linearisation
from .terms import Quadratic
from .terms import Term as Term
from .tightening import Tightening as Tightening
from .variables import Block as Block
from .variables import Variables

# The other names above serve our own constraints, and may change.
__all__ = ["Problem", "Quadratic", "Variables"]
