"""Which hypothesis leads, and how surely.

A hypothesis's weight is history. Its bias is what may yet change: that it has not moved, is faint
beside its rivals, is tentative, or is another user's.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline
from . import imm
from .geometry import line_of_sight, motion_at
from .hints import hint_fit
from .neighbours import log_vacancy

SURE = 0.85  # the share from which a user counts as tracked
CONFIRMED_HITS = 3
LATE_ODDS = 1.5  # against a tentative echo that was not there at the hint's time

# Streets hold some 25 static echoes for each that moves. With no range to go by, rooms hold more.
_STATIC_ODDS, _STATIC_ANYWHERE_ODDS, _KNOWN_CLUTTER_ODDS = 3.3, 4.5, 6.0
_WEAKER_DB, _ODDS_PER_DB = 12.0, 0.25  # from a pedestrian's echo to a car's, all are as likely
_MOST_WEAKER_ODDS = 4.0  # the user may have been heard only in a sidelobe
_MOVER_ODDS_PER_DB, _STATIC_ODDS_PER_DB = 0.3, 0.03  # with no range, the strongest mover is meant
_MISSED_ODDS_PER_S, _MOST_MISSED_ODDS = 5.0, 3.0  # a tentative echo that is gone was a false alarm
_FAINT_DB, _FAINT_ODDS = 17.0, 3.5  # and so may be one that barely passed the threshold
_INCUMBENT_ODDS = 2.0
_SEARCHED_ODDS = 1.6  # against the null hypothesis, once its whole time has passed in vain


@inline
def static_odds(hint: Record, point: Record) -> float:
    """The log-odds against a first echo, for as long as it does not move."""
    if point.is_moving:
        return 0.0
    if point.is_clutter:
        return _KNOWN_CLUTTER_ODDS
    return _STATIC_ANYWHERE_ODDS if math.isnan(hint.range_m) else _STATIC_ODDS


@inline
def log_sum(first: float, second: float) -> float:
    """The weight of either of two hypotheses."""
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@inline
def leader_is_null(track: Record) -> bool:
    """Whether no echo is likelier the user's than none."""
    return track.count == 0 or track.hypotheses[0].share < track.null_share


@helper
def rank(rules: Record, neighbours: Records, track: Record, work: Record) -> None:
    """Set the biases and shares, and put the likeliest hypothesis first."""
    hypotheses, hint = track.hypotheses, track.hint
    null = track.null_weight
    if hint.is_open:
        null -= _SEARCHED_ODDS * clamp((work.time_s - hint.time_s) / rules.lost_after_s, 0.0, 1.0)
    for k in range(track.count):
        _trace_back(rules, hint, hypotheses[k])
        hypotheses[k].bias = _own_bias(track, hypotheses[k])
    track.null_share = _share_out(track, null)
    for k in range(track.count):
        hypotheses[k].own_share = hypotheses[k].share
    if hint.is_open and track.count > 1:
        least = 0.0  # another user's echo gives way to a rival, and never to the null hypothesis
        for k in range(track.count):
            first = 0  # of its family, which fares as one
            while hypotheses[first].family != hypotheses[k].family:
                first += 1
            vacancy = log_vacancy(rules, neighbours, work, hypotheses[first])
            hypotheses[k].bias += vacancy
            least = min(least, vacancy)
        track.null_share = _share_out(track, null + least)
    for k in range(1, track.count):
        while k and _standing(track, hypotheses[k]) > _standing(track, hypotheses[k - 1]):
            work.next[0] = hypotheses[k]
            hypotheses[k] = hypotheses[k - 1]
            hypotheses[k - 1] = work.next[0]
            k -= 1


@helper
def _standing(track: Record, it: Record) -> tuple[float, float]:
    """Its family's share, then its own: first which object is the user, then where that is."""
    of_family = 0.0
    for other in track.hypotheses[: track.count]:
        of_family += other.share * (other.family == it.family)
    return of_family, it.share


