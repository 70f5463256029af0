"""Which time stamps a track takes.

One that repeats or runs backward is refused. A leap forward may be a pause or a glitch, so it is
taken, with a spare copy of the track to return to. A clock that restarts is followed in the end.
"""

import math

from ..runtime.jit import Record, helper, inline
from .antenna import note_report
from .body import forget_body
from .geometry import line_of_sight, motion_at
from .hints import DEFAULT_SLACK_M, NULL_WEIGHT, open_hint
from .state import ACQUIRING, State
from .weights import leader_is_null

LONGEST_STALL_S = 10.0  # after a longer one the prediction is worth less than the last place
_LEAP_PERIODS = 2.5
_SPARE_FRAMES = 5
_REWINDS_TO_FOLLOW = 5
_ALIGNMENT_STD_BEAMS = 0.3


@inline
def track_at(state: State, row: int, time_s: float) -> Record:
    """The version of a track that `time_s` belongs to."""
    track, spare = state.tracks[row], state.spares[row]
    return spare if _prefers_spare(track, spare, time_s) else track


@inline
def admit(state: State, row: int, time_s: float, look_sine: float) -> float:
    """Move a track's clock to `time_s`. Returns the step, or NaN if the stamp is refused."""
    track, rules = state.tracks[row], state.rules[0]
    if not abs(time_s) < 1e15:
        return math.nan
    if not track.has_clock:
        _start_afresh(track, time_s)
        return 0.0
    if _prefers_spare(track, state.spares[row], time_s):
        state.tracks[row] = state.spares[row]
    step_s = time_s - track.frame_s
    if step_s <= 0 and not _has_restarted(track, time_s, -step_s > rules.lost_after_s):
        return math.nan
    track.has_leapt = False
    if track.spare_frames:
        track.spare_frames -= 1
    elif not 0 < step_s <= _LEAP_PERIODS * rules.period_s:
        state.spares[row] = track
        track.spare_frames, track.has_leapt = _SPARE_FRAMES, True
    if not 0 < step_s <= max(LONGEST_STALL_S, _LEAP_PERIODS * rules.period_s):
        _hint_last_place(track, look_sine)
        _start_afresh(track, time_s)
        return 0.0
    if step_s > max(rules.lost_after_s, _LEAP_PERIODS * rules.period_s):
        track.alive_s = track.resumed_s = time_s  # it gets as long as a new user does
        track.history.count = 0
    track.frame_s, track.rewinds = time_s, 0
    return step_s


@inline
def _prefers_spare(track: Record, spare: Record, time_s: float) -> bool:
    """Whether `time_s` belongs to the clock from before a leap, which was then a glitch."""
    return track.spare_frames > 0 and 0 < time_s - spare.frame_s < abs(time_s - track.frame_s)


@helper
def _start_afresh(track: Record, time_s: float) -> None:
    """Begin from the hint alone."""
    track.frame_s = track.alive_s = track.resumed_s = time_s
    track.has_clock, track.budget_s = True, -math.inf
    track.status, track.count, track.history.count, track.rewinds = ACQUIRING, 0, 0, 0
    track.hint.is_open, track.hint.time_s, track.hint.weight = True, time_s, 0.0
    track.null_weight, track.null_share = NULL_WEIGHT, 1.0
    forget_body(track.body, 0)
    note_report(track.antenna, time_s, track.hint.sine, _ALIGNMENT_STD_BEAMS * track.hint.beam)


@inline
def _hint_last_place(track: Record, look_sine: float) -> None:
    range_m, leader = track.hint.range_m, track.hypotheses[0]
    if not leader_is_null(track):
        x_m, y_m, _, _ = motion_at(leader, leader.seen_s)
        range_m = line_of_sight(x_m, y_m)[2]
    open_hint(track, 0.0, look_sine, range_m, DEFAULT_SLACK_M)


@inline
def _has_restarted(track: Record, time_s: float, is_far_back: bool) -> bool:
    follows = track.rewinds > 0 and time_s > track.rewind_s
    track.rewinds = (track.rewinds + 1 if follows else 1) if is_far_back else 0
    track.rewind_s = time_s
    return track.rewinds >= _REWINDS_TO_FOLLOW
