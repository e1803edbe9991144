"""Sparse Cholesky factorisation by CHOLMOD, or by SuperLU where cvxopt does not load."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .arrays import Floats, Ints
from .errors import SolverError
from .libraries import LOAD_ERRORS

WARNINGS: list[str] = []
_OPTIONS_LOCK = threading.Lock()

try:
    import cvxopt
    from cvxopt import amd, cholmod
except LOAD_ERRORS as error:
    cvxopt = None
    WARNINGS.append(f"CHOLMOD did not load ({error}), so the slower SuperLU was used.")


class NotPositiveDefiniteError(SolverError):
    def __init__(self) -> None:
        super().__init__("The problem has no single solution (its matrix is singular): hold more of it in place.")


class Cholesky:
    """Solves A x = b for a sparse symmetric (or Hermitian) positive definite A, of which the lower triangle is read.

    `refactor` takes new numbers, and analyses the pattern again only if an entry lies outside the known one. A loop
    may start without a matrix, and `refactor` before each solve.

    `by_columns` is twice as quick with about four entries to a row, but does not notice an indefinite matrix.
    """

    def __init__(self, matrix: sp.spmatrix | None = None, by_columns: bool = False) -> None:
        self._by_columns = by_columns
        self._keys: Ints | None = None
        if matrix is not None:
            self.refactor(matrix)

    def refactor(self, matrix: sp.spmatrix) -> None:
        self._size = matrix.shape[0]
        self._dtype = np.result_type(matrix.dtype, float)
        if self._size == 0:
            return
        if cvxopt is None:
            self._superlu = _superlu((sp.tril(matrix) + sp.tril(matrix, -1).conj().T).astype(self._dtype))
            return
        keys, values = _lower_triangle(matrix)
        if self._keys is not None and not np.array_equal(keys, self._keys):
            # SciPy drops entries that cancel, so a pattern can shrink and grow back.
            places = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
            if np.array_equal(self._keys[places], keys):
                padded = np.zeros(len(self._keys), self._dtype)
                padded[places] = values
                values = padded
            else:
                self._keys = None
        if self._keys is None:
            self._keys = keys
            self._matrix = _to_cvxopt(keys, values, self._size)
            with _options(supernodal=0 if self._by_columns else 2):
                self._factor = cholmod.symbolic(self._matrix)
        else:
            self._matrix.V = cvxopt.matrix(values)
        _factorise(self._matrix, self._factor)

    def refill(self, lower: sp.csc_matrix) -> None:
        """As `refactor`, without comparing patterns: for a sorted lower triangle of which only the numbers changed."""
        if cvxopt is None or self._size == 0 or not np.isfinite(lower.data).all():
            self.refactor(lower)
        else:
            self._matrix.V = cvxopt.matrix(lower.data)
            _factorise(self._matrix, self._factor)

    def solve(self, rhs: Floats) -> Floats:
        """The solution for a vector, or for each column of a matrix."""
        rhs = np.asarray(rhs, self._dtype)
        if rhs.size == 0:
            return rhs.copy()
        if cvxopt is None:
            return self._superlu.solve(rhs)
        columns = cvxopt.matrix(np.asfortranarray(rhs))
        cholmod.solve(self._factor, columns)
        return np.array(columns).reshape(rhs.shape)


def schur_complement(matrix: sp.spmatrix, kept: Ints) -> Floats:
    """The dense matrix of the quadratic form that is left on the variables `kept` when the rest are minimised out."""
    matrix = sp.csr_matrix(matrix)
    size = matrix.shape[0]
    rest = np.setdiff1d(np.arange(size), kept)
    if not len(rest) or not len(kept):
        return matrix[kept][:, kept].toarray()
    inner = matrix[rest][:, rest]
    if cvxopt is None:
        coupling = matrix[rest][:, kept]
        return matrix[kept][:, kept].toarray() - coupling.T @ Cholesky(inner).solve(coupling.toarray())
    # With `kept` ordered last, the factor's trailing block is the factor of the complement: no solve is needed.
    sparse_order = amd.order(_to_cvxopt(*_lower_triangle(inner), len(rest)))
    order = np.concatenate([rest[np.array(sparse_order).ravel()], kept])
    ordered = _to_cvxopt(*_lower_triangle(matrix[order][:, order]), size)
    with _options(nmethods=1, postorder=False):
        factor = cholmod.symbolic(ordered, p=cvxopt.matrix(np.arange(size, dtype=np.int64)))
    _factorise(ordered, factor)
    block = np.array(cvxopt.matrix(cholmod.getfactor(factor)[len(rest) :, len(rest) :]))
    return block @ block.T


@contextlib.contextmanager
def _options(**options: int) -> Iterator[None]:
    """cvxopt has one set of them for all threads."""
    with _OPTIONS_LOCK:
        cholmod.options.update(options)
        try:
            yield
        finally:
            for name in options:
                del cholmod.options[name]


def _lower_triangle(matrix: sp.spmatrix) -> tuple[Ints, Floats]:
    """The entries on and below the diagonal, as sorted keys (column * size + row) and values."""
    matrix = sp.csc_matrix(matrix)
    matrix.sum_duplicates()
    columns = np.repeat(np.arange(matrix.shape[1], dtype=np.int64), np.diff(matrix.indptr))
    lower = matrix.indices >= columns
    values = matrix.data[lower].astype(np.result_type(matrix.dtype, float))
    if not np.isfinite(values).all():
        raise NotPositiveDefiniteError
    return columns[lower] * matrix.shape[0] + matrix.indices[lower], values


def _to_cvxopt(keys: Ints, values: Floats, size: int) -> Any:
    columns, rows = np.divmod(keys, size)
    return cvxopt.spmatrix(cvxopt.matrix(values), cvxopt.matrix(rows), cvxopt.matrix(columns), (size, size))


def _factorise(matrix: Any, factor: Any) -> None:
    try:
        cholmod.numeric(matrix, factor)
    except ArithmeticError:
        raise NotPositiveDefiniteError from None


def _superlu(matrix: sp.spmatrix) -> Any:
    try:
        factor = splu(sp.csc_matrix(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        raise NotPositiveDefiniteError from None
    if not (factor.U.diagonal().real > 0).all():
        raise NotPositiveDefiniteError
    return factor
