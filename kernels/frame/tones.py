"""Narrow interference: find the subcarriers that it has taken, so that the pass can drop them.

An echo spreads evenly over the band. A tone stands out in the change from block to block, in
which leakage and clutter cancel. A DC spike under symbols that repeat cancels there too, and
stands out in one block's power.
"""

import math

from ..runtime.arithmetic import power_of, sum_lanes
from ..runtime.jit import Complex64, helper
from ..runtime.rows import censored_mean
from ..runtime.simd import WIDTH, below, load, splat, store, swap
from .blocks import Blocks

_TONE = 30.0  # over the other subcarriers: more than fading echoes reach, and too little to harm
_SKIRT = 4.0  # a tone between two subcarriers spills over many; those above this go with it
_MIN_SUBCARRIERS = 32


@helper
def excise_tones(blocks: Blocks) -> bool:
    """Take subcarriers out of `blocks.kept`. Returns whether the pass must be made again."""
    frame, change, power = blocks.frame[0], blocks.change, blocks.rows[0]
    n_blocks, n_chains, _ = blocks.channel.shape
    before, middle = frame.n_excised, blocks.channel[n_blocks // 2]
    for m in range(0, change.size, WIDTH):
        total = splat(0.0)
        for chain in range(n_chains):
            total += power_of(load(middle[chain], m))
        store(power, m, total)
        store(change, m, load(change, m) + swap(load(change, m)))
    _excise(power, blocks)
    floor = _excise(change, blocks)
    frame.cell_noise = floor / (2 * n_chains * (n_blocks - 1)) if floor > 0 else math.inf
    return frame.n_excised > before


@helper
def _excise(powers: Complex64, blocks: Blocks) -> float:
    """Returns the level of the subcarriers that hold no tone."""
    floor, tones = censored_mean(powers), splat(0.0)
    for m in range(0, powers.size, WIDTH):
        tones += below(splat(_TONE * floor), load(powers, m))
    if sum_lanes(tones) and floor > 0 and blocks.n_subcarriers >= _MIN_SUBCARRIERS:
        for m in range(blocks.n_subcarriers):
            if powers[m].real > _SKIRT * floor and blocks.kept[m].real:
                blocks.kept[m] = 0
                blocks.frame[0].n_excised += 1
    return floor
