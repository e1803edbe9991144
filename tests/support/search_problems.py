"""Test problems for the discrete search, shared by its benchmark and its tests."""

from collections.abc import Callable
from typing import Any

import numpy as np

AREAS = np.array(
    "1.62 1.80 1.99 2.13 2.38 2.62 2.63 2.88 2.93 3.09 3.13 3.38 3.47 3.55 3.63 3.84 3.87 3.88 4.18 4.22 4.49 4.59 "  # noqa: SIM905
    "4.80 4.97 5.12 5.74 7.22 7.97 11.5 13.5 13.9 14.2 15.5 16.0 16.9 18.8 19.9 22.0 22.9 26.5 30.0 33.5".split(),
    float,
)
BEST_WEIGHT = 5490.74

_NODES = 360.0 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
_BARS = np.array([(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)])
_VECTORS = _NODES[_BARS[:, 1]] - _NODES[_BARS[:, 0]]
_LENGTHS = np.linalg.norm(_VECTORS, axis=1)
_INCIDENCE = np.eye(6)[_BARS[:, 1]] - np.eye(6)[_BARS[:, 0]]
_STRAINS = (_INCIDENCE[:, :4, None] * (_VECTORS / _LENGTHS[:, None] ** 2)[:, None]).reshape(10, 8)
_LOADS = np.array([0, 0, 0, -100.0, 0, 0, 0, -100.0])


def truss_with_limits(areas: Any) -> Any:
    """The ten-bar truss (inches, kips, pounds): weight, then stresses and movements over the limits, less 1."""
    moves = np.linalg.solve(_STRAINS.T * (1e4 * areas * _LENGTHS) @ _STRAINS, _LOADS)
    return np.concatenate([[0.1 * areas @ _LENGTHS], np.abs(1e4 * _STRAINS @ moves) / 25 - 1, np.abs(moves) / 2 - 1])


def truss_or_nan(areas: Any) -> float:
    weight, *limits = truss_with_limits(areas)
    return weight if max(limits) <= 0 else np.nan


def truss_with_penalty(areas: Any) -> float:
    weight, *limits = truss_with_limits(areas)
    return weight * (1 + 10 * max(0, *limits))


def shuffled_tables(
    seed: int, tables: int = 6, rows: int = 80, columns: int = 5
) -> tuple[Callable[[Any], float], list[Any]]:
    """Tables whose order means nothing and whose columns differ in scale, and a bowl that is 0 at one choice."""
    random = np.random.default_rng(seed)
    scales = 10 ** random.uniform(-2, 3, (tables, columns))
    choices = [random.random((rows, columns)) * scale for scale in scales]
    lowest = np.concatenate([table[random.integers(rows)] for table in choices])
    mixing = np.eye(len(lowest)) + 0.25 * random.normal(size=(len(lowest),) * 2)
    return lambda entries: float(np.sum((mixing @ ((entries - lowest) / scales.ravel())) ** 2)), choices
