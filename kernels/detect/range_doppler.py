"""The range-Doppler map, for just the ranges that a gate needs.

pyFFTW has transformed each block along its subcarriers. This finishes the 2D transform with a
short DFT across the blocks, at half-bin steps, and sums the chains' powers. Where the speeds span
many bins that DFT is long, so pyFFTW does both axes, and only the powers are left to sum.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.arithmetic import phasor
from ..runtime.jit import Complex64, Float32, Records, helper, inline, kernel
from ..runtime.simd import LANES, WIDTH, Vector, add_pairs, load, pairs, splat, store, swap

ROWS_PER_BIN = 2
MARGIN = WIDTH  # bins before and after each spectrum, where it repeats

WINDOW = np.dtype(
    [
        ("first_bin", "i8"),  # of the map; may be negative, since the spectrum repeats
        ("width", "i8"),  # a multiple of LANES
        ("doppler", "f8"),  # of the middle row, in radians per symbol
        ("turns", "i8"),  # of the taper; see band.fit_taper
        ("phase", "f8"),
        ("pedestal", "f8"),  # the taper at the band's edge, over its peak
    ],
    align=True,
)


class Map(NamedTuple):
    """Power over Doppler rows and range bins."""

    n_fft: int
    row_phase: float  # from one block to the next, for the first row off the middle
    is_2d: bool  # the spectrum's first axis is already Doppler
    spectrum: Complex64  # [block or row, chain, MARGIN + n_fft + MARGIN]
    tapered: Complex64  # [chain, block, LANES]: the bins at hand
    twiddles: Complex64  # [block]
    power: Float32  # [row, bin − first_bin]
    window: Records  # [1] of WINDOW


@kernel
def range_doppler_map(out: Map, scale: float) -> None:
    """power[row, k] = Σ_chain |scale · Σ_block tapered spectrum · exp(j·Doppler phase)|²."""
    window, middle = out.window[0], out.power.shape[0] // 2
    _repeat_at_margins(out.spectrum, out.n_fft)
    tap = 0.5 * scale * phasor(window.phase)
    step = phasor(out.row_phase)
    for k in range(0, window.width, LANES):
        start = MARGIN + (window.first_bin + k) % out.n_fft
        if out.is_2d:
            for row in range(out.power.shape[0]):
                at = (row - middle) % out.spectrum.shape[0]
                _taper(out.spectrum[at : at + 1], start, window.turns, scale, tap, out.tapered)
                store(out.power[row], k, _doppler_pair(out.tapered, 1 + 0j, out.twiddles[:1])[0])
            continue
        _taper(out.spectrum, start, window.turns, scale, tap, out.tapered)
        turn = 1 + 0j
        for row in range(middle + 1):
            receding, approaching = _doppler_pair(out.tapered, turn, out.twiddles)
            store(out.power[middle - row], k, approaching)
            store(out.power[middle + row], k, receding)
            turn *= step


@helper
def _repeat_at_margins(spectrum: Complex64, n_fft: int) -> None:
    for block in range(spectrum.shape[0]):
        for chain in range(spectrum.shape[1]):
            row = spectrum[block, chain]
            store(row, 0, load(row, n_fft))
            store(row, MARGIN + n_fft, load(row, MARGIN))


@inline
def _taper(
    spectrum: Complex64, start: int, reach: int, scale: float, tap: complex, out: Complex64
) -> None:
    """out = scale·X[k] + tap·X[k − reach] + tap*·X[k + reach], for LANES bins from `start`."""
    centre, even, odd = splat(scale), splat(tap.real), pairs(-tap.imag, tap.imag)
    for block in range(spectrum.shape[0]):
        for chain in range(spectrum.shape[1]):
            row = spectrum[block, chain]
            for i in range(0, LANES, WIDTH):
                lower, upper = load(row, start + i - reach), load(row, start + i + reach)
                sides = (lower + upper) * even + swap(lower - upper) * odd
                store(out[chain, block], i, load(row, start + i) * centre + sides)


@inline
def _doppler_pair(tapered: Complex64, turn: complex, twiddles: Complex64) -> tuple[Vector, Vector]:
    """The powers at `turn` per block and at its conjugate, which share their products."""
    twiddle = 1 + 0j
    for block in range(twiddles.size):
        twiddles[block] = twiddle
        twiddle *= turn
    plus_low = plus_high = minus_low = minus_high = splat(0.0)
    for chain in range(tapered.shape[0]):
        cos_low = cos_high = sin_low = sin_high = splat(0.0)
        for block in range(twiddles.size):
            low, high = load(tapered[chain, block], 0), load(tapered[chain, block], WIDTH)
            cosine, sine = splat(twiddles[block].real), splat(twiddles[block].imag)
            cos_low, cos_high = cos_low + low * cosine, cos_high + high * cosine
            sin_low, sin_high = sin_low + low * sine, sin_high + high * sine
        plus_low, minus_low = _add_powers(plus_low, minus_low, cos_low, sin_low)
        plus_high, minus_high = _add_powers(plus_high, minus_high, cos_high, sin_high)
    return add_pairs(plus_low, plus_high), add_pairs(minus_low, minus_high)


@inline
def _add_powers(plus: Vector, minus: Vector, even: Vector, odd: Vector) -> tuple[Vector, Vector]:
    """Add the squared parts of even + j·odd and of even − j·odd."""
    odd = swap(odd) * pairs(-1.0, 1.0)
    return plus + (even + odd) * (even + odd), minus + (even - odd) * (even - odd)
