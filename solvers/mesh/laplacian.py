"""The cotangent Laplacian of a triangle mesh, and sparse matrices that are summed from small blocks."""

import numpy as np
import scipy.sparse as sp

from ..core.arrays import Floats, Ints
from .geometry import dot, halfedge_vectors, norm, sum_complex_at


class Assembler:
    """Sums a (k, k) block per element into a sparse matrix. The pattern is found once, so summing again is quick."""

    def __init__(self, elements: Ints, count: int) -> None:
        elements = elements.astype(np.int64)
        keys, self._places = np.unique((elements[:, :, None] * count + elements[:, None]).ravel(), return_inverse=True)
        rows, columns = np.divmod(keys, count)
        self._pattern = columns.astype(np.int32), np.searchsorted(rows, np.arange(count + 1)).astype(np.int32)
        self._count = count

    def __call__(self, blocks: Floats) -> sp.csr_matrix:
        values = (sum_complex_at if np.iscomplexobj(blocks) else np.bincount)(self._places, blocks.ravel())
        return sp.csr_matrix((values, *self._pattern), (self._count, self._count))


def cotangent_blocks(points: Floats, triangles: Ints) -> tuple[Floats, Floats]:
    """Each triangle's integrals of grad(hat i) . grad(hat j), (m, 3, 3), and its area, which must not be zero."""
    opposite = np.roll(halfedge_vectors(points, triangles), -1, axis=1)
    areas = norm(np.cross(opposite[:, 0], opposite[:, 1])) / 2
    return dot(opposite[:, :, None], opposite[:, None]) / (4 * areas[:, None, None]), areas


def lumped_masses(elements: Ints, sizes: Floats, count: int) -> Floats:
    """Each element's area, volume or mass, shared evenly among its vertices."""
    return np.bincount(elements.ravel(), np.repeat(sizes / elements.shape[1], elements.shape[1]), count)


def cotangent_laplacian(points: Floats, triangles: Ints) -> tuple[sp.csr_matrix, Floats]:
    """The positive semidefinite stiffness matrix K and the lumped masses M; -M^-1 K is the Laplace operator."""
    blocks, areas = cotangent_blocks(points, triangles)
    return Assembler(triangles, len(points))(blocks), lumped_masses(triangles, areas, len(points))
