"""Predict each hypothesis, and say what to ask of sensing."""

import math

from ..detect.detections import MAX_DETECTIONS
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, inline
from . import imm
from .geometry import line_of_sight, motion_at, step_to
from .hints import range_reach_m
from .state import TRACKING

_GATE_SIGMAS, _GATE_MARGIN_M = 3.5, 0.5
_BODY_MARGIN_M = 3.0  # for parts of a body that have not been seen yet
_ROW_REACH = 0.35  # rows; the prediction's deviation must be within it
_USUAL_DETECTIONS = 10


@inline
def predict(track: Record, work: Record) -> None:
    """Fill `work.priors`."""
    for k in range(track.count):
        it = track.hypotheses[k]
        imm.predict(it.belief, max(step_to(it, work.time_s), 0.0), work.priors[k])


@inline
def set_gate(rules: Record, track: Record, work: Record, found: Record) -> None:
    """Every range that the user can have reached, with a focus on where it is expected."""
    near_m, far_m, focus_from_m, focus_to_m = math.inf, -math.inf, math.inf, -math.inf
    for k in range(track.count):
        it, prior = track.hypotheses[k], work.priors[k]
        x_m, y_m, _, _ = motion_at(it, work.time_s)
        sine, cosine, range_m = line_of_sight(x_m, y_m)
        _, variance = imm.mode_moments(prior, imm.JUMP, 0, sine, cosine)
        _, sideways = imm.mode_moments(prior, imm.JUMP, 0, cosine, -sine)
        size_m = _GATE_MARGIN_M + 2 * math.sqrt(it.along_spread)
        reach_m = _GATE_SIGMAS * math.sqrt(variance) + 4.5 * sideways / range_m * rules.has_angles
        reach_m = size_m + max(reach_m, _BODY_MARGIN_M * rules.sees_bodies)
        near_m, far_m = min(near_m, range_m - reach_m), max(far_m, range_m + reach_m)
        focus_from_m = min(focus_from_m, range_m - size_m)
        focus_to_m = max(focus_to_m, range_m + size_m)
    hint = track.hint
    if hint.is_open and math.isnan(hint.range_m):
        near_m, far_m, focus_from_m, focus_to_m = 0.0, math.inf, 0.0, math.inf
    elif hint.is_open:
        travel_m = rules.max_speed_mps * abs(work.time_s - hint.time_s)
        reach_m, likely_m = range_reach_m(hint) + travel_m, hint.range_slack_m + 0.3 * travel_m
        near_m, far_m = min(near_m, hint.range_m - reach_m), max(far_m, hint.range_m + reach_m)
        if track.status != TRACKING:
            focus_from_m = min(focus_from_m, hint.range_m - likely_m)
            focus_to_m = max(focus_to_m, hint.range_m + likely_m)
    found.most = MAX_DETECTIONS if track.body.is_extended else _USUAL_DETECTIONS
    if rules.takes_strongest:
        near_m, far_m, focus_from_m, found.most = 0.0, math.inf, math.nan, 1
    found.min_range_m = clamp(near_m, rules.min_range_m, rules.max_range_m)
    found.max_range_m = clamp(far_m, rules.min_range_m, rules.max_range_m)
    found.min_rate_mps, found.max_rate_mps = -rules.max_speed_mps, rules.max_speed_mps
    found.focus_from_m, found.focus_to_m = focus_from_m, focus_to_m


@inline
def one_row_will_do(rules: Record, track: Record, work: Record, found: Record) -> bool:
    """Whether the user is steady, and its range rate known to a small part of a Doppler bin."""
    if not (rules.uses_imm and track.status == TRACKING and track.count == 1):
        return False
    prior = work.priors[0]
    sine, cosine, _ = line_of_sight(prior.mean[imm.MANOEUVRE, 0], prior.mean[imm.MANOEUVRE, 1])
    found.row_rate_mps, variance = imm.mode_moments(prior, imm.MANOEUVRE, 2, sine, cosine)
    variance += track.hypotheses[0].rate_spread
    return not track.hint.is_open and variance < (_ROW_REACH * rules.row_mps) ** 2
