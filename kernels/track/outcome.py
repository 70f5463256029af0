"""What a frame comes to: the user's measurement, and its status."""

import math

from ..detect.detections import FIT_BAD, FIT_UNKNOWN, Values, no_values, values_of
from ..runtime.jit import Record, inline
from .state import ACQUIRING, COASTING, LOST, MISLED, TRACKING
from .three_point import remember
from .weights import SURE, leader_is_null

_DECIDED = 0.997  # a branch with this chance need not be compared with the rest of the map


@inline
def is_decided(track: Record, work: Record) -> bool:
    """Whether one row of the map is enough: it surely holds the user, or is not meant to."""
    missed = 0.0
    for k in range(work.n_branches):
        if work.branches[k].point < 0 or work.branches[k].is_masked:
            missed += work.branches[k].chance
    return missed < 1 - _DECIDED or track.looks_aside


@inline
def measurement(rules: Record, track: Record, work: Record, found: Record) -> tuple[Values, int]:
    """The leader's echo, with deviations that cover its usual spread; and the array's fit."""
    leader = track.hypotheses[0]
    # A look aside sees echoes from outside the combiner's passband, which fit no direction in it.
    fit = found.items[0].fit if found.count else FIT_UNKNOWN
    fit = FIT_UNKNOWN if fit == FIT_BAD and (track.looks_aside or track.body.is_extended) else fit
    if leader_is_null(track) or leader.point < 0:
        return no_values(), fit
    point, work.result = work.points[leader.point], found.items[leader.point]
    result = work.result
    if point.is_limb and work.points[-1].rate_mps != point.rate_mps:
        point = work.points[-1]  # the centroid
        result.sine, result.range_m, result.rate_mps = point.sine, point.range_m, point.rate_mps
    across_m = math.sqrt(max(point.across_spread, leader.across_spread))
    result.sine_spread = max(result.sine_spread, across_m * point.cosine / point.range_m)
    result.range_spread_m = math.sqrt(max(point.along_spread, leader.along_spread))
    result.rate_spread_mps = math.sqrt(max(point.rate_spread, leader.rate_spread))
    if not rules.uses_imm:
        if not rules.takes_strongest and leader.hits == 1:
            track.history.count = 0
        remember(track.history, work.time_s, point.x, point.y)
    return values_of(result), fit


@inline
def settle_status(rules: Record, track: Record, work: Record, has_echo: bool, counts: bool) -> int:
    """The frame's status. Unless it looked aside, or does not count, that is the track's too."""
    leader, is_located = track.hypotheses[0], not leader_is_null(track)
    status = COASTING if is_located else ACQUIRING
    if not counts:
        return status
    if is_located and leader.seen_s == work.time_s:
        track.alive_s = max(track.alive_s, work.time_s)
    if has_echo:
        status = TRACKING if leader.share >= SURE else ACQUIRING
    elif work.time_s - track.alive_s > rules.lost_after_s - 1e-6 and not track.has_leapt:
        status = LOST
    if status != COASTING or not track.looks_aside:
        track.status = status
    return status


@inline
def told_status(status: int, found: Record) -> int:
    """No echo is sure while the radio has a fault that moves them all."""
    return MISLED if status == TRACKING and found.is_misleading else status
