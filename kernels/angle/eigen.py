"""Eigen-decomposition of a small Hermitian matrix by cyclic Jacobi rotations."""

import math

from ..runtime.arithmetic import squared
from ..runtime.jit import Complex, helper, inline, kernel

MAX_SWEEPS = 12  # convergence is quadratic, so 16 chains need no more
_NEGLIGIBLE = 1e-20  # |entry|² over ‖matrix‖², far below the rounding of float32 samples


@kernel
def eigen_solve(matrix: Complex, vectors: Complex) -> int:
    """Diagonalise `matrix` in place. vectors[k] belongs to the eigenvalue left in matrix[k, k].

    Returns the k of the largest eigenvalue.
    """
    size = matrix.shape[0]
    norm = 0.0
    for i in range(size):
        for j in range(size):
            vectors[i, j] = 1.0 if i == j else 0.0
            norm += squared(matrix[i, j])
    for _ in range(MAX_SWEEPS):
        if not _sweep(matrix, vectors, _NEGLIGIBLE * norm):
            break
    largest = 0
    for k in range(size):
        if matrix[k, k].real > matrix[largest, largest].real:
            largest = k
    return largest


@helper
def _sweep(matrix: Complex, vectors: Complex, negligible: float) -> bool:
    """Rotate each entry off the diagonal to zero, in turn. False if none needed it."""
    rotated = False
    for p in range(matrix.shape[0] - 1):
        for q in range(p + 1, matrix.shape[0]):
            if squared(matrix[p, q]) > negligible:
                _rotate(matrix, vectors, p, q)
                rotated = True
    return rotated


@inline
def _rotate(matrix: Complex, vectors: Complex, p: int, q: int) -> None:
    off = matrix[p, q]
    half_gap = 0.5 * (matrix[q, q].real - matrix[p, p].real)
    # The tangent of the smaller angle that zeroes the entry, over |entry|.
    ratio = 1.0 / (half_gap + math.copysign(math.sqrt(half_gap**2 + squared(off)), half_gap))
    shift = ratio * squared(off)
    cosine = 1.0 / math.sqrt(1.0 + ratio * shift)
    sine = off * (ratio * cosine)
    for k in range(matrix.shape[0]):
        first, second = vectors[p, k], vectors[q, k]
        vectors[p, k] = cosine * first - sine.conjugate() * second
        vectors[q, k] = sine * first + cosine * second
        if k != p and k != q:
            first, second = matrix[k, p], matrix[k, q]
            matrix[k, p] = cosine * first - sine.conjugate() * second
            matrix[k, q] = sine * first + cosine * second
            matrix[p, k], matrix[q, k] = matrix[k, p].conjugate(), matrix[k, q].conjugate()
    matrix[p, p] -= shift
    matrix[q, q] += shift
    matrix[p, q] = matrix[q, p] = 0.0
