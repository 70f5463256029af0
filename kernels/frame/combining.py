"""Weighted sums of the chains."""

from ..runtime.jit import Complex, Complex64, kernel
from ..runtime.rows import add_scaled


@kernel
def combine_chains(channel: Complex64, steering: Complex, out: Complex64) -> None:
    """out[block, 0] = Σ steering[chain]* · channel[block, chain], which is aᴴy."""
    for block in range(len(channel)):
        for chain in range(steering.size):
            weight = steering[chain].conjugate()
            add_scaled(out[block, 0], chain > 0, weight, channel[block, chain])


@kernel
def mix_chains(matrix: Complex, rows: Complex64) -> None:
    """rows = matrix · rows, in place, for a lower triangular matrix and rows [chain, m]."""
    for i in range(len(rows) - 1, -1, -1):
        add_scaled(rows[i], False, matrix[i, i], rows[i])
        for j in range(i):
            if matrix[i, j] != 0:
                add_scaled(rows[i], True, matrix[i, j], rows[j])
