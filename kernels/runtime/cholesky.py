"""Small Hermitian systems, through their factor L with L·Lᴴ = matrix."""

import math

from .jit import Complex, helper

_DEPENDENT = 1e-5  # of its power: a column with less of its own is lost in float32's rounding


@helper
def factorise(matrix: Complex, size: int, spare_pivot: float) -> None:
    """Turn the lower triangle of matrix[:size, :size] into L.

    A column that depends on the ones before it gets `spare_pivot` on the diagonal.
    """
    for i in range(size):
        power = matrix[i, i].real
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k].conjugate()
            if j < i:
                matrix[i, j] = rest * (1 / matrix[j, j].real)
            else:
                is_own = rest.real > _DEPENDENT * power
                matrix[i, i] = math.sqrt(rest.real) if is_own else spare_pivot


@helper
def solve_lower(factor: Complex, values: Complex) -> None:
    """values = L⁻¹ · values."""
    for i in range(values.size):
        for k in range(i):
            values[i] -= factor[i, k] * values[k]
        values[i] *= 1 / factor[i, i].real


@helper
def solve_upper(factor: Complex, values: Complex) -> None:
    """values = L⁻ᴴ · values."""
    for i in range(values.size - 1, -1, -1):
        for k in range(i + 1, values.size):
            values[i] -= factor[k, i].conjugate() * values[k]
        values[i] *= 1 / factor[i, i].real
