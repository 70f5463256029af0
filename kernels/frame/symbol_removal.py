"""The one pass over a frame: match the samples with the taps, and sum them in blocks.

It takes two symbols of two chains at a time, for any number of either, so that the chains share
the work on the taps. The symbols come from the two halves of a block, which makes four straight
runs through memory. A symbol or a chain that has no partner is paired with zeros.
"""

from ..runtime.jit import Complex64, Float, Record, Samples, helper, inline, kernel
from ..runtime.rows import fill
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
from .blocks import Blocks
from .covariance import accumulate_covariance
from .health import Tally, judge, may_hold_spike
from .samples import Grid, copy_used
from .taps import prepare_taps, turn_taps, weigh_block

_FETCH_AHEAD, _LINE = 64, 8  # samples; those of a cache line

Pair = tuple[Samples, Samples]  # two rows


@kernel
def remove_symbols(grid: Grid, out: Blocks) -> int:
    """Fill `out` as its `frame` asks. Returns a verdict of `judge`."""
    frame, tally = out.frame[0], Tally(splat(0.0), splat(0.0))
    frame.n_used = frame.symbol_energy = frame.noise_gain = 0.0
    frame.is_regular, is_ragged = True, out.n_subcarriers % WIDTH > 0
    fill(out.change, 0.0)
    fill(out.covariance_lanes, 0.0)
    for block in range(out.levels.size):
        first, end = block * out.length, min((block + 1) * out.length, len(grid.symbols))
        sent = taps = grid.symbols[first:end]
        if frame.inverts or frame.is_turned or frame.n_excised or is_ragged:
            prepare_taps(grid, first, end, out)
            sent, taps = out.sent[: end - first], out.taps[: end - first]
        has_gaps = weigh_block(sent, taps, block, out)
        if frame.is_turned:
            turn_taps(first, end, out)
        found, is_done = tally, False  # each of these calls becomes a loop of its own
        if grid.integers.size:
            found = _sum_block(grid, grid.integers, out.integer_zeros, taps, True, block, out)
        else:
            if not (has_gaps or out.n_subcarriers % _LINE):
                found = _sum_block(grid, grid.floats, out.zeros, taps, False, block, out)
                is_done = not may_hold_spike(found)
            if not is_done:
                found = _sum_block(grid, grid.floats, out.zeros, taps, True, block, out)
        tally = Tally(tally.energy + found.energy, larger_magnitude(tally.peak, found.peak))
        _equalise(block, out)
        if out.with_covariance:
            is_staged = has_gaps or out.n_subcarriers % (2 * WIDTH) > 0 or grid.integers.size > 0
            _add_covariance(grid, taps, is_staged, first, out)
    _centre_times(frame, out.block_weight, out.block_time)
    frame.noise_gain /= frame.weight
    return judge(frame, tally, grid.integers.size > 0)


@inline
def _sum_block(
    grid: Grid,
    samples: Samples,
    zeros: Samples,
    taps: Complex64,
    is_careful: bool,
    block: int,
    out: Blocks,
) -> Tally:
    """channel[block, chain] = Σ samples[chain, n] · taps[n]*, over the block's symbols.

    `zeros` is a row of the samples' type. If it `is_careful`, unused elements may hold anything,
    a row may end within a vector, and the peak is that of every value. Otherwise it is that of a
    quarter of them, which is enough to show clipping.
    """
    sums, first, half = out.channel[block], block * out.length, (len(taps) + 1) // 2
    tally = Tally(splat(0.0), splat(0.0))
    soon, last = first + len(taps), min(first + 2 * len(taps), len(grid.symbols)) - 1
    for chain in range(0, len(sums), 2):
        has_b = chain + 1 < len(sums)
        totals = sums[chain], sums[chain + 1] if has_b else out.rows[0]
        for n in range(half):
            later = n + half if n + half < len(taps) else -1
            x = _rows(taps, n, later, out.zeros)
            a = _rows(samples[chain, first:], n, later, zeros)
            b = _rows(samples[chain + 1, first:], n, later, zeros) if has_b else (zeros, zeros)
            before = totals if n else (out.zeros, out.zeros)
            ahead, soon = grid.symbols[min(soon, last)], soon + 1
            tally = _match(x, a, b, is_careful, before, totals, ahead, tally)
    return tally


