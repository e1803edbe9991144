"""The discrete search beside SciPy's differential evolution: `python benchmarks/discrete_search.py [--all]`.

Exits with 1 unless, on the ten-bar truss, our median is within 1 % of the best known weight and below the rival's.
"""

import argparse
import contextlib
import os
import sys
from collections.abc import Callable
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import differential_evolution
from support import search_problems as problems

from meshwright.solvers.optimize.discrete_search import minimize

TRUSS_SEEDS, TRUSS_EVALUATIONS = 20, 2500
TABLE_SEEDS, TABLE_EVALUATIONS = 6, 1000


def evolve(objective: Callable[[Any], float], tables: list[Any], evaluations: int, seed: int) -> list[Any]:
    """Every point that differential evolution over the row numbers evaluates. Repeats are not counted against it."""
    seen: dict[tuple[int, ...], tuple[float, Any]] = {}

    def by_rows(rows: Any) -> float:
        if (key := tuple(rows.astype(int))) not in seen:
            if len(seen) == evaluations:
                raise TimeoutError
            entries = np.concatenate([table[row] for table, row in zip(tables, key, strict=True)])
            seen[key] = objective(entries), entries
        return seen[key][0]

    with contextlib.suppress(TimeoutError):
        bounds = [(0, len(table) - 1) for table in tables]
        # The best of the populations and crossover rates that were tried on the truss.
        differential_evolution(
            by_rows, bounds, popsize=3, recombination=0.9, tol=0, polish=False, integrality=True, seed=seed, maxiter=300
        )
    return [entries for _, entries in seen.values()]


def search(objective: Callable[[Any], Any], tables: list[Any], evaluations: int, seed: int) -> list[Any]:
    """Every point that we evaluate."""
    seen = []

    def watched(entries: Any) -> Any:
        seen.append(entries)
        return objective(entries)

    minimize(watched, tables, evaluations, seed)
    return seen


def excess(designs: list[Any]) -> float:
    """By how many percent the lightest feasible truss is over the best known. A penalty's minimum may be infeasible."""
    return 100 * (np.nanmin([problems.truss_or_nan(areas) for areas in designs]) / problems.BEST_WEIGHT - 1)


def show(name: str, values: Any) -> float:
    print(f"{name:48}{np.min(values):z8.2f}{np.median(values):z8.2f}{np.max(values):z8.2f}", flush=True)
    return float(np.median(values))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="also pose the truss with a penalty, and with its limits")
    forms = {"NaN where infeasible": problems.truss_or_nan}
    if parser.parse_args().all:
        forms |= {
            "with the rival's penalty": problems.truss_with_penalty,
            "with its limits": problems.truss_with_limits,
        }
    tables, seeds = [problems.AREAS[:, None]] * 10, range(TRUSS_SEEDS)
    print(f"{'Ten-bar truss, % over the best known weight':48}{'best':>8}{'median':>8}{'worst':>8}")
    medians = [
        show(f"  meshwright, {name}", [excess(search(objective, tables, TRUSS_EVALUATIONS, seed)) for seed in seeds])
        for name, objective in forms.items()
    ]
    runs = (evolve(problems.truss_with_penalty, tables, TRUSS_EVALUATIONS, seed) for seed in seeds)
    rival = show("  differential evolution", [excess(run) for run in runs])

    print("Six shuffled tables of 80 x 5, least value 0")
    cases: list[Any] = [(*problems.shuffled_tables(seed), TABLE_EVALUATIONS, seed) for seed in range(TABLE_SEEDS)]
    show("  meshwright", [minimize(*case).value for case in cases])
    show("  differential evolution", [min(map(case[0], evolve(*case))) for case in cases])
    return int(not max(medians) <= min(1, rival))


if __name__ == "__main__":
    sys.exit(main())
