"""One frame of one user, as in the paper's Algorithm 1.

    open_frame        predict, and say where to look
    (sensing)         transform the frame, and list its detections
    close_frame       associate, update, learn the scene, and plan the next look

A steady user's range rate is known to a small part of a bin. So the first try transforms that one
Doppler row, and the whole map is made only if the row holds no echo that is surely the user's.
"""

import math

from .detect.detections import FIT_UNKNOWN, Values, no_values
from .runtime.jit import kernel
from .schedule.grid import undo_stretch
from .schedule.looks import grant_budget, plan_look
from .schedule.turns import note_frame
from .track import gating, outcome, scene, time_stamps
from .track.aim import aim
from .track.association import branch
from .track.body import is_in_scan
from .track.neighbours import publish
from .track.state import State
from .track.update import finish_scan, update_hypotheses
from .track.weights import close_hint, rank

# What to sense for `close_frame`: nothing, nothing since the time is refused, a row, or all.
NOTHING, BAD_TIME, ONE_ROW, WHOLE_MAP = range(4)
UNDECIDED = -1  # in place of a status: sense the whole map, and call `close_frame` again

# The measurement, its FIT_ value, the status, the next angle, and whether the frame is clipped.
Outcome = tuple[Values, int, int, float, bool]


@kernel
def open_frame(state: State, row: int, time_s: float, look_rad: float, is_search: bool) -> int:
    """Take the time stamp, predict, and set the gate. Returns what to sense."""
    rules, track, work, found = state.rules[0], state.tracks[row], state.work[0], state.lists[0]
    look = math.sin(look_rad)
    work.row, work.time_s, work.beam = row, time_s, look if rules.has_angles else 0.0
    work.step_s = time_stamps.admit(state, row, time_s, look)
    if math.isnan(work.step_s):
        return BAD_TIME
    note_frame(state, row, time_s)
    if track.body.scan.is_open and not (is_search and is_in_scan(rules, track.body, time_s)):
        finish_scan(rules, track, False)
    grant_budget(rules, track, time_s, is_search)
    gating.predict(track, work)
    gating.set_gate(rules, track, work, found)
    return ONE_ROW if gating.one_row_will_do(rules, track, work, found) else WHOLE_MAP


@kernel
def close_frame(state: State, row: int, sensed: int) -> Outcome:
    """Take the user's echo from the detections. With none, the track coasts."""
    rules, track, work, found = state.rules[0], state.tracks[row], state.work[0], state.lists[0]
    neighbours, values, fit = state.neighbours, no_values(), FIT_UNKNOWN
    if sensed >= ONE_ROW:
        undo_stretch(rules, found, work.time_s)
        scene.read_points(state, track, work, found)
        branch(rules, neighbours, track, work)
        if sensed == ONE_ROW and not outcome.is_decided(track, work):
            return values, fit, UNDECIDED, 0.0, False
        update_hypotheses(rules, neighbours, track, work)
        rank(rules, neighbours, track, work)
        close_hint(rules, track, work.time_s)
        sees_static = sensed == WHOLE_MAP or abs(found.row_rate_mps) < rules.row_mps
        scene.learn_scene(rules, state.clutter, track, work, found, sees_static)
        values, fit = outcome.measurement(rules, track, work, found)
    status = outcome.settle_status(rules, track, work, values[0], sensed != BAD_TIME)
    if sensed >= ONE_ROW:
        state.wanted_s[row] = plan_look(rules, track, work, found)
        publish(track, neighbours, row)
    next_angle_rad = aim(rules, track, track.frame_s + rules.period_s)
    status = outcome.told_status(status, found)
    return values, fit, status, next_angle_rad, sensed >= ONE_ROW and found.is_clipped
