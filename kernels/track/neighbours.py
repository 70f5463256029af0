"""What other users' tracks say of an echo: two users seldom share one."""

import math

from ..runtime.jit import Record, Records, helper, inline
from .geometry import gap_to_box, line_of_sight, motion_at, norm
from .state import MAX_HYPOTHESES

OWN_ECHO_M, _OWN_ECHO_MPS = 0.7, 1.0  # from a user's prediction
_FRESH_PERIODS = 2.5
_SHARED_VEHICLE = 0.08  # the odds that a user rides with one who is there anyway
_RIDES_WITHIN_M, _RIDES_WITHIN_S = 0.3, 0.04  # their frames are not at the same instant


@inline
def publish(track: Record, neighbours: Records, row: int) -> None:
    """Show a user's hypotheses to the others."""
    for k in range(MAX_HYPOTHESES):
        it, hypothesis, body = neighbours[k, row], track.hypotheses[k], track.body
        if k >= track.count:
            it.time_s = math.nan
            continue
        if hypothesis.has_swerved and hypothesis.point >= 0:
            it.swerve_x, it.swerve_y = it.x, it.y
        it.time_s, it.own_share, it.share = (
            hypothesis.seen_s,
            hypothesis.own_share,
            hypothesis.share,
        )
        it.x, it.y, it.vx, it.vy = motion_at(hypothesis, hypothesis.seen_s)
        it.is_passenger = track.is_passenger
        it.axis_x, it.axis_y = body.axis_x, body.axis_y
        it.length_m, it.width_m = body.length_m * (k == 0), body.width_m * (k == 0)


@inline
def is_fresh(rules: Record, it: Record, time_s: float) -> bool:
    """Whether a neighbour has been seen of late."""
    return abs(time_s - it.time_s) < _FRESH_PERIODS * rules.period_s


@inline
def _gap(it: Record, time_s: float, x_m: float, y_m: float) -> float:
    age_s = time_s - it.time_s
    return gap_to_box(it, x_m - it.x - it.vx * age_s, y_m - it.y - it.vy * age_s)


@inline
def find_owners(rules: Record, neighbours: Records, work: Record) -> None:
    """For each point, the nearest other user who is predicted right there and so fast."""
    for row in range(neighbours.shape[1]):
        it = neighbours[0, row]
        if not (is_fresh(rules, it, work.time_s) and row != work.row and it.share > 0.5):
            continue
        for n in range(work.n_points):
            point = work.points[n]
            gap_m = _gap(it, work.time_s, point.x, point.y)
            reach_m = OWN_ECHO_M + 3 * math.sqrt(min(point.across_noise, 0.25))
            if gap_m < min(reach_m, point.owner_gap_m):
                slip_mps = abs(it.vx * point.sine + it.vy * point.cosine - point.rate_mps)
                if slip_mps < _OWN_ECHO_MPS + 3 * math.sqrt(point.rate_noise + point.rate_spread):
                    point.owner, point.owner_gap_m = row, gap_m


@helper
def is_anothers(neighbours: Records, work: Record, point: Record, own_gap_m: float) -> bool:
    """Whether a point lies nearer to another user than to this one, who does not ride with it.

    Two ride together if one was on the other when last seen, or where the other then swerved.
    """
    if point.is_companions:
        return True
    if point.owner < 0 or own_gap_m < point.owner_gap_m + 0.2:
        return False
    own, other = neighbours[0, work.row], neighbours[0, point.owner]
    is_alongside = norm(own.vx - other.vx, own.vy - other.vy) < _OWN_ECHO_MPS
    if (
        is_alongside
        and other.length_m > 0
        and _gap(other, own.time_s, own.x, own.y) < _RIDES_WITHIN_M
    ):
        return False
    parted_m = norm(other.swerve_x - own.x, other.swerve_y - own.y)
    return not parted_m < _RIDES_WITHIN_M + _RIDES_WITHIN_S * norm(own.vx, own.vy)


@helper
def log_vacancy(rules: Record, neighbours: Records, work: Record, hypothesis: Record) -> float:
    """The log-probability that no other user has this hypothesis's echo, or else shares it."""
    x_m, y_m, vx, vy = motion_at(hypothesis, work.time_s)
    sine, cosine, _ = line_of_sight(x_m, y_m)
    taken = 0.0
    for k in range(MAX_HYPOTHESES):
        for row in range(neighbours.shape[1]):
            it = neighbours[k, row]
            if is_fresh(rules, it, work.time_s) and row != work.row and it.own_share > taken:
                slip_mps = abs((it.vx - vx) * sine + (it.vy - vy) * cosine)
                if slip_mps < _OWN_ECHO_MPS and _gap(it, work.time_s, x_m, y_m) < 0.5 * OWN_ECHO_M:
                    taken = it.own_share
    return math.log(1 - (1 - _SHARED_VEHICLE) * min(taken, 1.0))
