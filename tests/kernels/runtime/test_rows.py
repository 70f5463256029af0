"""Operations on rows, and small Hermitian systems, against NumPy."""

import numpy as np
import pytest

from rt_kernels.runtime import rows
from rt_kernels.runtime.cholesky import factorise, solve_lower, solve_upper
from rt_kernels.runtime.simd import PAD
from tests.kernels.calling import call

pytestmark = pytest.mark.parametrize("count", [1, 3, 201])


def gaussian(*shape):
    return np.random.default_rng(shape).standard_normal((*shape, 2)) @ [1, 1j]


def test_phasors_do_not_drift(count):
    row = np.zeros(count * PAD, np.complex64)
    call(rows.fill_phasors, row, 0.7, -2.345)
    np.testing.assert_allclose(row, np.exp(1j * (0.7 - 2.345 * np.arange(row.size))), atol=1e-6)


def test_products_and_sums(count):
    a, b, out = gaussian(3, count * PAD).astype(np.complex64)
    assert call(rows.inner, a, b) == pytest.approx(np.vdot(a, b), rel=1e-4)
    call(rows.weigh, a, b.real * np.complex64(1 + 1j), out)
    call(rows.add_scaled, out, True, 2 - 1j, b)
    call(rows.modulate, out, a)
    np.testing.assert_allclose(out, (a * b.real + (2 - 1j) * b) * a, atol=1e-5)


def test_the_censored_mean_leaves_out_zeros_and_peaks(count):
    powers = np.random.default_rng(0).uniform(0.5, 1.5, count * PAD)
    expected = powers[3:].mean()
    powers[:3] = 0, 1e3, 1e7
    row = (powers * (1 + 1j)).astype(np.complex64)
    assert call(rows.censored_mean, row) == pytest.approx(expected, rel=1e-5)


def test_cholesky(count):
    columns, values = gaussian(count + 5, count), gaussian(count)
    matrix = columns.conj().T @ columns
    factor, solved = matrix.copy(), values.copy()
    call(factorise, factor, count, 1.0)
    np.testing.assert_allclose(np.tril(factor), np.linalg.cholesky(matrix), atol=1e-9)
    call(solve_lower, factor, solved)
    call(solve_upper, factor, solved)
    np.testing.assert_allclose(solved, np.linalg.solve(matrix, values), atol=1e-9)
