"""The front end's passes over the samples. They are cached apart from the tracker's kernels."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rt_kernels.runtime.jit import Complex64, Float, Float32, Samples, inline, kernel
from rt_kernels.runtime.simd import (
    LANES,
    WIDTH,
    Vector,
    imag,
    lane,
    load,
    load_first,
    pairs,
    real,
    splat,
    store,
    swap,
)

_FULL_SCALE = 32768
_MAGNITUDE = 0x7FFFFFFF  # of a float's bits
_SAME_CYCLES = 1e-5  # with shared clocks one ramp serves many symbols; the error is 84 dB down
_PILE_UP = 5  # values at the very extremes, in one symbol of all chains


class Buffers(NamedTuple):
    """A demodulator's memory. A group is as many symbols as stay in cache between the passes."""

    starts: NDArray[np.int64]  # [symbol]: the end of each prefix, in a frame as it is sent
    nr_cycles: Float  # [symbol]
    first: NDArray[np.int64]  # [symbol]: where each FFT window opens, from the frame's start
    lead: Float  # [symbol]: by how many samples that is early
    cycles: Float  # [symbol]: the phase to add
    windows: Complex64  # [symbol of the group, chain, sample]
    spectra: Complex64  # [symbol of the group, chain, bin]
    ramp: Complex64  # [subcarrier], and one vector more
    samples: Complex64  # [chain, symbol, subcarrier]


@kernel
def place_windows(
    buffers: Buffers, fraction: float, drift: float, offset: float, has_nr_phase: bool, backoff: int
) -> tuple[int, int]:
    """Set each symbol's window and phases. Returns the span of samples that they cover."""
    for n in range(buffers.starts.size):
        start = fraction + buffers.starts[n] * (1 + drift)
        buffers.first[n] = math.floor(start + 0.5) - backoff
        buffers.lead[n] = start - buffers.first[n]
        buffers.cycles[n] = has_nr_phase * buffers.nr_cycles[n] - offset * buffers.first[n]
    return buffers.first[0], buffers.first[-1] + buffers.windows.shape[2]


@kernel
def gather_floats(buffers: Buffers, block: Complex64, at: int, symbol: int) -> tuple[bool, bool]:
    """Copy what a block [sample, chain] holds of the windows of the group from `symbol`.

    The block begins `at` samples after the frame's start. Returns whether the group is complete,
    and False, for the sake of `gather_integers`.
    """
    stream = block.view(np.float64)  # a sample moves as one word
    for n in range(symbol, _group_end(buffers, symbol)):
        begin, end, skipped = _overlap(buffers, n, at, len(block))
        _deinterleave(stream[begin:end], buffers.windows[n - symbol].view(np.float64), skipped)
    return _is_complete(buffers, symbol, at + len(block)), False


@kernel
def gather_integers(buffers: Buffers, block: Samples, at: int, symbol: int) -> tuple[bool, bool]:
    """The same for int16 [sample, chain, I/Q]. Also returns whether one is at full scale."""
    lowest, highest, scale = np.int16(0), np.int16(0), np.float32(1 / _FULL_SCALE)
    stream = block.reshape(len(block), 2 * block.shape[1]).view(np.int32)
    words = buffers.spectra[0].view(np.int32)  # which are free until the transform
    for n in range(symbol, _group_end(buffers, symbol)):
        begin, end, skipped = _overlap(buffers, n, at, len(block))
        _deinterleave(stream[begin:end], words, 0)
        for chain in range(len(words)):
            parts = words[chain].view(np.int16)
            row = buffers.windows[n - symbol, chain, skipped:].view(np.float32)
            for i in range(2 * (end - begin)):
                lowest, highest = min(lowest, parts[i]), max(highest, parts[i])
                row[i] = scale * np.float32(parts[i])
    is_limited = lowest <= 1 - _FULL_SCALE or highest >= _FULL_SCALE - 1
    return _is_complete(buffers, symbol, at + len(block)), bool(is_limited)


@kernel
def converter_level(buffers: Buffers) -> tuple[float, bool]:
    """The largest |I| or |Q| in the group's first symbol, and whether it is a limit.

    Whatever the converter's scale, a limit shows as more values at the two extremes than just
    inside them.
    """
    signed = buffers.windows[0].reshape(-1).view(np.int32)  # floats of one sign sort as their bits
    unsigned = signed.view(np.uint32)
    highest, lowest = np.int32(0), np.uint32(0)
    for i in range(signed.size):
        highest, lowest = max(highest, signed[i]), max(lowest, unsigned[i])
    peak = max(highest, np.int32(lowest & _MAGNITUDE))
    just_inside, at_limit, near = np.int32(peak - (1 << 19)), np.int32(0), np.int32(0)  # by 3 to 6%
    for i in range(signed.size):
        is_near = np.int32(signed[i] & _MAGNITUDE) > just_inside
        is_extreme = (signed[i] == highest) | (unsigned[i] == lowest)
        at_limit, near = np.int32(at_limit + (is_near & is_extreme)), np.int32(near + is_near)
    is_limit = at_limit >= _PILE_UP and at_limit > near - at_limit > 0
    return float(np.int32(peak).view(np.float32)), bool(is_limit)


@kernel
def pick_subcarriers(buffers: Buffers, symbol: int) -> None:
    """From the group's spectra to the frame, turning each subcarrier as its window requires."""
    samples, ramp, fft_size = buffers.samples, buffers.ramp, buffers.spectra.shape[2]
    count = samples.shape[2]
    below, lead, cycles = count // 2, math.inf, 0.0
    for n in range(symbol, _group_end(buffers, symbol)):
        if abs(buffers.lead[n] - lead) / 2 + abs(buffers.cycles[n] - cycles) > _SAME_CYCLES:
            lead, cycles = buffers.lead[n], buffers.cycles[n]
            slope = lead / fft_size
            _fill_ramp(ramp, 1 / math.sqrt(fft_size), cycles - below * slope, slope)
        for chain in range(len(samples)):
            spectrum, out = buffers.spectra[n - symbol, chain], samples[chain, n]
            _multiply(spectrum[fft_size - below :], ramp, out[:below])
            _multiply(spectrum, ramp[below:], out[below:])


