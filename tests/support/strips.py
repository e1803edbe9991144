"""How far a mesh's strips of quads run, measured apart from the solver's own estimate."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components


def strip_lengths(quads: Any) -> Any:
    """For both strips through each quad, its number of quads."""
    pairs = np.sort(np.stack([quads, np.roll(quads, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges = np.unique(pairs, axis=0, return_inverse=True)[1].reshape(-1, 4)
    near, far = edges[:, :2].ravel(), edges[:, 2:].ravel()
    links = sp.coo_matrix((np.ones(len(near)), (near, far)), (edges.max() + 1,) * 2)
    strips = connected_components(links, directed=False)[1][near]
    return np.bincount(strips)[strips]
