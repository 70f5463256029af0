"""Turn the likeliest branches into the next hypotheses, and update their filters."""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline
from . import body as bodies
from . import imm
from .antenna import forget_antenna, learn_antenna, turn_frame
from .geometry import cross_range, half_size, line_of_sight, motion_at, norm, resolve
from .heading import bend, steer
from .members import is_limb, mark_members
from .points import credible_level_db, observation, transmit_gain
from .scoring import MASK_BEAMS, MASK_BINS
from .state import MAX_HYPOTHESES
from .weights import CONFIRMED_HITS, log_sum, static_odds

_PRUNED_ODDS = 8.0  # behind the best branch
_UNLIKELY = 0.05  # a branch with less of a chance does not keep a new hypothesis from its point
_LEVEL_SHARE, _SPREAD_SHARE = 0.25, 0.15  # of each echo in what is usual
_STILL_DB, _PROVEN_HITS = 0.75, 20  # what a young mover loses in a frame in which it does not move
_MOVED_M, _STILL_HITS = 0.5, 8
_BODY_RATE_MPS = 0.5
_EDGE_SLOTS = 3  # with fewer idle slots, a look at the centre is one that an edge lacks
_REFOUND_ODDS = 5.0  # against a report that came while the user was hidden, once it is back


@inline
def update_hypotheses(rules: Record, neighbours: Records, track: Record, work: Record) -> None:
    """Keep the best branches. Those that take the same object become one."""
    count, top, has_primary = 0, -math.inf, False
    while count < MAX_HYPOTHESES:
        best = _best_branch(work)
        if best < 0:
            break
        it, child = work.branches[best], work.next[count]
        top, it.is_done = max(top, it.weight + it.bias), True
        if it.weight + it.bias < top - _PRUNED_ODDS:
            break
        it = _elder_of(track, work, it)
        if it.parent < 0:
            _begin(rules, track, work, it, child)
        else:
            work.next[count] = track.hypotheses[it.parent]
            child.point, child.weight, child.is_masked = it.point, it.weight, False
        count += 1
        if it.point >= 0 and it.is_masked:
            _hide(rules, work, it, child)
        elif it.point >= 0:
            # The leader's echo is read with its limbs and its body; a rival's is one point.
            is_primary = not has_primary and (it.parent == 0 or (it.parent < 0 and count == 1))
            has_primary |= is_primary
            _take(rules, neighbours, track, work, it, child, is_primary)
        _absorb(rules, track, work, it, child)
        _note_look(rules, work, child)
    _bequeath(track, work, count)
    track.count = 0
    for k in range(count):
        if k == 0 or work.time_s - max(work.next[k].seen_s, track.resumed_s) < rules.lost_after_s:
            track.hypotheses[track.count] = work.next[k]
            track.count += 1


@inline
def _best_branch(work: Record) -> int:
    best, weight = -1, -math.inf
    for k in range(work.n_branches):
        it = work.branches[k]
        if not it.is_done and it.weight + it.bias > weight:
            best, weight = k, it.weight + it.bias
    return best


@inline
def _bequeath(track: Record, work: Record, count: int) -> None:
    """A branch that finds no room leaves its weight to its family, which is no less likely."""
    for it in work.branches[: work.n_branches]:
        for heir in work.next[:count]:
            if not it.is_done and it.parent >= 0:
                it.is_done = heir.family == track.hypotheses[it.parent].family
                if it.is_done:
                    heir.weight = log_sum(heir.weight, it.weight)


@inline
def _elder_of(track: Record, work: Record, it: Record) -> Record:
    """In place of a new hypothesis, the one that already follows its point, if there is any.

    One that has had a single echo can reach anywhere, so it must fit the hint as well.
    """
    if it.parent < 0:
        for k in range(work.n_branches):
            other = work.branches[k]
            is_as_likely = other.weight > it.weight - 1
            follows = other.parent >= 0 and other.point == it.point and not other.is_masked
            follows = follows and (track.hypotheses[other.parent].hits > 1 or is_as_likely)
            if follows and other.chance > _UNLIKELY and not other.is_done:
                other.is_done, it.is_done = True, False
                return other
    return it


