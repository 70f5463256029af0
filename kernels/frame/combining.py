"""Combine the chains toward one direction: y' = aᴴy."""

from ..runtime.arithmetic import multiply, repeat
from ..runtime.jit import Complex, Complex64, kernel
from ..runtime.simd import WIDTH, load, store


@kernel
def combine_chains(channel: Complex64, steering: Complex, out: Complex64) -> None:
    """out[block, 0] = Σ steering[chain]* · channel[block, chain]."""
    for block in range(channel.shape[0]):
        total = out[block, 0]
        for chain in range(0, steering.size, 2):  # in pairs, which halves the stores
            other = min(chain + 1, steering.size - 1)
            row, weight = channel[block, chain], repeat(steering[chain].conjugate())
            other_row = channel[block, other]
            other_weight = repeat(steering[other].conjugate() * (other > chain))
            for m in range(0, total.size, WIDTH):
                pair = multiply(load(row, m), weight) + multiply(load(other_row, m), other_weight)
                store(total, m, pair + load(total, m) if chain else pair)