@kernel
def hear_range_zero(
    samples: Complex64, matched: Complex64, lever: Float32, chosen: NDArray[np.int64]
) -> tuple[float, float, float, float, float, float]:
    """What arrives with no delay and no Doppler, at both ends of a frame.

    matched: [symbol, subcarrier], the conjugate symbols under a taper. lever: each subcarrier's
    distance from the band's centre, twice over. chosen: [end, i], the symbols to sum.
    With c = Σ y·matched and d = Σ y·matched·lever, returns sums over the chains: |c|² at each end,
    Im(d·c*) at each end, the angle of c₁·c₀*, and Σ|y|².
    """
    power_0 = power_1 = slope_0 = slope_1 = energy = 0.0
    turn = 0j
    for chain in range(len(samples)):
        c_0, d_0, energy_0 = _correlate(samples[chain], matched, lever, chosen[0])
        c_1, d_1, energy_1 = _correlate(samples[chain], matched, lever, chosen[1])
        power_0 += (c_0 * c_0.conjugate()).real
        power_1 += (c_1 * c_1.conjugate()).real
        slope_0 += (d_0 * c_0.conjugate()).imag
        slope_1 += (d_1 * c_1.conjugate()).imag
        turn += c_1 * c_0.conjugate()
        energy += energy_0 + energy_1
    return power_0, power_1, slope_0, slope_1, math.atan2(turn.imag, turn.real), energy


@inline
def _group_end(buffers: Buffers, symbol: int) -> int:
    return min(symbol + len(buffers.windows), buffers.starts.size)


@inline
def _is_complete(buffers: Buffers, symbol: int, reached: int) -> bool:
    return reached >= buffers.first[_group_end(buffers, symbol) - 1] + buffers.windows.shape[2]


@inline
def _overlap(buffers: Buffers, n: int, at: int, length: int) -> tuple[int, int, int]:
    """The part of a block that is in window n, and how much of the window comes before it."""
    opens, fft_size = buffers.first[n] - at, buffers.windows.shape[2]
    begin, end = min(max(opens, 0), length), min(max(opens + fft_size, 0), length)
    return begin, end, min(max(-opens, 0), fft_size)


@inline
def _deinterleave(source: Samples, out: Samples, skipped: int) -> None:
    """From words [sample, chain] to [chain, skipped + sample]."""
    if len(out) == 4:
        _deinterleave_four(source.reshape(-1), out, skipped)
        return
    for chain in range(len(out)):
        row = out[chain, skipped:]
        for i in range(len(source)):
            row[i] = source[i, chain]


@inline
def _deinterleave_four(source: Samples, out: Samples, skipped: int) -> None:
    """With the stride known, the compiler transposes in registers."""
    a, b, c, d = out[0, skipped:], out[1, skipped:], out[2, skipped:], out[3, skipped:]
    for i in range(source.size // 4):
        at = np.uint64(4 * i)
        w, x = source[at], source[at + np.uint64(1)]
        y, z = source[at + np.uint64(2)], source[at + np.uint64(3)]
        a[i], b[i], c[i], d[i] = w, x, y, z


@inline
def _times(a: Vector, b: Vector) -> Vector:
    """The complex product."""
    return a * real(b) + swap(a) * (imag(b) * pairs(np.float32(-1), np.float32(1)))


@inline
def _total(vector: Vector) -> complex:
    total = 0j
    for i in range(0, LANES, 2):
        total += complex(lane(vector, i), lane(vector, i + 1))
    return total


@inline
def _fill_ramp(ramp: Complex64, size: float, cycles: float, slope: float) -> None:
    """ramp[m] = size · exp(j2π(cycles + m·slope))."""
    value, step = cmath.rect(size, 2 * math.pi * cycles), cmath.rect(1.0, 2 * math.pi * slope)
    for m in range(WIDTH):
        ramp[m] = value
        value *= step
    step = cmath.rect(1.0, 2 * math.pi * slope * WIDTH)
    vector, turn = load(ramp, 0), pairs(np.float32(step.real), np.float32(step.imag))
    for m in range(WIDTH, ramp.size - WIDTH + 1, WIDTH):
        vector = _times(vector, turn)
        store(ramp, m, vector)


@inline
def _multiply(a: Complex64, b: Complex64, out: Complex64) -> None:
    whole = out.size - out.size % WIDTH
    for m in range(0, whole, WIDTH):
        store(out, m, _times(load(a, m), load(b, m)))
    if whole:  # the last vector overlaps the one before
        last = out.size - WIDTH
        store(out, last, _times(load(a, last), load(b, last)))
    else:
        for m in range(out.size):
            out[m] = a[m] * b[m]


@inline
def _correlate(
    rows: Complex64, matched: Complex64, lever: Float32, chosen: NDArray[np.int64]
) -> tuple[complex, complex, float]:
    plain = levered = energy = splat(0.0)
    count = rows.shape[1]
    for n in chosen:
        for m in range(0, count, WIDTH):
            if m + WIDTH <= count:
                y, x = load(rows[n], m), load(matched[n], m)
            else:
                y, x = load_first(rows[n], m, count - m), load_first(matched[n], m, count - m)
            product = _times(y, x)
            plain, levered = plain + product, levered + product * load(lever, 2 * m)
            energy += y * y
    both = _total(energy)
    return _total(plain), _total(levered), both.real + both.imag