@inline
def close_hint(rules: Record, track: Record, time_s: float) -> None:
    """End the contest once the hint is old. The doubt that is left stays, as the null's share.

    With no range it goes on for as long as nothing moves. With no angle either it never ends, so
    that a track that has slipped onto the user's multipath finds its way back.
    """
    hint, leader = track.hint, track.hypotheses[0]
    if not hint.is_open or time_s - hint.time_s < rules.lost_after_s or leader_is_null(track):
        return
    if math.isnan(hint.range_m) and not leader.has_moved:
        return
    if hint.is_blind:
        if hint.weight == 0:  # from now on a challenger must be clearly stronger
            hint.weight = -_INCUMBENT_ODDS
            for k in range(track.count):
                track.hypotheses[k].weight -= _INCUMBENT_ODDS * (
                    track.hypotheses[k].family != leader.family
                )
        return
    hint.is_open, doubt, kept = False, track.null_share, 0
    for k in range(track.count):
        it = track.hypotheses[k]
        if it.family == leader.family:
            it.weight, it.static_odds, it.is_late = math.log(it.share + 1e-300), 0.0, False
            track.hypotheses[kept] = it
            kept += 1
        elif it.has_moved or not leader.has_moved or it.share > 1 - SURE:  # not each of many poles
            doubt += it.share
    track.count, track.null_weight = kept, math.log(min(doubt, 0.4 * leader.share) + 1e-300)


@inline
def _trace_back(rules: Record, hint: Record, it: Record) -> None:
    """Once a late echo's velocity is known, see where it was at the hint's time."""
    if not (it.is_late and it.hits >= CONFIRMED_HITS):
        return
    it.is_late = False
    if it.has_moved and it.born_s > hint.time_s:
        place = motion_at(it, it.belief_s)
        sine, cosine, _ = line_of_sight(place[0], place[1])
        along_mps = imm.deviation(it.belief, 2, sine, cosine)
        across_mps = imm.deviation(it.belief, 2, cosine, -sine)
        fit = hint_fit(rules, hint, it.belief_s - hint.time_s, place, along_mps, across_mps)
        it.weight, it.hint_fit = it.weight + fit - it.hint_fit, fit


@inline
def _own_bias(track: Record, it: Record) -> float:
    bias = -it.static_odds * (not it.has_moved) - LATE_ODDS * it.is_late
    if it.hits < CONFIRMED_HITS:
        bias -= min(_MISSED_ODDS_PER_S * max(it.looked_s - it.seen_s, 0.0), _MOST_MISSED_ODDS)
        bias -= _FAINT_ODDS * (it.snr_db < _FAINT_DB)
    weaker_db = 0.0
    for k in range(track.count):
        other = track.hypotheses[k]
        if other.family != it.family and other.has_moved == it.has_moved:
            is_rival = other.weight > it.weight - 2 or math.isnan(track.hint.range_m)
            weaker_db = max(weaker_db, (other.snr_db - it.snr_db) * is_rival)
    if math.isnan(track.hint.range_m):
        return bias - weaker_db * (_MOVER_ODDS_PER_DB if it.has_moved else _STATIC_ODDS_PER_DB)
    return bias - clamp(_ODDS_PER_DB * (weaker_db - _WEAKER_DB), 0.0, _MOST_WEAKER_ODDS)


@helper
def _share_out(track: Record, null: float) -> float:
    """Turn weights and biases into shares. Returns the null hypothesis's."""
    top = null
    for k in range(track.count):
        top = max(top, track.hypotheses[k].weight + track.hypotheses[k].bias)
    total = null = math.exp(null - top)
    for k in range(track.count):
        it = track.hypotheses[k]
        it.share = math.exp(it.weight + it.bias - top)
        total += it.share
    for k in range(track.count):
        track.hypotheses[k].share /= total
    return null / total
