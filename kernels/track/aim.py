"""Where a track says that its user is, at any instant."""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline, kernel
from . import imm
from .antenna import offset, offset_variance
from .body import centre_variance
from .geometry import line_of_sight, motion_at, norm, step_to
from .outcome import told_status
from .state import State
from .three_point import position_at
from .time_stamps import track_at
from .weights import leader_is_null

HINT_STD_BEAMS = 0.5
_NOTABLE_DOUBT = 0.05  # a share so large of other hypotheses widens the deviation
_ELSEWHERE_BEAMS = 3.0  # how far off the user is taken to be, if it is none of them
_TURNING_MPS = 3.0  # from this speed on, a body turns with its velocity between scans


@helper
def aim(rules: Record, track: Record, time_s: float) -> float:
    """The angle of the antenna, within ±π/2, since the array cannot point behind itself."""
    if leader_is_null(track) or not rules.has_angles:
        return math.asin(track.hint.sine)
    leader, body = track.hypotheses[0], track.body
    x_m, y_m, vx, vy = motion_at(leader, time_s)
    if not rules.uses_imm and track.history.count:
        x_m, y_m = position_at(track.history, leader.belief_s + step_to(leader, time_s))
    elif _has_body(track):
        speed, axis_x, axis_y = norm(vx, vy), body.axis_x, body.axis_y
        if body.has_heading and speed > _TURNING_MPS:
            axis_x, axis_y = vx / speed, vy / speed
        dx, dy = offset(track.antenna, axis_x, axis_y)
        x_m, y_m = x_m + dx, y_m + dy
    return clamp(math.atan2(x_m, y_m), -math.pi / 2, math.pi / 2)


@kernel
def beam_angle(state: State, row: int, time_s: float) -> float:
    """Where to point."""
    return aim(state.rules[0], track_at(state, row, time_s), time_s)


@kernel
def beam_angle_std(state: State, row: int, time_s: float) -> float:
    """Its deviation: from the filter, the antenna's place, and doubts of identity or radio."""
    rules, track, belief = state.rules[0], track_at(state, row, time_s), state.work[0].query
    if not rules.has_angles:
        return math.pi
    per_beam = track.hint.beam / math.sqrt(1.001 - track.hint.sine**2)
    misled = state.lists[0].is_misleading * _ELSEWHERE_BEAMS * per_beam
    if leader_is_null(track):
        return min(norm(HINT_STD_BEAMS * per_beam, misled), math.pi)
    if not rules.uses_imm:
        return math.nan
    leader = track.hypotheses[0]
    x_m, y_m, _, _ = motion_at(leader, time_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    imm.predict(leader.belief, abs(step_to(leader, time_s)), belief)
    variance = imm.deviation(belief, 0, cosine, -sine) ** 2
    if _has_body(track):
        variance += offset_variance(track.antenna, track.body, cosine, -sine)
        variance += centre_variance(track.body, cosine, -sine)
    else:
        variance += leader.across_spread
    variance = variance / range_m**2 + misled**2
    if leader.share < 1 - _NOTABLE_DOUBT:
        variance += track.null_share * (_ELSEWHERE_BEAMS * per_beam) ** 2
        for k in range(1, track.count):
            other_x, other_y, _, _ = motion_at(track.hypotheses[k], time_s)
            apart = math.atan2(other_x, other_y) - math.atan2(x_m, y_m)
            variance += track.hypotheses[k].share * apart**2
    return min(math.sqrt(variance), math.pi)


@kernel
def filtered_state(state: State, row: int, time_s: float) -> tuple[int, tuple[float, ...]]:
    """The status, and the numbers of a `Track`."""
    rules, track, belief = state.rules[0], track_at(state, row, time_s), state.work[0].query
    x = y = vx = vy = x_std = y_std = vx_std = vy_std = math.nan
    heading = length = width = range_m = rate = math.nan
    if not leader_is_null(track):
        leader, body = track.hypotheses[0], track.body
        motion = motion_at(leader, time_s)
        sine, cosine, range_m = line_of_sight(motion[0], motion[1])
        rate, length, width = motion[2] * sine + motion[3] * cosine, 0.0, 0.0
        if rules.has_angles:
            x, y, vx, vy = motion
            imm.predict(leader.belief, abs(step_to(leader, time_s)), belief)
            # The middle of what can be seen of an object is not quite its centre.
            unseen = 0.25 * leader.along_spread, 0.03 * leader.across_spread
            x_std = norm(imm.deviation(belief, 0, 1.0, 0.0), _resolved(unseen, sine, cosine))
            y_std = norm(imm.deviation(belief, 0, 0.0, 1.0), _resolved(unseen, cosine, sine))
            vx_std, vy_std = imm.deviation(belief, 2, 1.0, 0.0), imm.deviation(belief, 2, 0.0, 1.0)
            if body.family == leader.family and body.has_heading:
                heading, length, width = (
                    math.atan2(body.axis_x, body.axis_y),
                    body.length_m,
                    body.width_m,
                )
            elif _has_body(track):
                length, width = max(body.length_m, body.width_m), min(body.length_m, body.width_m)
    deviations = x_std, y_std, vx_std, vy_std
    status = told_status(track.status, state.lists[0])
    return status, (x, y, vx, vy, *deviations, heading, length, width, range_m, rate)


@inline
def _has_body(track: Record) -> bool:
    return track.body.is_extended and track.body.family == track.hypotheses[0].family


@inline
def _resolved(variances: tuple[float, float], along: float, across: float) -> float:
    return math.sqrt(variances[0] * along**2 + variances[1] * across**2)
