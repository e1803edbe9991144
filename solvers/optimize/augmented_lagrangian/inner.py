"""Two ways to minimise L(x) = f(x) + multipliers . c(x) + penalty |c(x)|^2 / 2 without constraints."""

from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from scipy.linalg.lapack import dpotrf, dpotrs

from ...core.arrays import Floats
from .problem import LeastSquares, Problem, Settings, largest

_MEMORY = 20  # pairs that L-BFGS keeps; a large penalty needs more than the usual ten
_ROUNDING = 1e-14  # relative changes of L below this are noise
_LEAST_DAMPING = 1e-14  # of the largest curvature
_MOST_DAMPING = 1e6  # of the largest curvature
_GOOD_ENOUGH = 0.05  # Gains below this share of the penalty term are undone by the next change of multipliers.
_ACCEPTED = 0.25  # of the promised gain, to take a step
_TRUSTED = 0.6  # of the promised gain, to damp the next step less


class Round(NamedTuple):
    """Where one minimisation of L ended."""

    x: Floats
    constraints: Floats
    stationary: bool
    evaluations: int


class _State(NamedTuple):
    """A least-squares problem at one point: the merit, the residuals r and the constraints c."""

    value: float
    r: Floats
    r_jacobian: Any
    c: Floats
    c_jacobian: Any


def lbfgs(problem: Problem, x: Floats, multipliers: Floats, penalty: float, settings: Settings) -> Round:
    def lagrangian(x: Floats) -> tuple[float, Floats]:
        value, gradient = problem.objective(x)
        c, jacobian = problem.constraints(x)
        value = value + float((multipliers + 0.5 * penalty * c) @ c)
        return value, gradient + jacobian.T @ (multipliers + penalty * c)

    # A gradient g leaves the constraints uncertain by about g / penalty.
    tolerance = min(settings.optimality, 0.1 * penalty * settings.feasibility)
    options = {"maxcor": _MEMORY, "maxiter": settings.max_steps, "ftol": 0.0, "gtol": tolerance, "maxls": 40}
    with np.errstate(over="ignore", invalid="ignore"):
        found = scipy.optimize.minimize(lagrangian, x, jac=True, method="L-BFGS-B", options=options)
        _, gradient = problem.objective(found.x)
        scale = max(1.0, largest(gradient))
        # A line search cannot see a gain of g^2 / penalty once that is lost in the rounding of L.
        visible = np.sqrt(_ROUNDING * abs(found.fun) * penalty)
        stationary = largest(found.jac) <= max(settings.optimality * scale, visible)
        c, _ = problem.constraints(found.x)
        return Round(found.x, c, stationary, found.nfev)


def gauss_newton(problem: LeastSquares, x: Floats, multipliers: Floats, penalty: float, settings: Settings) -> Round:
    """Levenberg-Marquardt on |r|^2 + penalty |c + multipliers / penalty|^2, which is 2 L plus a constant.

    A step along a curved constraint leaves it, and a large penalty would allow only short ones. So a step that fails
    is first bent back to the constraints with the factorisation at hand, and only then shortened.
    """
    shift = multipliers / penalty

    def evaluate(x: Floats) -> _State:
        r, r_jacobian = problem.residuals(x)
        c, c_jacobian = problem.constraints(x)
        value = 0.5 * (r @ r + penalty * (c + shift) @ (c + shift))
        return _State(value, r, r_jacobian, c, c_jacobian)

    state = evaluate(x)
    evaluations = 1
    damping = settings.damping
    stationary = False
    for _ in range(settings.max_steps):
        value, r, r_jacobian, c, c_jacobian = state
        gradient = r_jacobian.T @ r + penalty * (c_jacobian.T @ (c + shift))
        hessian = _gram(r_jacobian) + penalty * _gram(c_jacobian)
        curvatures = hessian.diagonal().copy()
        stiffest = curvatures.max(initial=0.0) or 1.0
        while True:
            if damping > _MOST_DAMPING:
                return Round(x, c, bool(np.isfinite(value)), evaluations)
            np.fill_diagonal(hessian, curvatures + damping * stiffest)
            factor, failed = dpotrf(hessian, clean=False)
            if not failed:
                step = -_solve(factor, gradient)
                promised = -0.5 * gradient @ step
                enough = value * (1 + _ROUNDING) - _ACCEPTED * promised
                state = evaluate(x + step)
                evaluations += 1
                if not state.value <= enough and len(c) and np.isfinite(state.value):
                    drift = state.c - c - c_jacobian @ step
                    step -= _solve(factor, penalty * (c_jacobian.T @ drift))
                    state = evaluate(x + step)
                    evaluations += 1
                if state.value <= enough:
                    break
            damping = max(10 * damping, settings.damping)
        x = x + step
        c = state.c
        if value - state.value > _TRUSTED * promised:
            damping = max(damping / 10, _LEAST_DAMPING)
        stationary = promised <= (settings.optimality**2 + _ROUNDING) * value + (0.1 * settings.feasibility) ** 2
        if stationary or (len(r) and promised <= _GOOD_ENOUGH * penalty * (c @ c)):
            break
    return Round(x, state.c, stationary, evaluations)


def _solve(factor: Floats, rhs: Floats) -> Floats:
    solution, _ = dpotrs(factor, rhs)
    return solution


def _gram(jacobian: Any) -> Floats:
    product = jacobian.T @ jacobian
    return product if isinstance(product, np.ndarray) else product.toarray()
