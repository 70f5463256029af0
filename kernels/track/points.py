"""Detections as points in the plane, and the form in which a filter takes one."""

import math

from ..detect.detections import angle_std, is_moving
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline
from . import imm
from .geometry import NEAREST_M

POSITION_FLOOR_M, RATE_FLOOR_MPS = 0.004, 0.04  # no real echo is steadier
UNMEASURED = 1e6  # the variance of what a frame cannot measure at all
_ONE_CHAIN_ACROSS_M = 0.3  # with one chain everything lies on one line, taken to be this wide
_DEEPEST_NULL = 0.01  # a null of the beam would otherwise excuse any weak echo
_IN_BAND_GAIN = 0.3


@helper
def transmit_gain(rules: Record, off_beam: float) -> float:
    """The main lobe and sidelobes of the transmit beam, relative to its peak."""
    if not rules.has_angles:
        return 1.0
    phase = math.pi * abs(off_beam) / rules.transmit_beam + 1e-9
    return max((math.sin(phase) / phase) ** 2, _DEEPEST_NULL)


@inline
def locate(rules: Record, it: Record, beam: float, point: Record) -> None:
    """Make a point of a detection that was seen with the transmit beam at sin φ = `beam`."""
    point.sine = sine = clamp(it.sine, -1.0, 1.0)
    point.cosine = math.sqrt(1 - sine**2)
    point.range_m = range_m = max(it.range_m, NEAREST_M)
    point.x, point.y, point.rate_mps = range_m * sine, range_m * point.cosine, it.rate_mps
    point.along_noise = min(it.range_std_m**2, UNMEASURED) + POSITION_FLOOR_M**2
    point.across_noise = (range_m * angle_std(sine, it.sine_std**2)) ** 2 + POSITION_FLOOR_M**2
    if not rules.has_angles:
        point.across_noise = _ONE_CHAIN_ACROSS_M**2
    point.rate_noise = min(it.rate_std_mps, rules.max_speed_mps) ** 2 + RATE_FLOOR_MPS**2
    point.along_spread, point.rate_spread = it.range_spread_m**2, it.rate_spread_mps**2
    point.across_spread = (range_m * angle_std(sine, it.sine_spread**2)) ** 2
    point.snr, point.beam_gain = it.snr, transmit_gain(rules, sine - beam)
    gain = point.beam_gain * max(it.receive_gain, _DEEPEST_NULL)
    point.level_db = 10 * math.log10(it.snr * max(range_m, 0.1) ** 4 / gain)
    point.is_in_band = it.receive_gain > _IN_BAND_GAIN
    point.is_moving = is_moving(it.rate_mps, it.rate_std_mps**2 + point.rate_spread)
    point.is_blend = point.is_in_pair = point.is_companions = False
    point.is_clutter = point.is_limb = point.is_member = point.is_taken = False
    point.owner, point.owner_gap_m = -1, math.inf


@helper
def credible_level_db(point: Record) -> float:
    """A point's level, less the most of what it owes to sidelobes, which are too uncertain."""
    return point.level_db + 10 * math.log10(min(2 * point.beam_gain, 1.0))


@inline
def observation(point: Record, usual: Record) -> imm.Observation:
    """A point with its own spread, or with a hypothesis's `usual` one where that is larger."""
    return imm.Observation(
        point.sine,
        point.cosine,
        point.range_m,
        point.rate_mps,
        point.along_noise + max(point.along_spread, usual.along_spread),
        point.across_noise + max(point.across_spread, usual.across_spread),
        point.rate_noise + max(point.rate_spread, usual.rate_spread),
    )
