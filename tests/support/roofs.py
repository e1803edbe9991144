"""Generated roofs and shells for the demo, the manual, the benchmarks and the tests. Sizes are in metres."""

from typing import Any

import numpy as np

from meshwright.addon.examples.shapes import Height, Mesh, flat, grid, hall, vault

__all__ = ["Mesh", "flat", "grid", "hall", "honeycomb", "saddle", "tower", "vault"]


def saddle(u: Any, v: Any) -> Any:
    return 0.45 * u * v + 0.08 * u * u


def tower(around: int = 48, storeys: int = 12, twist: float = 1.0) -> Mesh:
    """A rounded square of 30 m that turns by `twist` radians over its storeys of 4 m."""
    bearings, levels = np.meshgrid(2 * np.pi * np.arange(around) / around, np.arange(storeys + 1))
    radii = 15 / (np.cos(bearings) ** 4 + np.sin(bearings) ** 4) ** 0.25
    plan = (radii * np.exp(1j * (bearings + twist * levels / storeys))).ravel()
    rings = np.arange(plan.size).reshape(-1, around)
    onward = np.roll(rings, -1, axis=1)
    quads = np.stack([rings[:-1], onward[:-1], onward[1:], rings[1:]], axis=2).reshape(-1, 4)
    return np.column_stack([plan.real, plan.imag, 4.0 * levels.ravel()]), quads.tolist()


def honeycomb(rings: int, height: Height = vault, size: float = 10.0) -> Mesh:
    steps = range(-2 * rings, 2 * rings + 1)
    centres = np.array([a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps])
    corners = centres[np.abs(centres) < rings + 0.01, None] + np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / 3**0.5
    _, firsts, faces = np.unique(corners.ravel().round(6), return_index=True, return_inverse=True)
    plan = corners.ravel()[firsts] / (rings + 0.6)
    return size * np.column_stack([plan.real, plan.imag, height(plan.real, plan.imag)]), faces.reshape(-1, 6).tolist()