@inline
def _begin(rules: Record, track: Record, work: Record, it: Record, child: Record) -> None:
    point = work.points[it.point]
    track.n_families += 1
    child.family, child.point, child.weight = track.n_families, it.point, it.weight
    child.hits = child.frames_alone = 0
    child.has_moved = child.is_masked = child.is_settling = child.has_swerved = False
    child.is_late = work.time_s - track.hint.time_s > 0.5 * rules.period_s
    child.born_s = child.seen_s = child.looked_s = child.belief_s = work.time_s
    child.hint_fit, child.static_odds = it.hint_fit, static_odds(track.hint, point)
    child.first_x, child.first_y = point.x, point.y
    child.snr_db, child.level_db = 10 * math.log10(point.snr), credible_level_db(point)
    child.along_spread = child.across_spread = child.rate_spread = 0.0
    imm.start(child.belief, observation(point, child), rules.max_speed_mps)


@helper
def _take(
    rules: Record,
    neighbours: Records,
    track: Record,
    work: Record,
    it: Record,
    child: Record,
    is_primary: bool,
) -> None:
    """Update a hypothesis with its point."""
    anchor = point = work.points[it.point]
    body, step_s = track.body, work.time_s - child.seen_s
    child.has_moved |= anchor.is_moving
    last_x, last_y, _, _ = imm.extrapolate(child.belief, 0.0)
    if it.parent >= 0:
        child.belief, child.belief_s = work.priors[it.parent], work.time_s
    if is_primary:
        if body.family != child.family:
            bodies.forget_body(body, child.family)
            forget_antenna(track.antenna)
        centre, level_db = imm.extrapolate(child.belief, 0.0), child.level_db
        evidence = mark_members(neighbours, body, work, anchor, centre, child.has_moved, level_db)
        bodies.count_evidence(
            rules, body, min(evidence, 0.0) if anchor.is_blend else evidence, work
        )
        point = _centroid(work, anchor, body.is_extended)
    is_new_period = it.parent < 0 or step_s > bodies.SCAN_PERIODS * rules.period_s
    if is_primary and body.is_extended:
        _take_body(rules, track, work, anchor, child, it.parent < 0)
    else:
        if it.parent >= 0:
            imm.update(child.belief, observation(point, child))
        if not (anchor.is_blend or (body.is_extended and body.family == child.family)):
            _learn_spread(child, point)
    if is_primary and is_new_period and not body.is_extended:  # a body turns after its scan
        turn_frame(track.antenna, steer(body, child.belief, step_s))
    if is_new_period or not body.is_extended:
        _learn_level(work, child, anchor, point)
    if track.hint.is_rescue and child.hits >= CONFIRMED_HITS and child.born_s < track.hint.time_s:
        track.hint.is_rescue, child.weight = False, child.weight + _REFOUND_ODDS
    jumped = child.belief.probability[imm.JUMP] > 0.5
    child.has_swerved = (jumped and not child.is_settling) or step_s > 1.5 * rules.period_s
    child.has_swerved |= track.searches > 0
    child.is_settling |= jumped
    child.hits, child.seen_s = child.hits + is_new_period, work.time_s
    has_hopped = norm(anchor.x - last_x, anchor.y - last_y) > _MOVED_M
    if jumped or (is_primary and body.is_extended) or (has_hopped and child.hits > _STILL_HITS):
        # Perhaps only to another part of something that stands.
        child.first_x, child.first_y = anchor.x, anchor.y
    seen = observation(anchor, child)
    error_m = math.sqrt(seen.along_variance + seen.across_variance * rules.has_angles)
    moved_m = norm(anchor.x - child.first_x, anchor.y - child.first_y)
    child.has_moved |= child.hits >= CONFIRMED_HITS and moved_m > _MOVED_M + 4 * error_m


