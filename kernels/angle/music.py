"""MUSIC for one source or two, on the beam-space manifold.

The grid is in offsets of sin φ from the look direction, so one table serves every look angle.
For unit-norm a, MUSIC's ‖Eₙᴴa‖² is 1 − ‖Eₛᴴa‖², so only the signal space Eₛ is needed.
"""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp, dot, parabola_peak, squared
from ..runtime.jit import Complex, Float, helper, inline, kernel
from .eigen import eigen_solve

COARSE_STRIDE = 16  # grid points from one point of the first scan to the next; a power of two
_RIVAL_MARGIN = 0.1  # how far below the best a coarse peak may lie and still win on the fine grid


class Music(NamedTuple):
    """The manifold, and room to decompose a covariance."""

    first_offset: float
    step: float
    manifold: Complex  # [grid, chain]: Ψᴴb/‖Ψᴴb‖, so that rejected directions are not nulls
    coarse_manifold: Complex  # every COARSE_STRIDE-th row of it
    sharpness: Float  # [grid]: ‖∂a/∂offset‖², less the part along a
    gain: Float  # [grid]: of the combiner, relative to its best direction
    covariance: Complex  # [chain, chain]
    vectors: Complex  # [chain, chain]
    signals: Complex  # [2, chain]: the signal space
    coarse_fit: Float  # [coarse grid]


class Direction(NamedTuple):
    """Where a source lies."""

    nearest: int  # grid point
    offset: float  # sin φ − sin φ_look
    misfit: float  # ‖Eₙᴴa‖²: the share of the source that the array model does not explain


@kernel
def music_direction(music: Music) -> Direction:
    """The strongest source of `music.covariance`, which it overwrites."""
    largest = eigen_solve(music.covariance, music.vectors)
    return _best_directions(music, music.vectors[largest : largest + 1])[0]


@helper
def snapshot_direction(music: Music, snapshot: Complex) -> Direction:
    """The source of one snapshot, which is its covariance's only eigenvector."""
    scale = 1.0 / math.sqrt(dot(snapshot, snapshot).real)
    for chain in range(snapshot.size):
        music.signals[0, chain] = snapshot[chain] * scale
    return _best_directions(music, music.signals[:1])[0]


@helper
def two_directions(music: Music) -> tuple[Direction, Direction, float, float]:
    """Two sources of `music.covariance`; its second eigenvalue; and the sum of the smaller ones."""
    matrix = music.covariance
    first = eigen_solve(matrix, music.vectors)
    second, rest = 1 if first == 0 else 0, 0.0
    for k in range(matrix.shape[0]):
        if k != first:
            second = k if matrix[k, k].real > matrix[second, second].real else second
            rest += matrix[k, k].real
    for chain in range(matrix.shape[0]):
        music.signals[0, chain] = music.vectors[first, chain]
        music.signals[1, chain] = music.vectors[second, chain]
    one, other = _best_directions(music, music.signals)
    return one, other, matrix[second, second].real, rest - matrix[second, second].real


@helper
def _best_directions(music: Music, signals: Complex) -> tuple[Direction, Direction]:
    """The two highest peaks of ‖Eₛᴴa‖². A peak that is not there has a misfit of 2."""
    fits, highest = music.coarse_fit, 0.0
    for g in range(fits.size):
        fits[g] = _fit(signals, music.coarse_manifold[g])
        highest = max(highest, fits[g])
    best = second = Direction(0, music.first_offset, 2.0)
    for g in range(fits.size):
        is_peak = fits[g] >= max(fits[max(g - 1, 0)], fits[min(g + 1, fits.size - 1)])
        if is_peak and fits[g] >= highest - _RIVAL_MARGIN:
            nearest, shift, fit = _climb(signals, music.manifold, g * COARSE_STRIDE)
            offset = music.first_offset + (nearest + shift) * music.step
            peak = Direction(nearest, offset, clamp(1 - fit, 0.0, 1.0))
            if peak.misfit < best.misfit:
                best, second = peak, best
            elif peak.misfit < second.misfit:
                second = peak
    return best, second


@inline
def _fit(signals: Complex, steering: Complex) -> float:
    """‖Eₛᴴa‖²."""
    fit = squared(dot(signals[0], steering))
    return fit + squared(dot(signals[1], steering)) if signals.shape[0] > 1 else fit


@helper
def _climb(signals: Complex, manifold: Complex, index: int) -> tuple[int, float, float]:
    """Bisect to the best grid point near `index`: that point, the peak's shift from it, its fit."""
    last = manifold.shape[0] - 1
    centre = _fit(signals, manifold[index])
    stride = COARSE_STRIDE // 2
    while stride:
        lower, upper = max(index - stride, 0), min(index + stride, last)
        below, above = _fit(signals, manifold[lower]), _fit(signals, manifold[upper])
        if max(below, above) > centre:
            index, centre = (lower, below) if below > above else (upper, above)
        stride //= 2
    if index == 0 or index == last:
        return index, 0.0, centre
    below, above = _fit(signals, manifold[index - 1]), _fit(signals, manifold[index + 1])
    shift = parabola_peak(below, centre, above)
    return index, shift, centre + 0.25 * (above - below) * shift
