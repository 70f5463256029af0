"""The taps that remove the symbols, and the weights that they give a block's cells.

The taps are usually the symbols themselves: Σ y·x* over a block is the matched filter. Dividing
it by Σ|x|² keeps the amplitudes of QAM from spreading a static echo over every range, at almost
no cost in noise. An echo that turns within the block is still spread, since each cell stresses
other symbols. Where that would exceed the noise, the taps are 1/x*, which spread nothing.
"""

from ..runtime.arithmetic import multiply, power_of, repeat, sum_complex, sum_lanes
from ..runtime.jit import Complex64, helper, inline
from ..runtime.rows import add_scaled
from ..runtime.simd import (
    LANES,
    WIDTH,
    Vector,
    below,
    load,
    maximum,
    minimum,
    splat,
    store,
    swap,
    where_used,
)
from .blocks import Blocks
from .samples import Grid, copy_symbols, read

ENERGY_FLOOR = 0.15  # of the mean Σ|x|²; under 16-QAM's weakest point, which is equalised exactly
_LEAST_INVERTED = 0.01  # of the mean |x|²; under 256-QAM's weakest point
_PROBE_SAMPLES = 128  # in each of three symbols, over all chains
_TOLERATED_SPREAD = 0.6  # of the noise


@helper
def choose_taps(grid: Grid, blocks: Blocks) -> None:
    """Set `frame.inverts`, from how much the channel changes in one symbol and in several."""
    frame, (n_symbols, n_subcarriers) = blocks.frame[0], grid.symbols.shape
    n_chains, lag = blocks.channel.shape[1], min(max(blocks.length, 3), n_symbols - 1)
    n, first = (n_symbols - lag) // 2, n_subcarriers // 4
    end = min(first + max(_PROBE_SAMPLES // n_chains, 32), n_subcarriers)
    energy = squares = count = splat(0.0)
    for m in range(first, end, WIDTH):
        cell = power_of(read(grid.symbols[n], m))
        energy, count = energy + cell, count + where_used(cell, splat(1.0))
        squares += cell * cell
    mean, n_read = sum_lanes(energy) / sum_lanes(count), 0.5 * sum_lanes(count) * n_chains
    unevenness = sum_lanes(squares) / (sum_lanes(count) * mean**2) - 1  # 0.32 for 16-QAM
    frame.inverts, frame.least_energy = False, _LEAST_INVERTED * mean
    if unevenness > 0.01 and lag > 1 and n_read >= 32:
        near = _change(grid, blocks, n, n + 1, first, end)
        far = _change(grid, blocks, n, n + lag, first, end)
        turning = (far - near) / (lag**2 - 1)  # the echoes' part of `near`; the rest is noise
        spread = turning * n_chains * unevenness * (blocks.length**2 - 1) / 6
        frame.inverts = far > 2 * near and spread > _TOLERATED_SPREAD * (near - turning)


@helper
def _change(grid: Grid, blocks: Blocks, n: int, later: int, first: int, end: int) -> float:
    """The noise of a sample, plus half the power of the channel's change between two symbols."""
    turn = blocks.turns[later] * blocks.turns[n].conjugate() if blocks.frame[0].is_turned else 1
    change = energy = splat(0.0)
    for m in range(first, end, WIDTH):
        x, later_x = read(grid.symbols[n], m), multiply(read(grid.symbols[later], m), repeat(turn))
        both = where_used(read(blocks.kept, m), where_used(x, where_used(later_x, splat(1.0))))
        for chain in range(blocks.channel.shape[1]):
            difference = multiply(_sample(grid, chain, later, m), x)
            difference -= multiply(_sample(grid, chain, n, m), later_x)
            change += where_used(both, difference * difference)
            energy += both * (x * x + later_x * later_x)
    return sum_lanes(change) / sum_lanes(energy)


@helper
def _sample(grid: Grid, chain: int, n: int, m: int) -> Vector:
    return (
        read(grid.integers[chain, n], m) if grid.integers.size else read(grid.floats[chain, n], m)
    )


@helper
def prepare_taps(grid: Grid, first: int, end: int, blocks: Blocks) -> None:
    """Fill `blocks.sent` and `blocks.taps` for the symbols from `first` to `end`."""
    frame = blocks.frame[0]
    for n in range(end - first):
        sent, taps = blocks.sent[n], blocks.taps[n]
        copy_symbols(grid, first + n, blocks.kept, sent)
        for m in range(0, sent.size, WIDTH):
            x = load(sent, m)
            store(
                taps, m, x / maximum(power_of(x), splat(frame.least_energy)) if frame.inverts else x
            )


@helper
def turn_taps(first: int, end: int, blocks: Blocks) -> None:
    """Give the taps each symbol's common phase, so that matching with them removes it."""
    for n in range(end - first):
        add_scaled(blocks.taps[n], False, blocks.turns[first + n], blocks.taps[n])


@helper
def weigh_block(sent: Complex64, taps: Complex64, block: int, blocks: Blocks) -> bool:
    """Set a block's gain, weights and time. Returns whether any of its elements is unused."""
    frame, gain, weights = blocks.frame[0], blocks.gain, blocks.weights[block]
    if frame.inverts:
        energy, moment, n_used = _sum_energy(sent, taps, blocks)
    else:  # the same, but the compiler sees that it needs to load only one of them
        energy, moment, n_used = _sum_energy(sent, sent, blocks)
    occupied = weight = noise = splat(0.0)
    for m in range(0, blocks.n_subcarriers, WIDTH):
        occupied += where_used(load(gain, m), splat(1.0))
    level = energy / sum_complex(occupied).real if energy != 0 else 1.0
    for m in range(0, blocks.n_subcarriers, WIDTH):
        cell = load(gain, m) + swap(load(gain, m))
        factor = splat(level) / maximum(cell, splat(ENERGY_FLOOR * level))
        weight, noise = weight + cell * factor, noise + cell * factor * factor
        store(weights, m, cell * factor)
        store(gain, m, factor)
    symbol_energy = tap_energy = energy
    if frame.inverts:
        symbol_energy, tap_energy = _energy(sent), _energy(taps)
    frame.n_used, frame.symbol_energy = frame.n_used + n_used, frame.symbol_energy + symbol_energy
    frame.noise_gain += sum_complex(noise).real * tap_energy / energy if energy != 0 else 0.0
    blocks.levels[block], blocks.block_weight[block] = level, sum_complex(weight).real
    blocks.block_time[block] = block * blocks.length + (moment / energy if energy > 0 else 0.0)
    has_gaps = n_used < len(sent) * blocks.n_subcarriers
    is_short = blocks.block_weight[block] < 0.99 * level * blocks.n_subcarriers
    frame.is_regular &= not (has_gaps or is_short)
    return has_gaps


@inline
def _sum_energy(sent: Complex64, taps: Complex64, blocks: Blocks) -> tuple[float, float, float]:
    """Sum x·tap* down a block, into `gain`. Returns its total, that of n·x·tap*, and Σ(x ≠ 0).

    Each sum is left in two parts, that of I and that of Q.
    """
    total, moment, n_used, zeros = 0.0, 0.0, 0.0, blocks.zeros
    width = blocks.n_subcarriers
    for n in range(0, len(sent), 2):
        before, has_two = blocks.gain if n else zeros, n + 1 < len(sent)
        next_sent, next_taps = (sent[n + 1], taps[n + 1]) if has_two else (zeros, zeros)
        both, second, least = splat(0.0), splat(0.0), splat(1.0)
        for m in range(0, width, WIDTH):
            own, later = (
                load(sent[n], m) * load(taps[n], m),
                load(next_sent, m) * load(next_taps, m),
            )
            store(blocks.gain, m, load(before, m) + (own + later))
            both, second = both + (own + later), second + later
            least = minimum(least, minimum(own, later))
        if sum_lanes(below(splat(0.0), least)) == LANES:  # not even a part of a symbol is zero
            n_used += 2 * width
        else:
            n_used += _count_used(sent[n], width) + _count_used(next_sent, width)
        total, moment = total + sum_lanes(both), moment + n * sum_lanes(both) + sum_lanes(second)
    return total, moment, n_used


@helper
def _count_used(symbols: Complex64, width: int) -> float:
    used = splat(0.0)
    for m in range(0, width, WIDTH):
        used += where_used(load(symbols, m), splat(1.0))
    return sum_complex(used).real


@helper
def _energy(rows: Complex64) -> float:
    total = splat(0.0)
    for n in range(len(rows)):
        for m in range(0, rows.shape[1], WIDTH):
            total += load(rows[n], m) * load(rows[n], m)
    return sum_lanes(total)
