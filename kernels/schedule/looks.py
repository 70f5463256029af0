"""When a user wants an idle slot, and where that slot looks. It asks for one at a time.

In order of need: a search for a missing echo; the edges of a body; a rival hypothesis; a sweep for
a user who may have been hidden when it joined; and an early second look after a jump or an outage,
which measures the new velocity before the beam has drifted off. The rare test for mirrored angles
comes before them all.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline
from ..track import imm
from ..track.aim import aim
from ..track.body import SCAN_PERIODS
from ..track.geometry import line_of_sight, motion_at
from ..track.update import finish_scan
from ..track.weights import SURE, leader_is_null
from . import mirroring
from .edges import first_look, next_edge

_TURNAROUND_FRAMES = 2  # one on the air, and one to process it
_REACH_SIGMAS = 2.4
_HINT_REACH_BEAMS = 3.0
_INNER_LOOKS = 4  # repeated in every period of an outage; the outer ones take turns
_STRONG_DB = 36.0  # such an echo is still found between looks that lie further apart
_WIDE_STEP_BEAMS, _NARROW_STEP_BEAMS = 1.45, 0.9
_RIVAL_SHARE = 0.02
_SWEEPS, _SWEEP_BEAMS = 3, 2.0  # in a period, and their step
_DRIFT_BEAMS = 0.08  # costs 0.1 dB
_SOONEST_PERIODS = 0.06  # any sooner, and two positions say little of the velocity


@inline
def grant_budget(rules: Record, track: Record, time_s: float, is_search: bool) -> None:
    """A regular slot opens a period, with a full budget unless an outage drags on."""
    track.looks_aside &= is_search
    if not is_search and time_s - track.budget_s > 0.5 * rules.period_s:
        is_fresh = time_s - track.alive_s < 1.5 * rules.period_s
        track.extra_slots = rules.max_extra_slots if is_fresh else (rules.max_extra_slots + 1) // 2
        track.budget_s, track.searches, track.sweeps = time_s, 0, 0
        track.has_followed_lead = False
        mirroring.end_round(track.mirror_test)


@inline
def plan_look(rules: Record, track: Record, work: Record, found: Record) -> float:
    """From when the user wants its next idle slot, or inf. Sets `track.look_offset`."""
    leader, time_s = track.hypotheses[0], work.time_s
    is_found = not leader_is_null(track) and leader.seen_s == time_s
    wait_s, centre = _TURNAROUND_FRAMES * rules.frame_s, math.sin(aim(rules, track, time_s))
    sine, is_aside = mirroring.next_look(rules, track, work, found, is_found), False
    if is_found:
        track.searches = track.outer_searches = 0
    elif math.isnan(sine) and not track.looks_aside:
        sine = _search(rules, track, work, centre)
    if math.isnan(sine):
        is_aside = True
        if track.body.scan.is_open:
            sine = next_edge(rules, track.body, work)
            if math.isnan(sine) or not track.extra_slots:
                finish_scan(rules, track, math.isnan(sine))
                centre = math.sin(aim(rules, track, time_s))
    track.regular_offset = _regular_offset(rules, track, time_s, centre)
    if math.isnan(sine):
        sine = _look_at_doubt(rules, track, time_s)
    if math.isnan(sine) and not leader_is_null(track) and leader.seen_s >= track.budget_s:
        wait_s, is_aside = _second_look_s(rules, track, time_s), False
        sine = centre if wait_s < math.inf and not track.searches else math.nan
    if math.isnan(sine) or not (track.extra_slots and rules.has_angles):
        return math.inf
    track.extra_slots -= 1
    track.look_offset, track.looks_aside = sine - centre, is_aside
    return time_s + wait_s


@inline
def _regular_offset(rules: Record, track: Record, time_s: float, centre: float) -> float:
    """How far off the beam its next regular slot looks, in sin φ. After a miss, not at all."""
    x_m, y_m, _, _ = motion_at(track.hypotheses[0], time_s)
    sine = first_look(rules, track.body, x_m, y_m)
    return 0.0 if math.isnan(sine) or track.body.scan.time_s < track.budget_s else sine - centre


@inline
def _search(rules: Record, track: Record, work: Record, centre: float) -> float:
    """The sine of the next look after a miss, or NaN. They fan out as far as the user can be."""
    is_located = not leader_is_null(track)
    track.hypotheses[0].is_settling |= is_located
    if not track.has_followed_lead:  # a mover that was seen off the beam may be the user
        for n in range(work.n_points):
            point = work.points[n]
            if point.is_moving and abs(point.sine - work.beam) > 0.4 * rules.transmit_beam:
                track.has_followed_lead = True
                return point.sine
    step, n_steps = _fan(rules, track, work)
    look = track.searches - (not is_located)
    track.searches += 1
    if look > 2 * n_steps:
        return math.nan
    # The echo may only have faded. The prediction gets its second look last, a hint first.
    if look < 0 or look == 2 * n_steps:
        return centre
    if look >= _INNER_LOOKS:
        look = _INNER_LOOKS + track.outer_searches % (2 * n_steps - _INNER_LOOKS)
        track.outer_searches += track.extra_slots > 0
    return centre + _either_side(look) * step


@inline
def _fan(rules: Record, track: Record, work: Record) -> tuple[float, int]:
    """The step between looks, in sin φ, and how many steps to each side."""
    leader, is_strong = track.hypotheses[0], False
    if leader_is_null(track):
        reach = _hint_reach(rules, track.hint, work.time_s)
    else:
        x_m, y_m, _, _ = motion_at(leader, work.time_s)
        sine, cosine, range_m = line_of_sight(x_m, y_m)
        imm.predict(leader.belief, max(work.time_s - leader.belief_s, 0.0), work.query)
        _, variance = imm.mode_moments(work.query, imm.JUMP, 0, cosine, -sine)
        angle = _REACH_SIGMAS * math.sqrt(variance + 0.25 * leader.across_spread) / range_m
        reach = angle * (abs(cosine) + 0.5 * angle)
        is_strong = leader.level_db - 40 * math.log10(range_m) > _STRONG_DB
    step = rules.transmit_beam * (_WIDE_STEP_BEAMS if is_strong else _NARROW_STEP_BEAMS)
    step = min(step, 1.2 * rules.field_of_view)
    return step, math.ceil(clamp(min(reach, 1.0) / step - 0.5, 1, 1e4))


@helper
def _hint_reach(rules: Record, hint: Record, time_s: float) -> float:
    range_m = rules.max_range_m / 2 if math.isnan(hint.range_m) else hint.range_m
    travel_m = 0.5 * rules.max_speed_mps * abs(time_s - hint.time_s)
    return _HINT_REACH_BEAMS * rules.transmit_beam + travel_m / max(range_m, 1.0)


@inline
def _look_at_doubt(rules: Record, track: Record, time_s: float) -> float:
    """The sine of a rival that no beam of this period has touched, or of a sweep; or NaN."""
    hint, leader = track.hint, track.hypotheses[0]
    is_young = time_s - hint.time_s < rules.lost_after_s
    if hint.is_open and not is_young:
        return math.nan
    for k in range(0 if leader_is_null(track) else 1, track.count):
        it = track.hypotheses[k]
        if it.share > _RIVAL_SHARE and it.looked_s < track.budget_s and track.sweeps < 2 * _SWEEPS:
            track.sweeps += 1
            x_m, y_m, _, _ = motion_at(it, time_s)
            return line_of_sight(x_m, y_m)[0]
    if not hint.is_open or leader_is_null(track) or track.sweeps >= _SWEEPS:
        return math.nan
    may_be_clutter = not leader.has_moved and track.has_seen_clutter
    is_disputed = track.disputes > 0 and track.sweep_index < _SWEEPS
    if not (may_be_clutter or is_disputed or track.null_share > 1 - SURE):
        return math.nan
    step = min(_SWEEP_BEAMS * rules.transmit_beam, rules.field_of_view)
    n_steps = math.ceil(clamp(_hint_reach(rules, hint, time_s) / step - 0.5, 1, 1 / step))
    look = track.sweep_index % (2 * n_steps + 1) - 1
    track.sweeps, track.sweep_index = track.sweeps + 1, track.sweep_index + 1
    return hint.sine + (_either_side(look) * step if look >= 0 else 0.0)


@inline
def _second_look_s(rules: Record, track: Record, time_s: float) -> float:
    """How soon the velocity's uncertainty would show, or inf if not within the period."""
    leader = track.hypotheses[0]
    if not leader.is_settling:
        return math.inf
    x_m, y_m, _, _ = motion_at(leader, time_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    drift_mps = imm.deviation(leader.belief, 2, cosine, -sine) * max(abs(cosine), 0.1)
    wait_s = _DRIFT_BEAMS * rules.transmit_beam * range_m / drift_mps
    leader.is_settling = wait_s < 0.7 * rules.period_s
    if track.body.is_extended:  # its centre is less sharp, and takes a whole scan
        wait_s = 2 * SCAN_PERIODS * rules.period_s
        leader.is_settling = False
        return wait_s if time_s - track.budget_s < SCAN_PERIODS * rules.period_s else math.inf
    return max(wait_s, _SOONEST_PERIODS * rules.period_s) if leader.is_settling else math.inf


@inline
def _either_side(index: int) -> int:
    """1, −1, 2, −2, …"""
    return (index // 2 + 1) * (-1 if index % 2 else 1)
