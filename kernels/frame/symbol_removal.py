"""The one pass over a frame: remove the symbols, and sum blocks of consecutive OFDM symbols.

Within a block, Σ y·x* is the matched filter. Dividing it by Σ|x|² keeps the amplitudes of QAM
from spreading a strong echo over every range, at almost no cost in noise. Each block is then
weighted by its mean energy, so that an echo becomes

    channel[b, chain, m] ∝ weight(b, m) · a[chain] · exp(−j(ψ·block_time[b] + φ·m))

with noise of variance ∝ weight(b, m). ψ is proportional to the range rate, and φ to the range.
"""

from typing import NamedTuple

from ..runtime.arithmetic import clear, multiply, repeat, sum_complex, sum_lanes
from ..runtime.jit import Complex64, Float, Record, Records, Samples, helper, inline, kernel
from ..runtime.simd import (
    WIDTH,
    Vector,
    imag,
    larger_magnitude,
    load,
    load_first,
    maximum,
    pairs,
    prefetch,
    real,
    splat,
    store,
    swap,
    where_used,
)
from .covariance import (
    accumulate_covariance,
    add_products,
    clear_covariance,
    no_products,
    store_products,
)
from .health import Tally, empty_tally, judge, merged

_PREFETCH_SAMPLES = 256


class Blocks(NamedTuple):
    """A frame after symbol removal. Rows are padded with zeros to a multiple of LANES.

    A row of real weights is stored as complex64 with the weight in both parts, which lets it
    multiply a row of samples lane by lane.
    """

    length: int  # symbols in a block; the last may be shorter
    energy_floor: float  # Σ|x|² counts as at least this share of its mean, to bound the noise
    with_covariance: bool
    is_calibrated: bool
    chain_correction: Complex64  # [chain], the inverse of each chain's gain
    channel: Complex64  # [block, chain, m]
    gain: Complex64  # [m], what equalises the block at hand
    coverage: Complex64  # [m], weight(b, m) summed over the blocks
    block_weight: Float  # [block], weight(b, m) summed over m
    block_time: Float  # [block], its centre of energy, in symbols
    covariance_lanes: Complex64  # [chain, chain, WIDTH]
    frame: Records  # [1] of FRAME


@kernel
def remove_symbols(samples: Samples, symbols: Complex64, out: Blocks) -> int:
    """Fill `out` from samples [chain, n, m] and symbols [n, m]. Returns a verdict of `judge`."""
    frame, tally = out.frame[0], empty_tally()
    frame.n_used = frame.noise_weight = 0.0
    clear(out.coverage)
    clear_covariance(out.covariance_lanes)
    for block in range(out.block_weight.size):
        first, end = block * out.length, min((block + 1) * out.length, symbols.shape[0])
        n_used = _weigh(symbols[first:end], out, block)
        frame.n_used += n_used
        has_gaps = n_used < (end - first) * symbols.shape[1]
        tally = merged(tally, _sum_block(samples, symbols, first, end, has_gaps, out, block))
    _centre_times(frame, out.block_weight, out.block_time)
    return judge(frame, tally, samples.ndim == 4)


@inline
def _weigh(symbols: Complex64, out: Blocks, block: int) -> float:
    """Set a block's gain, weight and time from its symbols. Returns how many are not zero."""
    total = moment = used = occupied = weight = noise = splat(0.0)
    for m in range(0, symbols.shape[1], WIDTH):
        for n in range(symbols.shape[0]):  # the next block's, so that main memory is never idle
            prefetch(symbols[0], symbols.size + m * symbols.shape[0] + n * WIDTH)
        left = symbols.shape[1] - m
        parts, running, present = (
            _column(symbols, m, WIDTH) if left >= WIDTH else _column(symbols, m, left)
        )
        store(out.gain, m, parts + swap(parts))
        total, moment, used = total + parts, moment + running, used + present
        occupied += where_used(present, splat(1.0))
    energy = sum_lanes(total)
    mean = energy / sum_complex(occupied).real if energy != 0 else 1.0
    for m in range(0, symbols.shape[1], WIDTH):
        cell = load(out.gain, m)
        gain = splat(mean) / maximum(cell, splat(out.energy_floor * mean))
        weight, noise = weight + cell * gain, noise + cell * gain * gain
        store(out.coverage, m, load(out.coverage, m) + cell * gain)
        store(out.gain, m, gain)
    out.frame[0].noise_weight += sum_complex(noise).real
    out.block_weight[block] = sum_complex(weight).real
    before_end = sum_lanes(moment) / energy if energy > 0 else 0.0
    out.block_time[block] = block * out.length + symbols.shape[0] - before_end
    return sum_complex(used).real


@inline
def _column(symbols: Complex64, m: int, count: int) -> tuple[Vector, Vector, Vector]:
    """Down a block: Σ x², Σ (length − n)·x², and the number of symbols that are not zero."""
    parts = running = present = splat(0.0)
    for n in range(symbols.shape[0]):
        x = load_first(symbols[n], m, count)
        parts, present = parts + x * x, present + where_used(x, splat(1.0))
        running += parts
    return parts, running, present


