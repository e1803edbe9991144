"""Generated roofs and shells for the demo, the manual, the benchmarks and the tests. Sizes are in metres."""

from typing import Any

import numpy as np

from meshwright.addon.examples.shapes import Height, Mesh, flat, grid, hall, vault

__all__ = ["Mesh", "flat", "grid", "hall", "honeycomb", "saddle", "vault"]


def saddle(u: Any, v: Any) -> Any:
    return 0.45 * u * v + 0.08 * u * u


def honeycomb(rings: int, height: Height = vault, size: float = 10.0) -> Mesh:
    steps = range(-2 * rings, 2 * rings + 1)
    centres = np.array([a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps])
    corners = centres[np.abs(centres) < rings + 0.01, None] + np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / 3**0.5
    _, firsts, faces = np.unique(corners.ravel().round(6), return_index=True, return_inverse=True)
    plan = corners.ravel()[firsts] / (rings + 0.6)
    return size * np.column_stack([plan.real, plan.imag, height(plan.real, plan.imag)]), faces.reshape(-1, 6).tolist()
