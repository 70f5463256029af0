"""What the pass over a frame reduces it to.

Consecutive OFDM symbols are summed in blocks. A cell is one subcarrier of one block, and there an
echo becomes

    channel[b, chain, m] = weights[b, m] · a[chain] · exp(−j(ψ·block_time[b] + φ·m))

with noise of variance ∝ weights[b, m]. ψ is the Doppler, which is proportional to the range rate,
and φ the delay, proportional to the range. Both are slopes of the phase, in radians.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import Complex, Complex64, Float, Records, Samples

FRAME = np.dtype(
    [
        # How the pass is to be made:
        ("inverts", "?"),  # divide by each symbol, in place of the matched filter
        ("is_turned", "?"),  # `turns` holds a common phase to remove
        ("n_excised", "i8"),  # subcarriers that are not `kept`
        ("least_energy", "f8"),  # a weaker symbol is not inverted in full
        # What it found:
        ("n_used", "f8"),  # resource elements
        ("sample_energy", "f8"),  # Σ|y|² over them
        ("symbol_energy", "f8"),  # Σ|x|²
        ("weight", "f8"),  # Σ weights
        ("noise_gain", "f8"),  # from the noise of a sample to its density in the channel
        ("time_variance", "f8"),  # of the blocks, in symbols²
        ("is_regular", "?"),  # every cell has its full weight
        ("clipped", "?"),
        # What later steps add:
        ("cell_noise", "f8"),  # at most; infinite with one block
        ("has_leakage", "?"),
        ("doppler_variance", "f8"),  # that the oscillator adds to every echo
        ("range_offset_m", "f8"),  # what the radio's own delay adds
        ("n_atoms", "i8"),  # see detect.gaps
        ("n_rounds", "i8"),
        ("is_mapped", "?"),  # the spectrum of every block is this frame's
        ("is_listed", "?"),  # and so is the list of detections
        ("is_ambiguous", "?"),
        ("aim", "f8", (5,)),  # the whole frame's music.Direction
        ("echo_energy", "f8"),  # what its covariance holds beyond noise
    ],
    align=True,
)


class Blocks(NamedTuple):
    """Rows over m are padded with zeros. Those of weights and powers are real rows."""

    length: int  # symbols in a block; the last may be shorter
    n_subcarriers: int
    with_covariance: bool
    frame: Records  # [1] of FRAME
    kept: Complex64  # [m]: 1, or 0 for a subcarrier that holds a tone
    turns: Complex  # [n]: each symbol's common phase, as a phasor
    channel: Complex64  # [block, chain, m]
    weights: Complex64  # [block, m]: the block's level, or less for a cell with too few symbols
    levels: Float  # [block]: the mean energy of its cells
    block_weight: Float  # [block]: its weights, summed over m
    block_time: Float  # [block]: its centre of energy, in symbols
    change: Complex64  # [m]: the power of the difference from each block to the next, summed
    covariance_lanes: Complex64  # see covariance
    # Scratch:
    sent: Complex64  # [n in a block, m]: padded symbols
    taps: Complex64  # likewise: what the samples are matched with
    staged: Complex64  # [chain, 2, m]: padded samples
    gain: Complex64  # [m]: what equalises the block at hand
    zeros: Complex64  # [m], which stay so
    integer_zeros: Samples  # [m, I/Q]
    rows: Complex64  # [5, m], for any step
    amplitudes: Complex  # [n]: one echo in each symbol
