"""The augmented Lagrangian beside a plain penalty method and SLSQP: python benchmarks/augmented_lagrangian.py"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize
from support.hock_schittkowski import CASES, Case

from meshwright.solvers.optimize.augmented_lagrangian.inner import lbfgs
from meshwright.solvers.optimize.augmented_lagrangian.problem import Settings, largest
from meshwright.solvers.optimize.augmented_lagrangian.solver import minimize

FEASIBLE, OPTIMAL = 1e-8, 1e-6


def with_lbfgs(case: Case) -> tuple[Any, int]:
    solution = minimize(case.problem(), np.array(case.start))
    return solution.x, solution.evaluations


def with_gauss_newton(case: Case) -> tuple[Any, int]:
    solution = minimize(case.least_squares(), np.array(case.start))
    return solution.x, solution.evaluations


def with_penalty(case: Case) -> tuple[Any, int]:
    """The same L-BFGS without multipliers, and ten times the penalty each round."""
    problem, x, evaluations = case.problem(), np.array(case.start, float), 0
    for penalty in 10.0 ** np.arange(1, 13):
        descent = lbfgs(problem, x, np.zeros(len(case.constraints(*x))), penalty, Settings())
        evaluations += descent.evaluations
        if largest(descent.x) < 1e6:
            x = descent.x
            if largest(descent.constraints) <= FEASIBLE:
                break
    return x, evaluations


def with_slsqp(case: Case) -> tuple[Any, int]:
    problem = case.problem()
    equations = {"type": "eq", "fun": lambda x: problem.constraints(x)[0], "jac": lambda x: problem.constraints(x)[1]}

    def objective(x: Any) -> tuple[float, Any]:
        value, gradient = problem.objective(x)
        return float(value), np.ascontiguousarray(gradient)

    options = {"ftol": 1e-10, "maxiter": 500}
    found = scipy.optimize.minimize(
        objective, case.start, jac=True, method="SLSQP", constraints=equations, options=options
    )
    return found.x, found.nfev


def row(name: str, method: Callable[[Case], tuple[Any, int]], cases: dict[int, Case]) -> str:
    missed, counts, started = [], [], time.perf_counter()
    for number, case in cases.items():
        x, evaluations = method(case)
        counts.append(evaluations)
        excess = (case.problem().objective(x)[0] - case.minimum) / max(1, abs(case.minimum))
        if not (excess <= OPTIMAL and largest(case.problem().constraints(x)[0]) <= FEASIBLE):
            missed.append(str(number))
    milliseconds = 1e3 * (time.perf_counter() - started)
    solved = f"{len(cases) - len(missed)} of {len(cases)}"
    return f"| {name} | {solved} | {', '.join(missed) or 'none'} | {np.median(counts):.0f} | {milliseconds:.0f} ms |"


def main() -> None:
    methods = {"Augmented Lagrangian, L-BFGS": with_lbfgs, "Penalty, L-BFGS": with_penalty, "SLSQP": with_slsqp}
    squares = {number: case for number, case in CASES.items() if case.is_sum_of_squares}
    for title, cases, extra in (
        ("All problems", CASES, {}),
        ("Sums of squares", squares, {"Augmented Lagrangian, Gauss-Newton": with_gauss_newton}),
    ):
        print(f"\n| {title} | Solved | Missed | Median evaluations | Total time |\n|---|---|---|---|---|")
        for name, method in (extra | methods).items():
            print(row(name, method, cases))


if __name__ == "__main__":
    main()
