"""The one pass over a frame: remove the symbols, and sum blocks of consecutive OFDM symbols.

Within a block, Σ y·x* is the matched filter. Dividing it by Σ|x|² keeps the amplitudes of QAM
from spreading a strong echo over every range, at almost no cost in noise. Each block is then
weighted by its mean energy, so that an echo becomes

    channel[b, chain, m] ∝ weight(b, m) · a[chain] · exp(−j(ψ·block_time[b] + φ·m))

with noise of variance ∝ weight(b, m). ψ is proportional to the range rate, and φ to the range.
"""

import math
from typing import NamedTuple

import numpy as np

from .arithmetic import clear, magnitude_squared, multiply, repeat, sum_complex, sum_lanes
from .covariance import accumulate_covariance, clear_covariance
from .jit import Complex64, Float, Record, Records, Samples, helper, inline, kernel
from .simd import (
    LANES,
    WIDTH,
    Vector,
    imag,
    lane,
    load,
    load_first,
    maximum,
    pairs,
    prefetch,
    real,
    splat,
    store,
    swap,
    where,
)

GOOD, NOT_FINITE, HUGE, SILENT = range(4)

FRAME = np.dtype(
    [
        ("n_used", "f8"),  # resource elements
        ("sample_energy", "f8"),  # Σ|y|² over them
        ("weight", "f8"),  # Σ weight(b, m)
        ("mean_time", "f8"),  # of the blocks, in symbols
        ("time_variance", "f8"),
        ("peak", "f8"),  # the largest |I| or |Q|
        ("clipped", "?"),
        ("aim_index", "i8"),  # the fields of the whole frame's music.Direction
        ("aim_offset", "f8"),
        ("aim_misfit", "f8"),
    ],
    align=True,
)

_PREFETCH_SAMPLES = 128
_SPIKE_SHARE = 0.25  # of a frame's energy in one value; an echo spreads evenly over all of them
_SPIKE_MIN_USED = 64
_CLIP_LANES = 5


class Blocks(NamedTuple):
    """A frame after symbol removal. Rows are padded with zeros to a multiple of LANES.

    A row of real weights is stored as complex64 with the weight in both parts, which lets it
    multiply a row of samples lane by lane.
    """

    length: int  # symbols in a block; the last may be shorter
    energy_floor: float  # Σ|x|² counts as at least this share of its mean, to bound the noise
    with_covariance: bool
    chain_correction: Complex64  # [chain], the inverse of each chain's gain
    channel: Complex64  # [block, chain, m]
    energy: Complex64  # [m], Σ|x|² of the block at hand
    coverage: Complex64  # [m], weight(b, m) summed over the blocks
    block_weight: Float  # [block], weight(b, m) summed over m
    block_time: Float  # [block], its centre of energy, in symbols
    covariance_lanes: Complex64  # [chain, chain, WIDTH]
    frame: Records  # [1] of FRAME


class _Tally(NamedTuple):
    """Lane-wise running figures of a frame."""

    used: Vector
    symbol_energy: Vector
    sample_energy: Vector
    peak_squared: Vector


@kernel
def remove_symbols(samples: Samples, symbols: Complex64, out: Blocks) -> int:
    """Fill `out` from samples [chain, n, m] and symbols [n, m]. Returns GOOD, or what is wrong."""
    frame = out.frame[0]
    frame.n_used = 0.0
    energy = peak_squared = splat(0.0)
    clear(out.coverage)
    clear_covariance(out.covariance_lanes)
    for block in range(out.block_weight.size):
        sums = out.channel[block]
        clear(out.energy)
        for chain in range(sums.shape[0]):
            clear(sums[chain])
        total = moment = 0.0
        for n in range(block * out.length, min((block + 1) * out.length, symbols.shape[0])):
            tally = _add_symbol(samples, n, symbols[n], sums, out.energy)
            if out.with_covariance:
                accumulate_covariance(samples, n, symbols[n], out.covariance_lanes)
            energy += tally.sample_energy
            peak_squared = maximum(tally.peak_squared, peak_squared)
            frame.n_used += sum_complex(tally.used).real
            symbol_energy = sum_complex(tally.symbol_energy).real
            total += symbol_energy
            moment += symbol_energy * n
        out.block_time[block] = moment / total if total > 0 else 0.0
        out.block_weight[block] = _equalise(out, sums, total) if total != 0 else 0.0
    frame.sample_energy = sum_lanes(energy)
    _note_peak(frame, peak_squared, samples.ndim == 4)
    _centre_times(frame, out.block_weight, out.block_time)
    return _verdict(frame)


