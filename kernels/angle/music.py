"""MUSIC for one source, on the beam-space manifold.

The grid is in offsets of sin φ from the look direction, so one table serves every look angle.
"""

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
    coarse_fit: Float  # [coarse grid]


class Direction(NamedTuple):
    """Where the source lies."""

    nearest: int  # grid point
    offset: float  # sin φ − sin φ_look
    misfit: float  # ‖Eₙᴴa‖²: the share of the source that the array model does not explain


@kernel
def music_direction(music: Music) -> Direction:
    """The peak of 1/‖Eₙᴴa‖², for `music.covariance`, which it overwrites.

    With one source and unit-norm a, ‖Eₙᴴa‖² = 1 − |eᴴa|² for the principal eigenvector e.
    """
    signal = music.vectors[eigen_solve(music.covariance, music.vectors)]
    fits = music.coarse_fit
    highest = 0.0
    for g in range(fits.size):
        fits[g] = _fit(signal, music.coarse_manifold[g])
        highest = max(highest, fits[g])
    index, position, best = 0, 0.0, -1.0
    for g in range(fits.size):
        if fits[g] >= max(fits[max(g - 1, 0)], fits[min(g + 1, fits.size - 1)]):
            if fits[g] < highest - _RIVAL_MARGIN:
                continue
            nearest, shift, fit = _climb(signal, music.manifold, g * COARSE_STRIDE)
            if fit > best:
                index, position, best = nearest, nearest + shift, fit
    return Direction(index, music.first_offset + position * music.step, clamp(1 - best, 0.0, 1.0))


@inline
def _fit(signal: Complex, steering: Complex) -> float:
    """|eᴴa|²."""
    return squared(dot(signal, steering))


@helper
def _climb(signal: Complex, manifold: Complex, index: int) -> tuple[int, float, float]:
    """Bisect to the best grid point near `index`: that point, the peak's shift from it, its fit."""
    last = manifold.shape[0] - 1
    centre = _fit(signal, manifold[index])
    stride = COARSE_STRIDE // 2
    while stride:
        lower, upper = max(index - stride, 0), min(index + stride, last)
        below, above = _fit(signal, manifold[lower]), _fit(signal, manifold[upper])
        if max(below, above) > centre:
            index, centre = (lower, below) if below > above else (upper, above)
        stride //= 2
    if index == 0 or index == last:
        return index, 0.0, centre
    below, above = _fit(signal, manifold[index - 1]), _fit(signal, manifold[index + 1])
    shift = parabola_peak(below, centre, above)
    return index, shift, centre + 0.25 * (above - below) * shift
