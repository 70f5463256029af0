"""The list in which sensing ends. It is all that tracking sees of a frame.

Each estimate has two errors. Its deviation (`_std`) is what thermal noise does to a point. Its
spread is how far the echo shows itself not to be a point: a body, limbs, or a second reflector.
"""

import math

import numpy as np

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline, kernel

MAX_DETECTIONS = 16

# What an echo says of the array model. Only one that is strong, and from one direction, can tell.
FIT_UNKNOWN, FIT_GOOD, FIT_BAD = range(3)

DETECTION = np.dtype(
    [
        ("sine", "f8"),  # sin φ; 0 with one chain
        ("range_m", "f8"),
        ("rate_mps", "f8"),
        ("sine_std", "f8"),  # infinite with one chain
        ("range_std_m", "f8"),
        ("rate_std_mps", "f8"),
        ("sine_spread", "f8"),
        ("range_spread_m", "f8"),
        ("rate_spread_mps", "f8"),
        ("snr", "f8"),  # of the whole frame
        ("snr_per_sample", "f8"),
        ("receive_gain", "f8"),
        ("fit", "i8"),
        ("is_part", "?"),  # one of two that were told apart under the same peak
    ],
    align=True,
)

DETECTION_LIST = np.dtype(
    [
        # What is asked for. The gate:
        ("min_range_m", "f8"),
        ("max_range_m", "f8"),
        ("min_rate_mps", "f8"),
        ("max_rate_mps", "f8"),
        ("most", "i8"),  # how many detections, which bounds the work
        # Where there are more, those between these ranges go first, moving and static in turn.
        # With NaN, the strongest go first.
        ("focus_from_m", "f8"),
        ("focus_to_m", "f8"),
        ("row_rate_mps", "f8"),  # of a one-row map
        # What was found:
        ("count", "i8"),
        ("is_complete", "?"),  # no peak was left out
        ("is_clipped", "?"),
        ("is_misleading", "?"),  # the radio has a fault that moves its echoes
        ("may_be_mirrored", "?"),  # about the look: nothing has yet shown whether angles are
        ("items", DETECTION, (MAX_DETECTIONS + 2,)),  # strongest first; the last two are scratch
    ],
    align=True,
)

Values = tuple[bool, float, float, float, float, float, float, float]  # a Measurement's first eight

_STILL_MPS = 0.02  # no real reflector is steadier
_POINT_SNR = 100.0


@inline
def is_moving(rate_mps: float, rate_variance: float) -> bool:
    """Whether a range rate differs from zero by more than its error explains."""
    return rate_mps**2 > 16 * (rate_variance + _STILL_MPS**2)


@inline
def is_point(it: Record) -> bool:
    """Whether a detection is strong, and shows no width."""
    has_width = it.range_spread_m > 0 or it.rate_spread_mps > 0 or it.is_part
    return it.snr > _POINT_SNR and not has_width


@inline
def angle_std(sine: float, sine_variance: float) -> float:
    """The deviation of an angle from that of its sine. It stays finite at endfire."""
    deviation = math.sqrt(min(sine_variance, 1e4))
    return min(deviation / math.sqrt(max(1 - sine**2, 0.0) + deviation + 1e-30), math.pi)


@inline
def no_values() -> Values:
    """What the caller sees when nothing was found."""
    nan = math.nan
    return False, nan, nan, nan, nan, nan, nan, nan


@helper
def values_of(it: Record) -> Values:
    """A detection as the caller sees it. Its deviations cover noise and spread."""
    has_angle = math.isfinite(it.sine_std)
    return (
        True,
        math.asin(clamp(it.sine, -1.0, 1.0)) if has_angle else math.nan,
        it.range_m,
        it.rate_mps,
        10 * math.log10(it.snr_per_sample),
        angle_std(it.sine, it.sine_std**2 + it.sine_spread**2) if has_angle else math.inf,
        math.sqrt(it.range_std_m**2 + it.range_spread_m**2),
        math.sqrt(it.rate_std_mps**2 + it.rate_spread_mps**2),
    )


@kernel
def read_detection(lists: Records, index: int) -> tuple[Values, bool, int]:
    """One entry of the list, whether the frame is clipped, and a FIT_ value."""
    found = lists[0]
    if index >= found.count:
        return no_values(), found.is_clipped, FIT_UNKNOWN
    return values_of(found.items[index]), found.is_clipped, found.items[index].fit


@kernel
def ask_for_strongest(
    lists: Records, most: int, near_m: float, far_m: float, low_mps: float, high_mps: float
) -> None:
    """Ask for the strongest echoes within two ranges and two range rates."""
    found = lists[0]
    found.min_range_m, found.max_range_m = near_m, far_m
    found.min_rate_mps, found.max_rate_mps = low_mps, high_mps
    found.most, found.focus_from_m, found.focus_to_m = most, math.nan, math.nan