@inline
def _add_symbol(
    samples: Samples, n: int, symbols: Complex64, sums: Complex64, energy: Complex64
) -> _Tally:
    """sums[chain] += y·x* and energy += |x|², for one OFDM symbol."""
    zero = splat(0.0)
    tally = _Tally(zero, zero, zero, zero)
    whole = symbols.size - symbols.size % WIDTH
    # With a constant count, the compiler unrolls the chains and drops the masks of the loads.
    if samples.shape[0] == 4:
        for m in range(0, whole, WIDTH):
            tally = _add_columns(samples, n, symbols, sums, energy, tally, 4, m, WIDTH)
    else:
        for m in range(0, whole, WIDTH):
            tally = _add_columns(samples, n, symbols, sums, energy, tally, len(sums), m, WIDTH)
    if whole < symbols.size:
        count = symbols.size - whole
        tally = _add_columns(samples, n, symbols, sums, energy, tally, len(sums), whole, count)
    return tally


@inline
def _add_columns(
    samples: Samples,
    n: int,
    symbols: Complex64,
    sums: Complex64,
    energy: Complex64,
    tally: _Tally,
    n_chains: int,
    m: int,
    count: int,
) -> _Tally:
    prefetch(symbols, m + _PREFETCH_SAMPLES)
    x = load_first(symbols, m, count)
    x_squared = magnitude_squared(x)
    store(energy, m, load(energy, m) + x_squared)
    x_real, x_imag = real(x), imag(x) * pairs(1.0, -1.0)
    sample_energy = peak_squared = splat(0.0)
    for chain in range(n_chains):
        row, total = samples[chain, n], sums[chain]
        prefetch(row, m + _PREFETCH_SAMPLES)
        y = where(x_squared, load_first(row, m, count))
        store(total, m, load(total, m) + y * x_real + swap(y) * x_imag)
        y_squared = y * y
        sample_energy = sample_energy + y_squared if chain else y_squared
        peak_squared = maximum(y_squared, peak_squared) if chain else y_squared
    return _Tally(
        tally.used + where(x_squared, splat(1.0)),
        tally.symbol_energy + x_squared,
        tally.sample_energy + sample_energy,
        maximum(peak_squared, tally.peak_squared),
    )


@helper
def _equalise(out: Blocks, sums: Complex64, total_energy: float) -> float:
    """Divide a block by its symbols' energy and its chains' gains. Returns its weight."""
    energy = out.energy
    occupied = weight = splat(0.0)
    for m in range(0, energy.size, WIDTH):
        occupied += where(load(energy, m), splat(1.0))
    mean = total_energy / sum_complex(occupied).real
    for m in range(0, energy.size, WIDTH):
        gain = splat(mean) / maximum(load(energy, m), splat(out.energy_floor * mean))
        cell_weight = load(energy, m) * gain
        weight += cell_weight
        store(out.coverage, m, load(out.coverage, m) + cell_weight)
        store(energy, m, gain)
    for chain in range(sums.shape[0]):
        row, correction = sums[chain], repeat(out.chain_correction[chain])
        for m in range(0, energy.size, WIDTH):
            store(row, m, multiply(load(row, m), correction) * load(energy, m))
    return sum_complex(weight).real


@inline
def _note_peak(frame: Record, peak_squared: Vector, is_integer: bool) -> None:
    """A limit shows as the very same peak value in many lanes, which noise never gives."""
    top = 0.0
    for i in range(LANES):
        top = max(top, float(lane(peak_squared, i)))
    frame.peak = math.sqrt(top)
    repeats = 0
    for i in range(LANES):
        repeats += lane(peak_squared, i) == top
    if is_integer:
        frame.clipped = frame.peak >= 32766.5 or (repeats >= _CLIP_LANES and frame.peak >= 127)
    else:
        frame.clipped = repeats >= _CLIP_LANES and top > 0


@helper
def _centre_times(frame: Record, weight: Float, time: Float) -> None:
    """Count time from the frame's centre of energy."""
    total = moment = spread = 0.0
    for block in range(weight.size):
        total += weight[block]
        moment += weight[block] * time[block]
    frame.weight, frame.mean_time = total, moment / total
    for block in range(weight.size):
        time[block] -= frame.mean_time
        spread += weight[block] * time[block] ** 2
    frame.time_variance = spread / total if spread > 1e-9 * total else 0.0


@helper
def _verdict(frame: Record) -> int:
    if math.isnan(frame.sample_energy) or not math.isfinite(frame.weight):
        return NOT_FINITE
    if math.isinf(frame.sample_energy):
        return HUGE
    if frame.sample_energy == 0:
        return SILENT
    if frame.n_used >= _SPIKE_MIN_USED and frame.peak**2 > _SPIKE_SHARE * frame.sample_energy:
        return HUGE
    return GOOD
