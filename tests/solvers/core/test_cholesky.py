import numpy as np
import pytest
import scipy.sparse as sp

from meshwright.solvers.core import cholesky
from meshwright.solvers.core.cholesky import Cholesky, NotPositiveDefiniteError, schur_complement


@pytest.fixture(autouse=True, params=["cholmod", "superlu"])
def backend(request, monkeypatch):
    assert cholesky.cvxopt is not None
    if request.param == "superlu":
        monkeypatch.setattr(cholesky, "cvxopt", None)


def random_matrix(seed, size=40, density=0.08, dtype=float):
    factor = sp.random(size, size, density, random_state=seed, dtype=dtype)
    return (factor @ factor.conj().T + sp.eye(size)).tocsr()


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(40,), (40, 3)])
def test_agrees_with_a_dense_solve(dtype, shape):
    matrix, rhs = random_matrix(0, dtype=dtype), np.random.default_rng(0).normal(size=shape)
    assert np.allclose(Cholesky(matrix).solve(rhs), np.linalg.solve(matrix.toarray(), rhs))


def test_refactors_the_same_a_smaller_and_a_larger_pattern():
    factor, rhs = Cholesky(random_matrix(0)), np.arange(40.0)
    for matrix in (3 * random_matrix(0), 2 * sp.eye(40), random_matrix(1, density=0.2)):
        factor.refactor(matrix)
        assert np.allclose(matrix @ factor.solve(rhs), rhs)


def test_refuses_an_indefinite_matrix():
    with pytest.raises(NotPositiveDefiniteError):
        Cholesky(sp.csr_matrix([[1.0, 2.0], [2.0, 1.0]]))


def test_schur_complement_is_the_inverse_of_the_inverses_block():
    matrix, kept = random_matrix(2), np.array([17, 3, 30, 8])
    block = np.linalg.inv(matrix.toarray())[np.ix_(kept, kept)]
    assert np.allclose(schur_complement(matrix, kept), np.linalg.inv(block))
