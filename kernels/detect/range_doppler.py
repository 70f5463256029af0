"""The range-Doppler map, for just the ranges that a gate needs.

pyFFTW has transformed each tapered block along its subcarriers. This finishes the 2D transform
across the blocks, at steps of about half a bin, and sums the chains' powers. A few Doppler rows
take a plain DFT. Many take an FFT of this package's own, for which pyFFTW would allocate.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.arithmetic import multiply, multiply_conjugate, power_of, repeat
from ..runtime.jit import Complex64, Float32, Records, helper, inline, kernel
from ..runtime.simd import LANES, WIDTH, Vector, add_pairs, load, pairs, splat, store, swap

WINDOW = np.dtype(
    [
        ("first_bin", "i8"),  # of the map; may be negative, since the spectrum repeats
        ("width", "i8"),  # both are multiples of PAD
        ("doppler", "f8"),  # of the middle row, in radians per symbol
        ("scale", "f8"),  # from the spectrum's amplitudes to the map's
    ],
    align=True,
)


class Map(NamedTuple):
    """Power over Doppler rows and range bins."""

    n_fft: int
    n_dopplers: int  # rows in a whole turn from one block to the next; the map holds some of them
    row_phase: float  # that turn, for the first row off the middle
    tapered: Complex64  # [block, chain, m]: the input of the range transform
    spectrum: Complex64  # [block, chain, bin]: its output
    # For the DFT [row off the middle, block of the first half], halved for a block in the middle.
    twiddles: Complex64  # For the FFT [1, n_dopplers].
    places: NDArray[np.int64]  # [row]: where the FFT leaves it; empty for the DFT
    column: Complex64  # [n_dopplers, LANES]: the FFT's scratch
    power: Float32  # [row, bin − first_bin]
    window: Records  # [1] of WINDOW


@kernel
def range_doppler_map(out: Map) -> None:
    """power[row, k] = Σ_chain |scale · Σ_block spectrum · exp(j·Doppler phase)|²."""
    window, middle = out.window[0], len(out.power) // 2
    start, scale = window.first_bin % out.n_fft, splat(window.scale)
    for k in range(0, window.width, LANES):
        if out.places.size:
            _by_fft(out, start, k, scale)
        else:
            for row in range(middle + 1):
                receding, approaching = _doppler_pair(out.spectrum, start, out.twiddles[row], scale)
                store(out.power[middle - row], k, approaching)
                store(out.power[middle + row], k, receding)
        start = start + LANES if start + LANES < out.n_fft else 0


@inline
def _doppler_pair(
    spectrum: Complex64, start: int, twiddles: Complex64, scale: Vector
) -> tuple[Vector, Vector]:
    """The powers at one Doppler and at its opposite, which share their products.

    Time counts from the middle, so a block and its mirror image share theirs too.
    """
    plus_low = plus_high = minus_low = minus_high = splat(0.0)
    for chain in range(spectrum.shape[1]):
        cos_low = cos_high = sin_low = sin_high = splat(0.0)
        for block in range(twiddles.size):
            row, mirror = spectrum[block, chain], spectrum[len(spectrum) - 1 - block, chain]
            cosine, sine = splat(twiddles[block].real), splat(twiddles[block].imag)
            low, other = load(row, start), load(mirror, start)
            cos_low, sin_low = cos_low + (low + other) * cosine, sin_low + (low - other) * sine
            high, other = load(row, start + WIDTH), load(mirror, start + WIDTH)
            cos_high, sin_high = (
                cos_high + (high + other) * cosine,
                sin_high + (high - other) * sine,
            )
        plus_low, minus_low = _add_powers(plus_low, minus_low, cos_low, sin_low, scale)
        plus_high, minus_high = _add_powers(plus_high, minus_high, cos_high, sin_high, scale)
    return add_pairs(plus_low, plus_high), add_pairs(minus_low, minus_high)


@inline
def _add_powers(
    plus: Vector, minus: Vector, even: Vector, odd: Vector, scale: Vector
) -> tuple[Vector, Vector]:
    """Add the squared parts of scale·(even + j·odd) and of scale·(even − j·odd)."""
    even, odd = even * scale, swap(odd) * (pairs(-1.0, 1.0) * scale)
    return plus + (even + odd) * (even + odd), minus + (even - odd) * (even - odd)


@helper
def _by_fft(out: Map, start: int, k: int, scale: Vector) -> None:
    """Radix 2 by decimation in frequency, on LANES bins side by side."""
    column, size, n_blocks = out.column, out.n_dopplers, len(out.spectrum)
    for chain in range(out.spectrum.shape[1]):
        for block in range(size):
            row, gain = out.spectrum[min(block, n_blocks - 1), chain], splat(block < n_blocks)
            store(column[block], 0, load(row, start) * scale * gain)
            store(column[block], WIDTH, load(row, start + WIDTH) * scale * gain)
        half, stride = size // 2, 1
        while half:
            for i in range(half):
                twiddle = repeat(out.twiddles[0, i * stride])
                for upper in range(i, size, 2 * half):
                    for m in range(0, LANES, WIDTH):
                        a, b = load(column[upper], m), load(column[upper + half], m)
                        store(column[upper], m, a + b)
                        store(column[upper + half], m, multiply(a - b, twiddle))
            half, stride = half // 2, 2 * stride
        for i in range(len(out.power)):
            low, high = load(column[out.places[i]], 0), load(column[out.places[i]], WIDTH)
            power = add_pairs(low * low, high * high)
            store(out.power[i], k, power + load(out.power[i], k) if chain else power)


@helper
def range_profile(map: Map, scale: float, power: Complex64, turn: Complex64) -> None:
    """For every bin, whatever its Doppler: Σ|spectrum|², and Σ spectrum[b]·spectrum[b + 1]*."""
    spectrum, gain = map.spectrum, splat(scale)
    for k in range(0, power.size, WIDTH):
        store(power, k, splat(0.0))
        store(turn, k, splat(0.0))
    for chain in range(spectrum.shape[1]):
        for block in range(len(spectrum)):
            row, before = spectrum[block, chain], spectrum[max(block - 1, 0), chain]
            earlier_gain = splat(scale * (block > 0))
            for k in range(0, map.n_fft, WIDTH):
                value, earlier = load(row, k) * gain, load(before, k) * earlier_gain
                store(power, k, load(power, k) + power_of(value))
                store(turn, k, load(turn, k) + multiply_conjugate(earlier, value))
