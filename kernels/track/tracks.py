"""What is kept of each user, and where that says the user is."""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arithmetic import clamp
from ..runtime.jit import Float, Record, Records, helper, kernel
from . import imm
from .three_point import HISTORY, position_at

ACQUIRING, TRACKING, COASTING, LOST = range(4)

_LONGEST_STEP_S = 60.0  # no prediction means anything beyond it
_NEAREST_M = 0.05  # keeps angles defined at the array itself
HINT_STD_BEAMS = 0.5  # of the angle that beam alignment gives

TRACK = np.dtype(
    [
        ("status", "i8"),
        ("has_clock", "?"),  # False until its first frame
        ("is_located", "?"),  # the predictor has a position
        ("echoes", "i8"),  # taken so far
        ("frames_alone", "i8"),  # the latest ones in a row with no other echo in its gate
        ("is_settling", "?"),  # after a jump or an outage, until its velocity is known again
        ("frame_s", "f8"),  # its latest frame
        ("seen_s", "f8"),  # its latest echo, or else its first frame
        ("hint_sine", "f8"),  # from beam alignment
        ("hint_range_m", "f8"),  # NaN if not given
        ("level_db", "f8"),  # the usual SNR of its echo at 1 m, with both beams on it
        ("budget_s", "f8"),  # when this period's extra slots were granted
        ("extra_slots", "i8"),  # how many of them are left
        ("looks", "i8"),  # search looks in this period
        ("outer_looks", "i8"),  # those of them far from the prediction, over the whole outage
        ("search_offset", "f8"),  # of its next extra slot from the prediction, in sin φ
        ("has_followed_lead", "?"),
        ("has_leapt", "?"),  # its latest time stamp did, and may yet prove wrong
        ("spare_frames", "i8"),  # for how many more frames its spare copy counts
        ("rewinds", "i8"),  # consecutive frames on a clock that restarted
        ("rewind_s", "f8"),
        ("history", HISTORY),
        ("belief", imm.BELIEF),
    ],
    align=True,
)

# A track at its latest echo, and the place before its latest jump or outage; NaN for none.
# It is kept apart, so that all users can be scanned quickly.
WHEREABOUTS = np.dtype(
    [(name, "f8") for name in ("time_s", "x", "y", "vx", "vy", "swerve_x", "swerve_y")]
)


class Rules(NamedTuple):
    """The configuration, as tracking needs it."""

    uses_imm: bool
    period_s: float
    frame_s: float
    lost_after_s: float
    max_extra_slots: int
    min_range_m: float
    max_range_m: float
    max_speed_mps: float
    transmit_beam: float  # from its peak to its first null, in sin φ
    field_of_view: float  # of the combiner, to either side


class Book(NamedTuple):
    """Every user's state. A user's row is also the index of its regular slot."""

    rules: Rules
    tracks: Records  # [row] of TRACK
    spares: Records  # [row] of TRACK: as it was before a suspicious time stamp
    in_use: Records  # [row] of bool
    wanted_s: Float  # [row]: from when it wants an extra slot; inf if it does not
    whereabouts: Records  # [row] of WHEREABOUTS
    beliefs: Records  # [4] of BELIEF, as scratch


PRIOR, TRIAL, CHOSEN, QUERY = range(4)  # the uses of `Book.beliefs`


@helper
def step_since_seen(track: Record, time_s: float) -> float:
    """The time over which to predict."""
    return clamp(time_s - track.seen_s, -_LONGEST_STEP_S, _LONGEST_STEP_S)


@helper
def position(rules: Rules, track: Record, time_s: float) -> tuple[float, float]:
    """The predicted (x, y) of a located track."""
    if rules.uses_imm:
        return imm.extrapolate(track.belief, step_since_seen(track, time_s))[:2]
    return position_at(track.history, track.seen_s + step_since_seen(track, time_s))


@helper
def line_of_sight(x_m: float, y_m: float) -> tuple[float, float, float]:
    """(sin φ, cos φ, range)."""
    range_m = math.sqrt(x_m**2 + y_m**2)
    if range_m < 1e-9:
        return 0.0, 1.0, _NEAREST_M
    return x_m / range_m, y_m / range_m, max(range_m, _NEAREST_M)


@helper
def predicted_angle(rules: Rules, track: Record, time_s: float) -> float:
    """Within ±π/2, since the array cannot point behind itself."""
    if not track.is_located:
        return math.asin(track.hint_sine)
    x_m, y_m = position(rules, track, time_s)
    return clamp(math.atan2(x_m, y_m), -math.pi / 2, math.pi / 2)


@helper
def prefers_spare(track: Record, spare: Record, time_s: float) -> bool:
    """Whether `time_s` belongs to the clock from before a leap, which was then a glitch."""
    return track.spare_frames > 0 and 0 < time_s - spare.frame_s < abs(time_s - track.frame_s)


@helper
def track_at(book: Book, row: int, time_s: float) -> Record:
    """The version of a track that `time_s` belongs to."""
    track, spare = book.tracks[row], book.spares[row]
    return spare if prefers_spare(track, spare, time_s) else track


@kernel
def beam_angle(book: Book, row: int, time_s: float) -> float:
    """Where to point at any instant."""
    return predicted_angle(book.rules, track_at(book, row, time_s), time_s)


@kernel
def beam_angle_std(book: Book, row: int, time_s: float) -> float:
    """Its standard deviation. The three-point rule has none, and gives NaN."""
    rules, track = book.rules, track_at(book, row, time_s)
    if not track.is_located:
        return HINT_STD_BEAMS * rules.transmit_beam / math.sqrt(1.001 - track.hint_sine**2)
    if not rules.uses_imm:
        return math.nan
    sine, cosine, range_m = line_of_sight(*position(rules, track, time_s))
    imm.predict(track.belief, abs(step_since_seen(track, time_s)), book.beliefs[QUERY])
    return min(imm.deviation(book.beliefs[QUERY], 0, cosine, -sine) / range_m, math.pi)
