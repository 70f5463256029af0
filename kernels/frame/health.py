"""What the pass over a frame notes on the way, and whether the frame can be used."""

import math
from typing import NamedTuple

from ..runtime.arithmetic import sum_lanes
from ..runtime.jit import Record, inline
from ..runtime.simd import LANES, Vector, lane

GOOD, NOT_FINITE, HUGE, SILENT = range(4)

_SPIKE_SHARE = 0.25  # of a frame's energy in one value; an echo spreads evenly over all of them
_SPIKE_MIN_USED = 256
_CLIP_LANES = 3 + LANES // 8
_FULL_SCALE, _SMALLEST_FULL_SCALE = 32767, 127


class Tally(NamedTuple):
    """Running figures, lane by lane."""

    energy: Vector
    peak: Vector  # of |I| and |Q|


@inline
def may_hold_spike(tally: Tally) -> bool:
    """Whether one lane has so much of the energy of a part of a frame."""
    most = 0.0
    for i in range(LANES):
        most = max(most, float(lane(tally.energy, i)))
    return most > _SPIKE_SHARE * sum_lanes(tally.energy)


@inline
def judge(frame: Record, tally: Tally, is_integer: bool) -> int:
    """Complete `frame`, whose weight and count are set. Returns GOOD, or what is wrong."""
    frame.sample_energy = sum_lanes(tally.energy)
    peak, repeats = 0.0, 0
    for i in range(LANES):
        peak = max(peak, float(lane(tally.peak, i)))
    for i in range(LANES):
        repeats += lane(tally.peak, i) == peak
    # A limit shows as the very same peak in many lanes, which noise gives only in a few counts.
    frame.clipped = repeats >= _CLIP_LANES and peak > (_SMALLEST_FULL_SCALE - 1) * is_integer
    frame.clipped |= is_integer and peak >= _FULL_SCALE
    if math.isnan(frame.sample_energy) or not math.isfinite(frame.weight):
        return NOT_FINITE
    if math.isinf(frame.sample_energy):
        return HUGE
    if frame.sample_energy == 0 or frame.weight == 0:
        return SILENT
    if frame.n_used >= _SPIKE_MIN_USED and peak**2 > _SPIKE_SHARE * frame.sample_energy:
        return HUGE
    return GOOD
