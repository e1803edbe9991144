"""Two ways to minimise L(x) = f(x) + multipliers . c(x) + penalty |c(x)|^2 / 2 without constraints."""

from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from scipy.linalg.lapack import dpotrf, dpotrs

from ...core.arrays import Floats
from .problem import LeastSquares, Problem, Settings, largest

_MEMORY = 20  # pairs that L-BFGS keeps; a large penalty needs more than the usual ten
_ROUNDING = 1e-14  # relative changes of L below this are noise
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1e6  # relative to the largest curvature
_GOOD_ENOUGH = 0.05  # Gains below this share of the penalty term are undone by the next change of multipliers.
_ACCEPTED, _TRUSTED = 0.25, 0.6  # of the promised gain: to take a step, and to damp the next one less


class Descent(NamedTuple):
    x: Floats
    constraints: Floats
    stationary: bool
    evaluations: int


def lbfgs(problem: Problem, x: Floats, multipliers: Floats, penalty: float, settings: Settings) -> Descent:
    def lagrangian(x: Floats) -> tuple[float, Floats]:
        (value, gradient), (c, jacobian) = problem.objective(x), problem.constraints(x)
        value = value + float((multipliers + 0.5 * penalty * c) @ c)
        return value, gradient + jacobian.T @ (multipliers + penalty * c)

    # A gradient g leaves the constraints uncertain by about g / penalty.
    tolerance = min(settings.optimality, 0.1 * penalty * settings.feasibility)
    options = {"maxcor": _MEMORY, "maxiter": settings.max_steps, "ftol": 0.0, "gtol": tolerance, "maxls": 40}
    with np.errstate(over="ignore", invalid="ignore"):
        found = scipy.optimize.minimize(lagrangian, x, jac=True, method="L-BFGS-B", options=options)
        scale = max(1.0, largest(problem.objective(found.x)[1]))
        # A line search cannot see a gain of g^2 / penalty once that is lost in the rounding of L.
        visible = np.sqrt(_ROUNDING * abs(found.fun) * penalty)
        stationary = largest(found.jac) <= max(settings.optimality * scale, visible)
        return Descent(found.x, problem.constraints(found.x)[0], stationary, found.nfev)


def gauss_newton(problem: LeastSquares, x: Floats, multipliers: Floats, penalty: float, settings: Settings) -> Descent:
    """Levenberg-Marquardt on |r|^2 + penalty |c + multipliers / penalty|^2, which is 2 L plus a constant.

    A step along a curved constraint leaves it, and a large penalty would allow only short ones. So a step that fails
    is first bent back to the constraints with the factorisation at hand, and only then shortened.
    """
    shift = multipliers / penalty

    def evaluate(x: Floats) -> tuple[float, Floats, Any, Floats, Any]:
        (r, r_jacobian), (c, c_jacobian) = problem.residuals(x), problem.constraints(x)
        return 0.5 * (r @ r + penalty * (c + shift) @ (c + shift)), r, r_jacobian, c, c_jacobian

    state, evaluations, damping, stationary = evaluate(x), 1, settings.damping, False
    for _ in range(settings.max_steps):
        value, r, r_jacobian, c, c_jacobian = state
        gradient = r_jacobian.T @ r + penalty * (c_jacobian.T @ (c + shift))
        hessian = _gram(r_jacobian) + penalty * _gram(c_jacobian)
        curvatures = hessian.diagonal().copy()
        stiffest = curvatures.max(initial=0.0) or 1.0
        while True:
            if damping > _MOST_DAMPING:
                return Descent(x, c, bool(np.isfinite(value)), evaluations)
            np.fill_diagonal(hessian, curvatures + damping * stiffest)
            factor, failed = dpotrf(hessian, clean=False)
            if not failed:
                step = -dpotrs(factor, gradient)[0]
                promised = -0.5 * gradient @ step
                enough = value * (1 + _ROUNDING) - _ACCEPTED * promised
                state, evaluations = evaluate(x + step), evaluations + 1
                if not state[0] <= enough and len(c) and np.isfinite(state[0]):
                    step -= dpotrs(factor, penalty * (c_jacobian.T @ (state[3] - c - c_jacobian @ step)))[0]
                    state, evaluations = evaluate(x + step), evaluations + 1
                if state[0] <= enough:
                    break
            damping = max(10 * damping, settings.damping)
        x, c = x + step, state[3]
        if value - state[0] > _TRUSTED * promised:
            damping = max(damping / 10, _LEAST_DAMPING)
        stationary = promised <= (settings.optimality**2 + _ROUNDING) * value + (0.1 * settings.feasibility) ** 2
        if stationary or (len(r) and promised <= _GOOD_ENOUGH * penalty * (c @ c)):
            break
    return Descent(x, state[3], stationary, evaluations)


def _gram(jacobian: Any) -> Floats:
    product = jacobian.T @ jacobian
    return product if isinstance(product, np.ndarray) else product.toarray()
