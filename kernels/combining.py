"""Combine the chains toward one direction: y' = aᴴy."""

from .arithmetic import clear, multiply, repeat
from .jit import Complex, Complex64, kernel
from .simd import WIDTH, load, store


@kernel
def combine_chains(channel: Complex64, steering: Complex, out: Complex64) -> None:
    """out[block, 0] = Σ steering[chain]* · channel[block, chain]."""
    for block in range(channel.shape[0]):
        total = out[block, 0]
        clear(total)
        for chain in range(steering.size):
            row, weight = channel[block, chain], repeat(steering[chain].conjugate())
            for m in range(0, total.size, WIDTH):
                store(total, m, load(total, m) + multiply(load(row, m), weight))