@inline
def _sum_block(
    samples: Samples,
    symbols: Complex64,
    first: int,
    end: int,
    has_gaps: bool,
    out: Blocks,
    block: int,
) -> Tally:
    """Four chains have loops of their own, for whole vectors. The general one does the rest."""
    sums, tally = out.channel[block], empty_tally()
    for chain in range(sums.shape[0]):
        clear(sums[chain])
    tuned = symbols.shape[1] // WIDTH * WIDTH if sums.shape[0] == 4 else 0
    if tuned:  # each call becomes a loop with no test in it
        if out.with_covariance and has_gaps:
            tally = _sum_four(samples, symbols, first, end, out, sums, True, True)
        elif out.with_covariance:
            tally = _sum_four(samples, symbols, first, end, out, sums, True, False)
        elif has_gaps:
            tally = _sum_four(samples, symbols, first, end, out, sums, False, True)
        else:
            tally = _sum_four(samples, symbols, first, end, out, sums, False, False)
    if tuned < symbols.shape[1]:
        tally = merged(tally, _sum_any(samples, symbols, first, end, out, sums, tuned))
    _equalise(sums, out.gain, out.is_calibrated, out.chain_correction)
    return tally


@inline
def _sum_four(
    samples: Samples,
    symbols: Complex64,
    first: int,
    end: int,
    out: Blocks,
    sums: Complex64,
    with_covariance: bool,
    has_gaps: bool,
) -> Tally:
    """Each sample is loaded once, in the order in which it lies in memory."""
    energy_ab = energy_cd = peak_ab = peak_cd = splat(0.0)
    products = no_products()
    for n in range(first, end):
        row_a, row_b, row_c, row_d = samples[0, n], samples[1, n], samples[2, n], samples[3, n]
        row_x = symbols[n]
        for m in range(0, row_x.size - WIDTH + 1, WIDTH):
            x = load(row_x, m)
            a, b = _read(row_a, m, x, has_gaps), _read(row_b, m, x, has_gaps)
            c, d = _read(row_c, m, x, has_gaps), _read(row_d, m, x, has_gaps)
            _add_matched(sums[0], m, a, x)
            _add_matched(sums[1], m, b, x)
            _add_matched(sums[2], m, c, x)
            _add_matched(sums[3], m, d, x)
            peak_ab = larger_magnitude(peak_ab, larger_magnitude(a, b))
            peak_cd = larger_magnitude(peak_cd, larger_magnitude(c, d))
            if with_covariance:
                products = add_products(products, a, b, c, d)
            else:
                energy_ab, energy_cd = energy_ab + a * a + b * b, energy_cd + c * c + d * d
    if with_covariance:
        store_products(products, out.covariance_lanes)
        energy_ab, energy_cd = products[0][0] + products[1][1], products[2][2] + products[3][3]
    return Tally(energy_ab + energy_cd, maximum(peak_ab, peak_cd))


@helper
def _sum_any(
    samples: Samples,
    symbols: Complex64,
    first: int,
    end: int,
    out: Blocks,
    sums: Complex64,
    start: int,
) -> Tally:
    """Any number of chains, from subcarrier `start` on."""
    energy = peak = splat(0.0)
    for n in range(first, end):
        for m in range(start, symbols.shape[1], WIDTH):
            count = min(WIDTH, symbols.shape[1] - m)
            x = load_first(symbols[n], m, count)
            column = empty_tally()
            for chain in range(samples.shape[0]):
                prefetch(samples[chain, n], m + _PREFETCH_SAMPLES)
                y = where_used(x, load_first(samples[chain, n], m, count))
                _add_matched(sums[chain], m, y, x)
                column = Tally(column.energy + y * y, larger_magnitude(column.peak, y))
            energy, peak = energy + column.energy, larger_magnitude(peak, column.peak)
        if out.with_covariance:
            accumulate_covariance(samples, n, symbols[n], start, out.covariance_lanes)
    return Tally(energy, peak)


@inline
def _read(row: Samples, m: int, x: Vector, has_gaps: bool) -> Vector:
    prefetch(row, m + _PREFETCH_SAMPLES)
    y = load_first(row, m, WIDTH)
    return where_used(x, y) if has_gaps else y


@inline
def _add_matched(total: Complex64, m: int, y: Vector, x: Vector) -> None:
    """total += y·x*."""
    store(total, m, load(total, m) + y * real(x) + swap(y) * (imag(x) * pairs(1.0, -1.0)))


@helper
def _equalise(sums: Complex64, gain: Complex64, is_calibrated: bool, correction: Complex64) -> None:
    """Divide a block by its symbols' energy and by its chains' gains."""
    for chain in range(correction.size):
        row, factor = sums[chain], repeat(correction[chain])
        for m in range(0, row.size, WIDTH):
            value = load(row, m) * load(gain, m)
            store(row, m, multiply(value, factor) if is_calibrated else value)


@helper
def _centre_times(frame: Record, weight: Float, time: Float) -> None:
    """Count time from the frame's centre of energy."""
    total = moment = spread = 0.0
    for block in range(weight.size):
        total += weight[block]
        moment += weight[block] * time[block]
    for block in range(weight.size):
        time[block] -= moment / total
        spread += weight[block] * time[block] ** 2
    frame.weight, frame.time_variance = total, spread / total if spread > 1e-9 * total else 0.0
