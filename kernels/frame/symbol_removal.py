"""The one pass over a frame: match the samples with the taps, and sum them in blocks.

It takes two symbols of two chains at a time, for any number of either. The chains then share the
work on the taps, and memory is read in four straight runs, which the processor fetches ahead. A
symbol or a chain that has no partner is paired with zeros.
"""

from ..runtime.jit import Complex64, Float, Record, helper, inline, kernel
from ..runtime.rows import fill
from ..runtime.simd import (
    WIDTH,
    imag,
    larger_magnitude,
    load,
    pairs,
    real,
    splat,
    store,
    swap,
)
from .blocks import Blocks
from .covariance import accumulate_covariance
from .health import Tally, judge
from .samples import Grid, copy_used
from .taps import prepare_taps, turn_taps, weigh_block

Pair = tuple[Complex64, Complex64]  # the rows of two symbols


@kernel
def remove_symbols(grid: Grid, out: Blocks) -> int:
    """Fill `out` as its `frame` asks. Returns a verdict of `judge`."""
    frame, tally, n_chains = out.frame[0], Tally(splat(0.0), splat(0.0)), out.channel.shape[1]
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
        for n in range(first, end, 2):
            samples, at, has_two = grid.floats, n, n + 1 < end
            if has_gaps or is_ragged or grid.integers.size:
                samples, at = out.staged, 0
                for chain in range(n_chains):
                    for i in range(1 + has_two):
                        copy_used(grid, chain, n + i, taps[n + i - first], samples[chain, i])
            x = _pair(taps, n - first, has_two, out.zeros)
            for chain in range(0, n_chains, 2):
                a, b = _pair(samples[chain], at, has_two, out.zeros), (out.zeros, out.zeros)
                if chain + 1 < n_chains:
                    b = _pair(samples[chain + 1], at, has_two, out.zeros)
                tally = _match(x, a, b, out, block, chain, n == first, n + 2 >= end, tally)
            if out.with_covariance:
                for i in range(1 + has_two):
                    accumulate_covariance(samples, at + i, out.n_subcarriers, out.covariance_lanes)
    _centre_times(frame, out.block_weight, out.block_time)
    frame.noise_gain /= frame.weight
    return judge(frame, tally, grid.integers.size > 0)


@inline
def _pair(rows: Complex64, n: int, has_two: bool, zeros: Complex64) -> Pair:
    return rows[n], rows[n + 1] if has_two else zeros


@inline
def _match(
    x: Pair,
    a: Pair,
    b: Pair,
    out: Blocks,
    block: int,
    chain: int,
    is_first: bool,
    is_last: bool,
    tally: Tally,
) -> Tally:
    """Add a·x* and b·x* to the block's sums for `chain` and the next. The last call equalises."""
    has_b, before = chain + 1 < out.channel.shape[1], max(block - 1, 0)
    sum_a, earlier_a = out.channel[block, chain], out.channel[before, chain]
    sum_b = out.channel[block, chain + 1] if has_b else out.rows[0]
    earlier_b = out.channel[before, chain + 1] if has_b else out.rows[0]
    weights, earlier_weights = out.weights[block], out.weights[before]
    scale, (energy, peak) = splat(1 / out.levels[block]), tally
    for m in range(0, out.n_subcarriers, WIDTH):
        x0, x1 = load(x[0], m), load(x[1], m)
        a0, a1, b0, b1 = load(a[0], m), load(a[1], m), load(b[0], m), load(b[1], m)
        energy += a0 * a0 + a1 * a1 + b0 * b0 + b1 * b1
        most = larger_magnitude(larger_magnitude(a0, a1), larger_magnitude(b0, b1))
        peak = larger_magnitude(peak, most)
        re0, im0, re1, im1, signs = real(x0), imag(x0), real(x1), imag(x1), pairs(1.0, -1.0)
        new_a = a0 * re0 + a1 * re1 + swap(a0 * im0 + a1 * im1) * signs
        new_b = b0 * re0 + b1 * re1 + swap(b0 * im0 + b1 * im1) * signs
        if not is_first:
            new_a, new_b = new_a + load(sum_a, m), new_b + load(sum_b, m)
        if is_last:
            new_a, new_b = new_a * load(out.gain, m), new_b * load(out.gain, m)
        store(sum_a, m, new_a)
        store(sum_b, m, new_b)
        if is_last:  # a static echo cancels here, and so does a cell that either block lacks
            now, then = load(weights, m) * scale, load(earlier_weights, m) * scale
            step_a = new_a * then - load(earlier_a, m) * now
            step_b = new_b * then - load(earlier_b, m) * now
            store(out.change, m, load(out.change, m) + step_a * step_a + step_b * step_b)
    return Tally(energy, peak)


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