@inline
def _take_body(
    rules: Record, track: Record, work: Record, anchor: Record, child: Record, is_first: bool
) -> None:
    body, scan = track.body, track.body.scan
    if not bodies.is_in_scan(rules, body, work.time_s):
        bodies.open_scan(body, child.belief, work.time_s, is_first)
        if body.n_scans == 0:
            turn_frame(track.antenna, steer(body, child.belief, 0.0))
            child.is_settling = True
    bodies.add_look(rules, body, work, anchor)
    seen = bodies.centre_seen(body)
    child.belief, child.belief_s = scan.prior, scan.time_s
    if scan.is_first:
        imm.start(child.belief, seen, rules.max_speed_mps)
    else:
        imm.update(child.belief, seen)
        bend(body, child.belief)
    along_m = max(half_size(body, seen.sine, seen.cosine), 0.5 * (scan.along[1] - scan.along[0]))
    across_m = max(
        half_size(body, seen.cosine, -seen.sine), 0.5 * (scan.across[1] - scan.across[0])
    )
    unseen_m = 1.0 if body.n_scans == 0 else 0.3
    child.along_spread = 0.5 * along_m**2 + unseen_m**2
    child.across_spread = 0.5 * across_m**2 + unseen_m**2
    child.rate_spread = _BODY_RATE_MPS**2 + child.across_spread * (
        body.turn_rate**2 + body.turn_variance
    )


@helper
def finish_scan(rules: Record, track: Record, is_complete: bool) -> None:
    """Learn the leader's size, heading and antenna from its scan."""
    body, leader = track.body, track.hypotheses[0]
    body.is_starved = not is_complete and track.extra_slots > rules.max_extra_slots - _EDGE_SLOTS
    bodies.close_scan(body, is_complete)
    if leader.family == body.family:
        turn_frame(track.antenna, steer(body, leader.belief, rules.period_s))
        learn_antenna(track.antenna, body, leader)


@inline
def _centroid(work: Record, anchor: Record, is_extended: bool) -> Record:
    """The limbs as one point, whose spread includes their scatter. Its level is the highest."""
    work.points[-1] = anchor
    out = work.points[-1]
    total = along = across = rate = along_2 = across_2 = rate_2 = 0.0
    for n in range(work.n_points):
        point = work.points[n]
        if point.is_member if is_extended else point.is_limb:
            if point.snr > out.snr:
                out.snr, out.level_db, out.beam_gain = point.snr, point.level_db, point.beam_gain
            dr, dc = resolve(point.x - anchor.x, point.y - anchor.y, anchor.sine, anchor.cosine)
            dv, weight = point.rate_mps - anchor.rate_mps, point.snr
            total, along, across = total + weight, along + weight * dr, across + weight * dc
            rate, rate_2 = rate + weight * dv, rate_2 + weight * (dv**2 + point.rate_spread)
            along_2 += weight * (dr**2 + point.along_spread)
            across_2 += weight * (dc**2 + point.across_spread)
    if total > anchor.snr:
        along, across, rate = along / total, across / total, rate / total
        out.x += along * anchor.sine + across * anchor.cosine
        out.y += along * anchor.cosine - across * anchor.sine
        out.sine, out.cosine, out.range_m = line_of_sight(out.x, out.y)
        out.rate_mps, out.rate_spread = anchor.rate_mps + rate, max(rate_2 / total - rate**2, 0.0)
        out.along_spread = max(along_2 / total - along**2, 0.0)
        out.across_spread = max(across_2 / total - across**2, 0.0)
    return out


@inline
def _learn_spread(child: Record, point: Record) -> None:
    share = max(_SPREAD_SHARE, 1 / (1 + child.hits))
    child.along_spread += share * (point.along_spread - child.along_spread)
    child.across_spread += share * (point.across_spread - child.across_spread)
    child.rate_spread += share * (point.rate_spread - child.rate_spread)


