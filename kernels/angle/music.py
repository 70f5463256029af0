"""MUSIC for one source or two, on the beam-space manifold.

The manifold is a = response/‖response‖, so that directions which the weights reject are not taken
for nulls. MUSIC's ‖Eₙᴴa‖² is then 1 − ‖Eₛᴴa‖², and only the signal space Eₛ is needed.
"""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp, dot, power_of, squared
from ..runtime.jit import Complex, Complex64, helper, inline, kernel
from ..runtime.rows import add_scaled
from ..runtime.simd import WIDTH, load, splat, store
from .beamformer import Beamformer, normalise, remove_part
from .eigen import eigen_solve

POINTS_PER_BEAM = 16  # a cubic through four of them errs by under 1e-4
MARGIN_POINTS = 1  # at each end of the grid, for that cubic

_RIVAL_MARGIN = 0.1  # how far below the best a peak may lie on the grid, and still win
_REACHES = (0.2, 0.02)  # in grid steps, of the parabolas that close in on a peak
_SUREST = 1e6  # an SNR at which float32 still tells equal fits from unequal ones


class Music(NamedTuple):
    """The manifold, and room to decompose a covariance."""

    beams: Beamformer
    covariance: Complex  # [chain, chain]
    vectors: Complex  # [chain, chain]
    signals: Complex  # [2, chain]: the signal space
    steering: Complex  # [3, chain]: points of the manifold
    fits: Complex64  # [grid], real


class Direction(NamedTuple):
    """Where a source lies."""

    position: float  # on the grid
    offset: float  # sin φ − sin φ_look
    misfit: float  # ‖Eₙᴴa‖²: the share of the source that the array model does not explain
    sharpness: float  # ‖∂a/∂offset‖², less the part along a
    gain: float  # of the weights, relative to their best direction


@kernel
def snapshot_direction(music: Music, snapshot: Complex, snr: float) -> Direction:
    """The source of one snapshot, which is its covariance's only eigenvector."""
    _take_signal(music, 0, snapshot)
    return _best_directions(music, 1, snr)[0]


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
    _take_signal(music, 0, music.vectors[first])
    _take_signal(music, 1, music.vectors[second])
    one, other = _best_directions(music, 2, _SUREST)
    return one, other, matrix[second, second].real, rest - matrix[second, second].real


@inline
def covariance_snr(per_sample: float, n_samples: float) -> float:
    """The SNR of one snapshot that tells a direction as well as the covariance of so many."""
    return n_samples * per_sample**2 / (1 + per_sample)


@helper
def steer(response: Complex64, position: float, out: Complex) -> float:
    """Set `out` to the manifold between grid points. Returns the response's power there."""
    g = int(clamp(position, 1, response.shape[1] - 3))
    x = position - g
    outer, middle = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    a, b, c, d = outer * (2 - x), middle * (x - 1), -middle * x, outer * (x + 1)
    for chain in range(out.size):
        p, q, r, s = (
            response[chain, g - 1],
            response[chain, g],
            response[chain, g + 1],
            response[chain, g + 2],
        )
        out[chain] = complex(
            a * p.real + b * q.real + c * r.real + d * s.real,
            a * p.imag + b * q.imag + c * r.imag + d * s.imag,
        )
    return normalise(out)


@helper
def _take_signal(music: Music, k: int, vector: Complex) -> None:
    signal = music.signals[k]
    for chain in range(vector.size):
        signal[chain] = vector[chain]
    remove_part(signal, music.beams.ignored)
    if k:
        remove_part(signal, music.signals[0])
    normalise(signal)


@helper
def _best_directions(music: Music, n_signals: int, snr: float) -> tuple[Direction, Direction]:
    """The two likeliest peaks of ‖Eₛᴴa‖². A peak that is not there has a misfit of 2.

    Of peaks that fit alike, as the grating lobes of sub-arrays do, that is the better heard.
    """
    beams, fits, last = music.beams, music.fits, music.beams.n_points - 1 - MARGIN_POINTS
    for k in range(n_signals):
        match = beams.rows[0]
        for chain in range(music.signals.shape[1]):
            weight = music.signals[k, chain].conjugate()
            add_scaled(match, chain > 0, weight, beams.response[chain])
        for g in range(0, fits.size, WIDTH):
            fit = power_of(load(match, g)) / load(beams.power, g)
            store(fits, g, fit + (load(fits, g) if k else splat(0.0)))
    highest = 0.0
    for g in range(MARGIN_POINTS, last + 1):
        highest = max(highest, fits[g].real)
    best = second = Direction(1.0, beams.first_offset + beams.step, 2.0, 1e-9, 1.0)
    best_cost = second_cost = math.inf
    for g in range(MARGIN_POINTS, last + 1):
        fit = fits[g].real
        if not fit >= highest - _RIVAL_MARGIN:
            continue
        before, after = fits[g - 1].real, fits[g + 1].real
        if (fit > before or g == MARGIN_POINTS) and (fit >= after or g == last):
            peak = _climb(music, n_signals, g + _vertex(before, fit, after), last)
            cost = peak.misfit * min(snr, _SUREST) - math.log(peak.gain)
            if cost < best_cost:
                best, best_cost, second, second_cost = peak, cost, best, best_cost
            elif cost < second_cost:
                second, second_cost = peak, cost
    return best, second


@inline
def _climb(music: Music, n_signals: int, position: float, last: int) -> Direction:
    beams, points, fit, power, reach = music.beams, music.steering, 0.0, 0.0, 0.0
    for reach in _REACHES:
        position = clamp(position, MARGIN_POINTS, last)
        before, _ = _fit(music, n_signals, position - reach, points[0])
        after, _ = _fit(music, n_signals, position + reach, points[1])
        fit, power = _fit(music, n_signals, position, points[2])
        shift = (
            clamp(position + reach * _vertex(before, fit, after), MARGIN_POINTS, last) - position
        )
        position, fit = position + shift, fit + 0.25 * (after - before) * shift / reach
    sharpness = (1 - squared(dot(points[0], points[1]))) / (2 * reach * beams.step) ** 2
    offset, gain = beams.first_offset + position * beams.step, power / beams.state[0].best_power
    return Direction(
        position, offset, clamp(1 - fit, 0.0, 1.0), max(sharpness, 1e-9), clamp(gain, 1e-30, 1.0)
    )


@helper
def _fit(music: Music, n_signals: int, position: float, point: Complex) -> tuple[float, float]:
    """‖Eₛᴴa‖², and the response's power."""
    power, fit = steer(music.beams.response, position, point), 0.0
    for k in range(n_signals):
        fit += squared(dot(music.signals[k], point))
    return fit, power


@inline
def _vertex(before: float, at: float, after: float) -> float:
    """Of the parabola through three equally spaced values, counted from the middle one."""
    curvature = 2 * at - before - after
    return clamp(0.5 * (after - before) / curvature, -2.0, 2.0) if curvature > 1e-14 else 0.0
