"""Two users within one cell of resolution, such as a pair who walk abreast.

Their echoes blend into one that lies anywhere between them. Tracks that followed it would run
together and lose their order. So they keep the step from one to the other, which changes only on
frames that tell the two apart. A blend then measures their middle, and of two echoes each user
takes the one on its own side.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline
from .geometry import Motion, cross_range, line_of_sight, motion_at, norm, resolve
from .neighbours import OWN_ECHO_M, is_fresh
from .state import State

_CELL_BINS, _CELL_BEAMS, _PARTING_CELLS = 2.6, 0.8, 1.25
_SLIP_MPS = 1.0
_PASSING_MPS = 6.0  # any faster, and a blend is over before it can do harm
_APART_M, _APART_SHARE = 0.3, 0.4  # two echoes so far apart along the step are one each
_STEP_GAIN, _DRIFT_GAIN, _DRIFT_S = 0.6, 0.6, 0.3
JOINING_HITS = 5
_MINGLED_M, _MINGLING_MPS = 0.25, 3.0  # nearer than two people can be, and too slow to pass
_TOUCHING_M, _ABREAST_M, _TELLING_SPREAD_M = 0.4, 0.6, 0.05


@inline
def keep_company(state: State, track: Record, work: Record) -> None:
    """Find a companion, and share the points out with it."""
    rules, neighbours, company = state.rules[0], state.neighbours, track.company
    # After one echo the speed across the beam is unknown, and would pass for a step between two.
    if track.count == 0 or track.hypotheses[0].hits < 2 or track.body.is_extended:
        company.is_there = False
        return
    own = motion_at(track.hypotheses[0], work.time_s)
    company.is_there &= not track.hint.is_open  # until then, the leader may change
    if company.is_there:
        _agree(company, state.tracks[company.row].company, work.row)
        step_s, company.time_s = work.time_s - company.time_s, work.time_s
        company.dx, company.dy = (
            company.dx + company.dvx * step_s,
            company.dy + company.dvy * step_s,
        )
        company.is_there = _can_blend(rules, neighbours[0, company.row], company, own)
    for n in range(work.n_points):
        if not company.is_there and work.points[n].owner >= 0:
            _meet(rules, neighbours, track, work.points[n].owner, own, work.time_s)
    if not company.is_there or norm(company.dx, company.dy) < 1e-6:
        return
    near, far = _mark_pair(company, own, work)
    if near < 0:
        return
    first, last = work.points[near], work.points[far]
    length_m = norm(company.dx, company.dy)
    apart_m = _along_step(company, last) - _along_step(company, first)
    if apart_m < max(_APART_M, _APART_SHARE * length_m):
        _take_blend(company, work)
    elif not track.hint.is_open:
        _take_pair(company, first, last, work)


@inline
def _agree(company: Record, others: Record, row: int) -> None:
    """The companion's frames have seen the same step, the other way round."""
    if others.is_there and others.row == row and others.resolved_s > company.resolved_s:
        company.dx, company.dy, company.time_s = -others.dx, -others.dy, others.time_s
        company.dvx, company.dvy, company.resolved_s = -others.dvx, -others.dvy, others.resolved_s


@inline
def _meet(
    rules: Record, neighbours: Records, track: Record, row: int, own: Motion, time_s: float
) -> None:
    """Start from the two tracks. If they lie on each other, nothing says which is which."""
    company, other = track.company, neighbours[0, row]
    company.row, company.time_s, company.resolved_s = row, time_s, time_s - 2 * rules.period_s
    company.dx = other.x + other.vx * (time_s - other.time_s) - own[0]
    company.dy = other.y + other.vy * (time_s - other.time_s) - own[1]
    company.dvx, company.dvy = other.vx - own[2], other.vy - own[3]
    company.is_there = _can_blend(rules, other, company, own)
    is_slow = norm(company.dvx, company.dvy) < _MINGLING_MPS
    if company.is_there and is_slow and norm(company.dx, company.dy) < _MINGLED_M:
        if track.hint.is_open:
            track.is_passenger |= track.hypotheses[0].hits < JOINING_HITS
        elif not (track.is_passenger or other.is_passenger):
            track.null_weight = max(track.null_weight, track.hypotheses[0].weight - 1)
    is_one_echo = track.is_passenger and other.is_passenger > 0
    company.is_there &= norm(company.dx, company.dy) > _MINGLED_M and not is_one_echo


