"""Looks that show whether the array mirrors angles about the look, as inverted chains can.

Each echo then fits well, but the track swerves and is soon lost. So when a track is first upset,
the look turns to and fro, and the radio's checks see whether the echo stays put. A sound array
shows that at once, and is not asked again.
"""

import math

from ..detect.detections import is_point
from ..runtime.jit import Record, inline

_STEPS = (1, 0, -1, 0, -1, 0)  # one round. A mirrored echo is better heard away from where it seems
_ROUNDS = 2  # for a user
_STEP_BEAMS, _UPSET_BEAMS = 0.3, 0.5


@inline
def next_look(rules: Record, track: Record, work: Record, found: Record, is_found: bool) -> float:
    """The sine of the test's next look, or NaN."""
    test, leader, echo = track.mirror_test, track.hypotheses[0], found.items[0]
    turn = test.n_looks % len(_STEPS)
    if not found.may_be_mirrored or track.looks_aside or track.body.is_extended:
        return math.nan
    if turn == 0:
        if not (found.count and is_point(echo) and test.n_looks < _ROUNDS * len(_STEPS)):
            return math.nan
        is_off_look = abs(echo.sine - work.beam) > _UPSET_BEAMS * rules.receive_beam
        is_upset = not is_found or (leader.point == 0 and (is_off_look or leader.is_settling))
        if not (is_upset and track.count and leader.born_s < track.budget_s):
            return math.nan
        test.sine = work.beam
        test.step = math.copysign(_STEP_BEAMS * rules.receive_beam, echo.sine - work.beam)
    test.n_looks += 1
    return test.sine + _STEPS[turn] * test.step


@inline
def end_round(test: Record) -> None:
    """A round does not outlast its period."""
    test.n_looks += -test.n_looks % len(_STEPS)