@inline
def _learn_level(work: Record, child: Record, anchor: Record, point: Record) -> None:
    """An echo off the beam only raises the level. A mover is as strong as its moving parts."""
    level_db = credible_level_db(point)
    if point.beam_gain > 0.25 or level_db > child.level_db:
        child.level_db += _LEVEL_SHARE * (level_db - child.level_db)
        snr = anchor.snr * (anchor.is_moving or not child.has_moved)
        for n in range(work.n_points):
            other = work.points[n]
            snr = max(snr, other.snr * (anchor.is_limb and other.is_limb and other.is_moving))
        if snr:
            child.snr_db += _LEVEL_SHARE * (10 * math.log10(snr) - child.snr_db)
        elif child.hits < _PROVEN_HITS:
            child.snr_db -= _STILL_DB


@inline
def _hide(rules: Record, work: Record, it: Record, child: Record) -> None:
    """The user is somewhere in a reflector's shadow: hold its prediction within that."""
    point, (x_m, y_m, _, _) = work.points[it.point], motion_at(child, work.time_s)
    depth_m = 0.7 * MASK_BINS * rules.range_bin_m
    width_m = 0.7 * cross_range(MASK_BEAMS * rules.receive_beam, point.cosine, point.range_m)
    along, across = resolve(x_m - point.x, y_m - point.y, point.sine, point.cosine)
    along, across = clamp(along, -depth_m, depth_m), clamp(across, -width_m, width_m)
    sine, cosine, range_m = line_of_sight(
        point.x + along * point.sine + across * point.cosine,
        point.y + along * point.cosine - across * point.sine,
    )
    variances = 0.1 * depth_m**2, 0.1 * width_m**2 + point.across_noise, rules.row_mps**2 + 0.01
    child.belief, child.belief_s = work.priors[it.parent], work.time_s
    imm.update(child.belief, imm.Observation(sine, cosine, range_m, 0.0, *variances))
    child.point, child.is_masked, child.seen_s = -1, True, work.time_s


@inline
def _absorb(rules: Record, track: Record, work: Record, it: Record, child: Record) -> None:
    """Fold the other branches that come to the same thing into `child`."""
    is_fresh = work.time_s - track.hint.time_s < 0.5 * rules.period_s
    for k in range(work.n_branches):
        other = work.branches[k]
        if not other.is_done and _is_same_object(track, work, it, child, other):
            other.is_done = True
            if other.parent >= 0:  # a bias may be lifted later, so none is made up for in weight
                child.weight = log_sum(child.weight, other.weight + min(other.bias - it.bias, 0.0))
            elif is_fresh or child.born_s < track.hint.time_s:  # the hint may fit that part better
                child.weight = max(child.weight, other.weight)


@inline
def _is_same_object(track: Record, work: Record, it: Record, child: Record, other: Record) -> bool:
    if other.is_masked != it.is_masked or (other.point < 0) != (it.point < 0):
        return False
    x_m, y_m, vx, vy = motion_at(child, work.time_s)
    if it.point < 0 or it.is_masked:
        other_x, other_y, other_vx, other_vy = motion_at(
            track.hypotheses[other.parent], work.time_s
        )
        return norm(other_x - x_m, other_y - y_m) + norm(other_vx - vx, other_vy - vy) < _MOVED_M
    anchor, point = work.points[it.point], work.points[other.point]
    return (
        other.point == it.point
        or (track.body.is_extended and anchor.is_member and point.is_member)
        or is_limb(anchor, point, vx * anchor.sine + vy * anchor.cosine, child.has_moved)
    )


@inline
def _note_look(rules: Record, work: Record, child: Record) -> None:
    if child.seen_s < work.time_s:
        x_m, y_m, _, _ = motion_at(child, work.time_s)
        if transmit_gain(rules, line_of_sight(x_m, y_m)[0] - work.beam) < 0.25:
            return
    child.looked_s = work.time_s