@helper
def _can_blend(rules: Record, other: Record, company: Record, own: Motion) -> bool:
    sine, cosine, range_m = line_of_sight(own[0], own[1])
    along_m, across_m = resolve(company.dx, company.dy, sine, cosine)
    cell = _PARTING_CELLS if company.is_there else 1.0
    age_s = company.time_s - other.time_s
    astray_m = norm(
        other.x + other.vx * age_s - own[0] - company.dx,
        other.y + other.vy * age_s - own[1] - company.dy,
    )
    return (
        is_fresh(rules, other, company.time_s)
        and other.length_m == 0
        and astray_m < 2 * OWN_ECHO_M
        and abs(along_m) < cell * _CELL_BINS * rules.range_bin_m
        and abs(across_m) < cell * cross_range(_CELL_BEAMS * rules.receive_beam, cosine, range_m)
        and norm(company.dvx, company.dvy) < _PASSING_MPS
        and abs(company.dvx * sine + company.dvy * cosine) < 2 * rules.row_mps
    )


@inline
def _mark_pair(company: Record, own: Motion, work: Record) -> tuple[int, int]:
    """Mark the pair's points. Returns the first and the last along the step, or −1."""
    x_m, y_m = own[0] + 0.5 * company.dx, own[1] + 0.5 * company.dy
    vx, vy = own[2] + 0.5 * company.dvx, own[3] + 0.5 * company.dvy
    near = far = -1
    for n in range(work.n_points):
        point = work.points[n]
        reach_m = OWN_ECHO_M + 0.5 * norm(company.dx, company.dy)
        slip_mps = abs(point.rate_mps - vx * point.sine - vy * point.cosine)
        slip_mps -= abs(company.dvx * point.sine + company.dvy * point.cosine)
        point.is_in_pair = (
            not point.is_clutter
            and norm(point.x - x_m, point.y - y_m) < reach_m + math.sqrt(point.across_spread)
            and slip_mps < _SLIP_MPS + 3 * math.sqrt(point.rate_noise + point.rate_spread)
        )
        if point.is_in_pair:
            along_m = _along_step(company, point)
            near = n if near < 0 or along_m < _along_step(company, work.points[near]) else near
            far = n if far < 0 or along_m > _along_step(company, work.points[far]) else far
    return near, far


@inline
def _along_step(company: Record, point: Record) -> float:
    return (point.x * company.dx + point.y * company.dy) / norm(company.dx, company.dy)


@inline
def _take_pair(company: Record, first: Record, last: Record, work: Record) -> None:
    middle_m = 0.5 * (_along_step(company, first) + _along_step(company, last))
    for n in range(work.n_points):
        point = work.points[n]
        if point.is_in_pair:
            point.is_companions = _along_step(company, point) > middle_m
            point.owner, point.owner_gap_m = company.row if point.is_companions else -1, 0.0
    error_x, error_y = last.x - first.x - company.dx, last.y - first.y - company.dy
    # Split echoes are too rough to give a new drift. They can show that the old one has ended.
    travel = (company.dvx**2 + company.dvy**2) * max(work.time_s - company.resolved_s, _DRIFT_S)
    gained = (error_x * company.dvx + error_y * company.dvy) / (travel + 1e-9)
    kept = clamp(1 + _DRIFT_GAIN * gained, 0.0, 1.1)
    company.dx, company.dy = company.dx + _STEP_GAIN * error_x, company.dy + _STEP_GAIN * error_y
    company.dvx, company.dvy = kept * company.dvx, kept * company.dvy
    company.resolved_s = work.time_s


@inline
def _take_blend(company: Record, work: Record) -> None:
    for n in range(work.n_points):
        point = work.points[n]
        if not point.is_in_pair:
            continue
        _stop_short(company, math.sqrt(point.along_spread + point.across_spread))
        along_m, across_m = resolve(company.dx, company.dy, point.sine, point.cosine)
        rate_mps = company.dvx * point.sine + company.dvy * point.cosine
        point.is_blend, point.owner = True, -1
        point.x, point.y = point.x - 0.5 * company.dx, point.y - 0.5 * company.dy
        point.sine, point.cosine, point.range_m = line_of_sight(point.x, point.y)
        point.rate_mps -= 0.5 * rate_mps
        point.along_noise += along_m**2
        point.across_noise += across_m**2
        point.rate_noise += rate_mps**2


@inline
def _stop_short(company: Record, spread_m: float) -> None:
    """Two who should be on each other by now, but whose echo is still wide, have fallen in step."""
    length_m, speed = norm(company.dx, company.dy), norm(company.dvx, company.dvy)
    is_wide = spread_m > max(_TELLING_SPREAD_M, 0.5 * length_m)
    if is_wide and length_m < _TOUCHING_M and 0.3 < speed < _MINGLING_MPS:
        company.dx, company.dy = (
            -_ABREAST_M * company.dvx / speed,
            -_ABREAST_M * company.dvy / speed,
        )
        company.dvx, company.dvy, company.resolved_s = 0.0, 0.0, company.time_s
