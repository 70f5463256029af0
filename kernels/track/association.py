"""Branch a user's hypotheses on a frame's points, and start new ones where the hint allows.

That an object keeps returning an echo says nothing of whose it is: a pole does so best of all. So
the branches of a hypothesis that is being followed share out its weight, and gain none. Only one
that is coasting gains, from its siblings, when an echo turns up where it alone expected one.
"""

import math

from ..runtime.jit import Record, Records, helper, inline
from .body import SCAN_PERIODS
from .geometry import motion_at, rate_error
from .hints import hint_fit
from .members import is_limb, moves_with
from .scoring import MASKED_ODDS, masks, score
from .weights import LATE_ODDS, static_odds

_STILL_HIDDEN_PER_S = 1.5  # blockages last under a second or so
_LATE_ODDS_PER_S = 0.8  # against an echo that took long to show
_MOST_REGAINED = 8.0
_SCAN_ODDS = -4.0
_ACROSS_STD_MPS = 8.0  # of a mover whose range rate alone is known


@inline
def branch(rules: Record, neighbours: Records, track: Record, work: Record) -> None:
    """Fill `work.branches`: for each hypothesis a miss, and the two points that fit it best."""
    work.n_branches = 0
    if rules.takes_strongest and work.n_points:  # whatever it is, and as if it were the first
        track.count, track.null_weight, track.hint.time_s = 0, -1e9, work.time_s
        track.hint.is_open = work.points[0].is_in_band = True
    for parent in range(track.count):
        _branch_one(rules, neighbours, track, work, parent)
    for parent in range(track.count):
        _conserve_family(track, work, parent)
    if track.hint.is_open:
        for n in range(work.n_points):
            if work.points[n].is_in_band:
                _start(rules, track, work, n)


@helper
def _branch_one(
    rules: Record, neighbours: Records, track: Record, work: Record, parent: int
) -> None:
    hypothesis = track.hypotheses[parent]
    best, second = (-math.inf, -1, False), (-math.inf, -1, False)
    has_body = track.body.is_extended and track.body.family == hypothesis.family
    is_scanning = has_body and work.time_s - hypothesis.seen_s < SCAN_PERIODS * rules.period_s
    for n in range(work.n_points):
        point = work.points[n]
        point.odds = score(rules, neighbours, track, work, parent, point)
        if is_scanning:
            centre = motion_at(hypothesis, work.time_s)
            error_mps = rate_error(point, centre, track.body.turn_rate)
            if not moves_with(point, error_mps, centre[0], centre[1]):
                point.odds = -math.inf
        if hypothesis.has_moved and masks(rules, hypothesis, point, work.time_s):
            point.odds, second = -math.inf, (MASKED_ODDS, n, True)
        elif point.odds > best[0]:
            best = point.odds, n, False
    for n in range(work.n_points):  # the runner-up is another object, not a limb of the best
        point = work.points[n]
        if point.odds > second[0] and n != best[1]:
            anchor = work.points[best[1]]
            if not is_limb(anchor, point, anchor.rate_mps, hypothesis.has_moved):
                second = point.odds, n, False
    missed = 0.0
    if is_scanning:  # one more look of the same scan opens no new question
        is_found = best[0] > _SCAN_ODDS
        best, missed = (best, -math.inf) if is_found else ((-math.inf, -1, False), 0.0)
    if is_scanning or (has_body and not second[2]):  # its other points are members
        second = -math.inf, -1, False
    top = max(best[0], second[0], missed)
    total = top + math.log(
        math.exp(missed - top) + math.exp(best[0] - top) + math.exp(second[0] - top)
    )
    weight = hypothesis.weight
    if hypothesis.looked_s > hypothesis.seen_s + 0.5 * rules.period_s:  # it is coasting
        weight += min(total, _MOST_REGAINED) - _STILL_HIDDEN_PER_S * min(
            work.step_s, rules.period_s
        )
    for odds, n, is_masked in (best, second, (missed, -1, False)):
        if odds > -math.inf:
            it = work.branches[work.n_branches]
            it.parent, it.point, it.is_masked, it.is_done = parent, n, is_masked, False
            it.chance, it.weight = math.exp(odds - total), weight + odds - total
            it.bias = hypothesis.bias
            work.n_branches += 1


@inline
def _conserve_family(track: Record, work: Record, member: int) -> None:
    """Give the branches of one family the weight that their parents had."""
    family, scale = track.hypotheses[member].family, track.hypotheses[member].weight
    before = after = 0.0
    for parent in range(track.count):
        if track.hypotheses[parent].family == family:
            before += math.exp(track.hypotheses[parent].weight - scale)
    for k in range(work.n_branches):
        if track.hypotheses[work.branches[k].parent].family == family:
            after += math.exp(work.branches[k].weight - scale)
    shift = math.log(before / after)
    for k in range(work.n_branches):
        if track.hypotheses[work.branches[k].parent].family == family:
            work.branches[k].weight += shift


@inline
def _start(rules: Record, track: Record, work: Record, n: int) -> None:
    point, hint, it = work.points[n], track.hint, work.branches[work.n_branches]
    age_s = work.time_s - hint.time_s
    rate_mps, along_std_mps, across_std_mps = 0.0, 0.0, 0.0
    if point.is_moving:
        rate_mps, along_std_mps = point.rate_mps, math.sqrt(point.rate_noise + point.rate_spread)
        across_std_mps = min(_ACROSS_STD_MPS, 0.5 * rules.max_speed_mps)
    place = point.x, point.y, rate_mps * point.sine, rate_mps * point.cosine
    it.parent, it.point, it.is_masked, it.is_done, it.chance = -1, n, False, False, 1.0
    it.hint_fit = hint_fit(rules, hint, age_s, place, along_std_mps, across_std_mps)
    it.weight = hint.weight + it.hint_fit
    it.weight -= _LATE_ODDS_PER_S * min(age_s, rules.lost_after_s) * (not hint.is_blind)
    it.bias = -static_odds(hint, point) - LATE_ODDS * (age_s > 0.5 * rules.period_s)
    it.bias += 1e-3 * math.log(point.snr)  # of equals, the stronger
    work.n_branches += 1
