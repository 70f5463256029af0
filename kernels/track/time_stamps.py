"""Which time stamps a track takes.

One that repeats or runs backward is refused. A leap forward may be a pause or a glitch, so it is
taken, with a spare copy of the track to return to. A clock that restarts is followed in the end.
"""

import math

from ..runtime.jit import Record, helper
from .tracks import ACQUIRING, Book, prefers_spare

_LEAP_PERIODS = 2.5
_SPARE_FRAMES = 5
_REWINDS_TO_FOLLOW = 5


@helper
def admit(book: Book, row: int, time_s: float, look_sine: float) -> bool:
    """Move a track's clock to `time_s`, or refuse to."""
    track, rules = book.tracks[row], book.rules
    if not abs(time_s) < 1e15:
        return False
    if not track.has_clock:
        _start_clock(track, time_s)
        return True
    if prefers_spare(track, book.spares[row], time_s):
        book.tracks[row] = book.spares[row]
    step_s = time_s - track.frame_s
    if step_s <= 0 and not _has_restarted(track, time_s, -step_s > rules.lost_after_s):
        return False
    track.has_leapt = False
    if track.spare_frames:
        track.spare_frames -= 1
    elif not 0 < step_s <= _LEAP_PERIODS * rules.period_s:
        book.spares[row] = track
        track.spare_frames, track.has_leapt = _SPARE_FRAMES, True
    if step_s <= 0 or step_s > max(rules.lost_after_s, _LEAP_PERIODS * rules.period_s):
        _forget(track, look_sine)
    if step_s <= 0:
        _start_clock(track, time_s)
    track.frame_s, track.rewinds = time_s, 0
    return True


@helper
def _start_clock(track: Record, time_s: float) -> None:
    track.has_clock, track.frame_s, track.seen_s, track.budget_s = True, time_s, time_s, -math.inf


@helper
def _has_restarted(track: Record, time_s: float, is_far_back: bool) -> bool:
    follows = track.rewinds > 0 and time_s > track.rewind_s
    track.rewinds = (track.rewinds + 1 if follows else 1) if is_far_back else 0
    track.rewind_s = time_s
    return track.rewinds >= _REWINDS_TO_FOLLOW


@helper
def _forget(track: Record, look_sine: float) -> None:
    """Too long has passed for the prediction to hold: start again from where the beam points."""
    track.status, track.is_located, track.history.count = ACQUIRING, False, 0
    track.hint_sine, track.hint_range_m = look_sine, math.nan
