"""The elimination of a chart's constraints, with the many simple ones taken out in bulk first."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Ints, Mask
from ...mesh import topology
from ...optimize.mixed_integer.elimination import Reduction, eliminate


def solutions_of(constraints: sp.spmatrix, integer: Mask) -> Reduction:
    """As `eliminate` with targets of zero, for coefficients that are whole. Rows lose their numbers."""
    rows = sp.csr_matrix(constraints)
    rows.eliminate_zeros()
    classes = _equal_variables(rows)
    merging = sp.csr_matrix((np.ones(len(classes)), (np.arange(len(classes)), classes)))
    integer = np.bincount(classes, integer) > 0
    rows = rows @ merging
    rows.eliminate_zeros()

    # A real variable that only one row has can always meet it.
    entries = rows.tocoo()
    alone = (np.bincount(entries.col, minlength=len(integer)) == 1) & ~integer
    candidates = np.flatnonzero(alone[entries.col])
    pivots = candidates[np.unique(entries.row[candidates], return_index=True)[1]]
    met = entries.row[pivots]
    solving = sp.csr_matrix((1 / entries.data[pivots], (entries.col[pivots], met)), rows.shape[::-1])
    kept = np.ones(len(integer), bool)
    kept[entries.col[pivots]] = False
    substitution = (sp.eye(len(integer), format="csr") - solving @ rows)[:, kept]

    left = np.diff(rows.indptr) > 0
    left[met] = False
    rest = eliminate(rows[left][:, kept], np.zeros(left.sum()), integer[kept])
    return replace(rest, basis=merging @ (substitution @ rest.basis), offset=np.zeros(len(classes)))


def _equal_variables(rows: sp.csr_matrix) -> Ints:
    """A label for each variable, shared by those that a row of two says to be equal."""
    firsts = rows.indptr[:-1][np.diff(rows.indptr) == 2]
    firsts = firsts[rows.data[firsts] == -rows.data[firsts + 1]]
    return topology.components(rows.shape[1], rows.indices[firsts], rows.indices[firsts + 1])
