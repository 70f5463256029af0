"""How well an echo fits the hint: the coarse angle and range that the link gave."""

import math

from ..runtime.jit import Record, helper, inline
from .geometry import line_of_sight

# An echo that fits exactly has a weight of 0. The user shows none at all about once in 700 joins.
NULL_WEIGHT = -6.6
DEFAULT_SLACK_M, DEFAULT_STD_M = 3.0, 0.3  # "a few metres off"
_OFF_GRID_BEAMS = 0.12  # beyond the half step that a grid of beams leaves
_BLUNDERS, _BLUNDER_SIGMAS, _BLUNDER_BEAMS = 0.02, 3.0, 2.0  # how often it is far off, and how far
_ECHO_TO_ANTENNA_M = 0.15
_ACCELERATION_MPS2 = 2.0
_WORST_ANGLE_ALONE = -2.0  # with no range the angle is often a mere default


@helper
def open_hint(track: Record, time_s: float, sine: float, range_m: float, slack_m: float) -> None:
    """Let echoes near a place start hypotheses."""
    hint = track.hint
    hint.is_open, hint.is_rescue, hint.time_s, hint.sine = True, False, time_s, sine
    hint.range_m, hint.range_slack_m, hint.range_std_m = range_m, slack_m, DEFAULT_STD_M
    hint.is_blind, track.sweep_index = hint.is_blind and math.isnan(range_m), 0


@inline
def range_reach_m(hint: Record) -> float:
    """How far from the hint's range the user can have been."""
    return 2 * _BLUNDER_SIGMAS * _range_error_m(hint) + 1.0


@helper
def hint_fit(
    rules: Record,
    hint: Record,
    age_s: float,
    place: tuple[float, float, float, float],
    along_std_mps: float,
    across_std_mps: float,
) -> float:
    """The log-likelihood of the hint, for an echo that has this motion `age_s` after it."""
    x_m, y_m, vx, vy = place
    sine, cosine, range_m = line_of_sight(x_m - vx * age_s, y_m - vy * age_s)
    bend_m = 0.5 * _ACCELERATION_MPS2 * age_s**2 * (across_std_mps > 0)
    across_m = math.sqrt((across_std_mps * age_s) ** 2 + bend_m**2)
    fit = 0.0
    if not hint.is_blind and rules.has_angles:
        drift = across_m * max(abs(cosine), 0.3) / range_m
        slack, std = 0.5 * hint.beam, _OFF_GRID_BEAMS * hint.beam
        fit, blur = _fit(sine - hint.sine, slack, std, drift, _BLUNDER_BEAMS * hint.beam)
        fit = blur + (max(fit, _WORST_ANGLE_ALONE) if math.isnan(hint.range_m) else fit)
    if not math.isnan(hint.range_m):
        drift = math.sqrt((along_std_mps * age_s) ** 2 + bend_m**2) + 0.5 * across_m**2 / range_m
        std = math.sqrt(hint.range_std_m**2 + _ECHO_TO_ANTENNA_M**2)
        far = _BLUNDER_SIGMAS * _range_error_m(hint)
        near, blur = _fit(range_m - hint.range_m, hint.range_slack_m, std, drift, far)
        fit += near + blur
    return fit


@inline
def _range_error_m(hint: Record) -> float:
    return math.sqrt(hint.range_slack_m**2 / 3 + hint.range_std_m**2 + _ECHO_TO_ANTENNA_M**2)


@helper
def _fit(error: float, slack: float, std: float, drift: float, far: float) -> tuple[float, float]:
    """The log of a flat top with shoulders and a wide skirt; and what `drift` lowers it by."""
    variance, far_variance = std**2 + drift**2, far**2 + drift**2
    usual = 0.5 * max(abs(error) - slack, 0.0) ** 2 / variance
    usual += 0.25 * error**2 / (slack**2 + 4 * variance)
    blunder = 0.5 * error**2 / far_variance - math.log(_BLUNDERS)
    width = slack + 1.25 * std
    return -min(usual, blunder), math.log(width / (slack + 1.25 * math.sqrt(variance)))
