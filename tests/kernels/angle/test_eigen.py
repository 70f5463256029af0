import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from rt_kernels.angle.eigen import eigen_solve


def check(matrix):
    diagonal, vectors = matrix.astype(complex), np.empty(matrix.shape, complex)
    largest = eigen_solve(diagonal, vectors)
    values, tolerance = diagonal.diagonal().real, 1e-8 * abs(matrix).max()
    np.testing.assert_allclose(np.sort(values), scipy.linalg.eigvalsh(matrix), atol=tolerance)
    np.testing.assert_allclose(matrix @ vectors.T, vectors.T * values, atol=tolerance)
    np.testing.assert_allclose(vectors @ vectors.conj().T, np.eye(len(matrix)), atol=1e-12)
    assert values[largest] == values.max()


@given(st.integers(2, 16), st.integers(1, 20), st.integers(-30, 30), st.integers(0, 1000))
def test_matches_scipy_at_any_rank_and_scale(size, rank, exponent, seed):
    parts = np.random.default_rng(seed).standard_normal((2, size, rank))
    columns = parts[0] + 1j * parts[1]
    check(columns @ columns.conj().T * 10.0**exponent)


@pytest.mark.parametrize(
    "matrix",
    [
        np.zeros((4, 4)),
        np.eye(5),
        np.ones((16, 16)),
        np.array([[0, 1j], [-1j, 0]]),
        np.diag([1e-12, 1, 1, 1e12]) + 1e-6,
        scipy.linalg.hilbert(12),
    ],
)
def test_degenerate_matrices(matrix):
    check(matrix)


def test_nan_ends_with_a_valid_index():
    assert 0 <= eigen_solve(np.full((4, 4), np.nan, complex), np.empty((4, 4), complex)) < 4