@inline
def _rows(rows: Samples, n: int, later: int, zeros: Samples) -> Pair:
    return rows[n], rows[later] if later > 0 else zeros


@inline
def _match(
    x: Pair,
    a: Pair,
    b: Pair,
    is_careful: bool,
    before: Pair,
    sums: Pair,
    soon: Samples,
    tally: Tally,
) -> Tally:
    """sums = before + (Σ a·x*, Σ b·x*). Meanwhile `soon`, a row of symbols, is fetched."""
    (energy, peak), more, step = tally, splat(0.0), WIDTH if is_careful else _LINE
    for line in range(0, len(soon), step):
        prefetch(soon, line)
        _fetch(a, line)
        _fetch(b, line)
        for part in range(step // WIDTH):
            m = line + part * WIDTH
            x0, x1, left = load(x[0], m), load(x[1], m), len(soon) - m
            if is_careful and left < WIDTH:
                (a0, a1), (b0, b1) = _read(a, m, left), _read(b, m, left)
            else:
                (a0, a1), (b0, b1) = _read(a, m, WIDTH), _read(b, m, WIDTH)
            if is_careful:
                a0, b0 = where_used(x0, a0), where_used(x0, b0)
                a1, b1 = where_used(x1, a1), where_used(x1, b1)
                most = larger_magnitude(larger_magnitude(a0, a1), larger_magnitude(b0, b1))
                peak = larger_magnitude(peak, most)
            else:
                peak = maximum(peak, maximum(a0, b0))
            energy, more = energy + a0 * a0 + a1 * a1, more + b0 * b0 + b1 * b1
            store(sums[0], m, _add_matched(load(before[0], m), a0, a1, x0, x1))
            store(sums[1], m, _add_matched(load(before[1], m), b0, b1, x0, x1))
    return Tally(energy + more, peak)


@inline
def _add_matched(total: Vector, y0: Vector, y1: Vector, x0: Vector, x1: Vector) -> Vector:
    """total + y0·x0* + y1·x1*."""
    crossed = swap(y0 * imag(x0) + y1 * imag(x1))
    return total + y0 * real(x0) + y1 * real(x1) + crossed * pairs(1.0, -1.0)


@inline
def _fetch(rows: Pair, m: int) -> None:
    prefetch(rows[0], m + _FETCH_AHEAD)
    prefetch(rows[1], m + _FETCH_AHEAD)


@inline
def _read(rows: Pair, m: int, count: int) -> tuple[Vector, Vector]:
    return load_first(rows[0], m, count), load_first(rows[1], m, count)


@helper
def _equalise(block: int, out: Blocks) -> None:
    """Apply a block's gain, and add to `change` the power of its difference from the one before.

    A static echo cancels there, and so does a cell that either block lacks.
    """
    before, scale = max(block - 1, 0), splat(1 / out.levels[block])
    sums, earlier = out.channel[block], out.channel[before]
    for m in range(0, out.n_subcarriers, WIDTH):
        gain, change = load(out.gain, m), load(out.change, m)
        now, then = load(out.weights[block], m) * scale, load(out.weights[before], m) * scale
        for chain in range(len(sums)):
            cell = load(sums[chain], m) * gain
            store(sums[chain], m, cell)
            step = cell * then - load(earlier[chain], m) * now
            change += step * step
        store(out.change, m, change)


@helper
def _add_covariance(grid: Grid, taps: Complex64, is_staged: bool, first: int, out: Blocks) -> None:
    """Of one block. Staged, its samples become padded floats, with zeros where they are unused."""
    for n in range(len(taps)):
        samples, at = grid.floats, first + n
        if is_staged:
            samples, at = out.staged, 0
            for chain in range(len(samples)):
                copy_used(grid, chain, first + n, taps[n], samples[chain, 0])
        accumulate_covariance(samples, at, out.n_subcarriers, out.covariance_lanes)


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
