"""Whether panels fit within a largest size."""

import numpy as np

from ...core.arrays import Floats
from ...mesh.polygons import Polygons
from ..shared.congruence import flat_outlines


def size_shares(mesh: Polygons, points: Floats, length: float, width: float) -> Floats:
    """The factor on a rectangle at which each panel just fits in, with one of its edges along a side of it."""
    flat = flat_outlines(mesh, points)
    shares = np.zeros(len(mesh))
    for faces, corners in mesh.by_size():
        shapes = flat[corners]
        turned = shapes[:, None] * np.exp(-1j * np.angle(np.roll(shapes, -1, axis=1) - shapes))[..., None]
        spans = np.sort([np.ptp(turned.real, axis=2), np.ptp(turned.imag, axis=2)], axis=0)
        shares[faces] = np.maximum(spans[1] / length, spans[0] / width).min(axis=1)
    return shares
