"""Trilinear interpolation in a cell. Only NumPy is needed, so Blender's process can carry a mesh frame by frame."""

import numpy as np

from ..core.arrays import Floats, Ints

CORNERS = np.indices((2, 2, 2)).reshape(3, 8).T  # Corner 4 i + 2 j + k of a cell lies at (i, j, k).
ON_FACE = 4e-4  # of an unsplit cell: a point this near to a face, as float32 leaves it, lies on it


def corner_weights(places: Floats) -> Floats:
    """The eight corners' shares (n, 8) in points at `places` (n, 3), each from 0 to 1 across its cell."""
    return np.where(CORNERS, places[:, None], 1 - places[:, None]).prod(axis=2)


def carry(nodes: Floats, corners: Ints, weights: Floats) -> Floats:
    """The values at points, from those at the `nodes` that are the `corners` (n, 8) of their cells."""
    return np.einsum("nc,ncx->nx", weights, nodes[corners])
