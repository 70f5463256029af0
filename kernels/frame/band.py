"""The part of the band that a frame uses: its ends, its comb, its holes, and its taper.

A hole is a cell between the band's ends that lacks weight. The teeth that a comb leaves out are
no holes: a comb is a band with a wider spacing, whose ranges alias sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arithmetic import sum_complex
from ..runtime.jit import Complex64, Float, Records, helper, inline
from ..runtime.rows import add_scaled, fill, fill_phasors, inner
from ..runtime.simd import WIDTH, load, real, splat, store
from .blocks import Blocks

PLAIN, TAPERED = range(2)

SHAPE = np.dtype(
    [
        ("first", "i8"),  # subcarriers, both used
        ("last", "i8"),
        ("is_regular", "?"),  # and so the band of the next regular frame is known
        ("stretch", "f8"),  # the width of a range cell, in bins of the transform
        ("comb", "i8"),  # the widest spacing in any symbol, in subcarriers
        ("holes", "f8"),  # their tapered weight over the rest's: the most that they spread an echo
        ("unevenness", "f8"),  # likewise along Doppler, of the blocks' weights
    ],
    align=True,
)

_TEETH = 24  # so many spacings with a common factor are no accident


class Band(NamedTuple):
    """All rows are real."""

    n_fft: int
    shape: Records  # [1] of SHAPE
    tapers: Complex64  # [2, m]: ones, and a Hann taper from end to end
    ramp: Complex64  # [m]: m, counted from the row's middle
    whole: Complex64  # [block, m]: the weights, were there no holes
    moments: Float  # [without or with the holes filled, taper, 5]: Moments, for a weight of 1


class Moments(NamedTuple):
    """What a weighting w(m) does to an echo and to white noise. m counts from the row's middle."""

    total: float  # Σ w·weights
    mean: float
    variance: float
    amplitude_noise: float  # an amplitude's variance, for noise of unit density
    slope_noise: float  # likewise for the slope of the phase along m, times 2|amplitude|²


@helper
def moments_of(band: Band, is_filled: bool, taper: int, weight: float) -> Moments:
    """For a frame of that weight. Filled holes give an echo more shape, but no more signal."""
    shape, noise = band.moments[int(is_filled), taper], band.moments[0, taper]
    return Moments(shape[0] * weight, shape[1], shape[2], noise[3] / weight, noise[4] / weight)


@helper
def describe_band(symbols: Complex64, blocks: Blocks, band: Band) -> None:
    """Fill `band`, after the pass."""
    frame, shape = blocks.frame[0], band.shape[0]
    if frame.is_regular and shape.is_regular:
        return
    coverage, filled = blocks.rows[0], blocks.rows[1]
    shape.is_regular, shape.comb, shape.holes, shape.unevenness = frame.is_regular, 1, 0.0, 0.0
    for block in range(len(band.whole)):
        add_scaled(coverage, block > 0, 1 / frame.weight + 0j, blocks.weights[block])
    if frame.is_regular:
        _fill_comb(coverage, 0, blocks.n_subcarriers - 1, 1, 1 / blocks.n_subcarriers)
    _fit_taper(coverage, band)
    if not frame.is_regular:
        for n in range(len(symbols)):
            shape.comb = max(shape.comb, _spacing(symbols[n], _TEETH)[1])
        _find_holes(blocks, band, filled)
    for taper in range(2):
        _set_moments(coverage, band.tapers[taper], band.ramp, band.moments[0, taper])
        whole = coverage if frame.is_regular else filled
        _set_moments(whole, band.tapers[taper], band.ramp, band.moments[1, taper])
    shape.holes = max(band.moments[1, TAPERED, 0] / band.moments[0, TAPERED, 0] - 1, 0.0)


@helper
def tapered_weight(blocks: Blocks, band: Band, block: int) -> float:
    """What the taper sums a block's weights to."""
    if band.shape[0].is_regular:
        return blocks.block_weight[block] * band.moments[0, TAPERED, 0]
    return 0.5 * inner(band.tapers[TAPERED], blocks.weights[block]).real


@inline
def _fit_taper(coverage: Complex64, band: Band) -> None:
    shape, taper, first, last = band.shape[0], band.tapers[TAPERED], 0, coverage.size - 1
    while first < last and coverage[first].real == 0:
        first += 1
    while first < last and coverage[last].real == 0:
        last -= 1
    span = last + 1 - first
    shape.first, shape.last, shape.stretch = first, last, band.n_fft / span
    fill_phasors(taper, 2 * math.pi * (0.5 - first) / span, 2 * math.pi / span)
    for m in range(0, taper.size, WIDTH):
        store(taper, m, splat(1.0) - real(load(taper, m)))
    for m in range(taper.size - span):
        taper[m if m < first else m + span] = 0


@inline
def _find_holes(blocks: Blocks, band: Band, filled: Complex64) -> None:
    """Set `band.whole`, and `filled` to its sum over the blocks."""
    shape, weight, n_blocks = band.shape[0], blocks.frame[0].weight, len(band.whole)
    for block in range(n_blocks):
        whole, own = band.whole[block], blocks.block_weight[block]
        tooth, step = _spacing(blocks.weights[block], whole.size) if shape.comb > 1 else (0, 1)
        first = shape.first + (tooth - shape.first) % step
        _fill_comb(whole, first, shape.last, step, blocks.levels[block] if own > 0 else 0.0)
        add_scaled(filled, block > 0, 1 / weight + 0j, whole)
        shape.unevenness += abs(own / weight - 1 / n_blocks)


@helper
def _spacing(row: Complex64, most: int) -> tuple[int, int]:
    """The first used subcarrier, and the common factor of the first `most` spacings."""
    first, step, count = -1, 0, 0
    for m in range(row.size):
        if row[m] != 0:
            first = m if first < 0 else first
            step, count = math.gcd(step, m - first), count + 1
            if step == 1 or count > most:
                break
    return max(first, 0), step if count > _TEETH // 3 else 1


@helper
def _fill_comb(row: Complex64, first: int, last: int, step: int, value: float) -> None:
    fill(row, 0.0)
    for m in range(first, last + 1, step):
        row[m] = complex(value, value)


@helper
def _set_moments(coverage: Complex64, weights: Complex64, ramp: Complex64, out: Float) -> None:
    total = first = second = noise = noise_first = noise_second = splat(0.0)
    for i in range(0, coverage.size, WIDTH):
        weight, m = load(weights, i), load(ramp, i)
        signal = weight * load(coverage, i)
        total, first, second = total + signal, first + signal * m, second + signal * m * m
        power = signal * weight
        noise, noise_first = noise + power, noise_first + power * m
        noise_second += power * m * m
    scale = 1.0 / sum_complex(total).real
    mean = sum_complex(first).real * scale
    variance = sum_complex(second).real * scale - mean**2
    variance = variance if variance > 1e-5 * (1 + mean**2) else 0.0  # one subcarrier has no slope
    amplitude_noise = sum_complex(noise).real * scale**2
    spread = (sum_complex(noise_second).real - 2 * mean * sum_complex(noise_first).real) * scale**2
    out[0], out[1], out[2], out[3] = 1.0 / scale, mean, variance, amplitude_noise
    out[4] = (spread + mean**2 * amplitude_noise) / variance**2 if variance else math.inf
