"""The one score of a point against a hypothesis: the log-odds that it is that echo again."""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline
from . import imm
from .geometry import cross_range, gap_to_box, motion_at, norm, resolve
from .neighbours import OWN_ECHO_M, is_anothers
from .points import credible_level_db, observation

_STATIC_PER_M2 = 0.02  # poles and parked cars beside a street, that the clutter map lacks
_LEAST_SHARE_PER_S2 = 0.3
_MOVING_PER_M2_MPS = 3e-7  # traffic that nobody tracks, and false alarms
_MOVING_PER_S2 = 10.0  # an outage gives such traffic time to arrive
_CROWD_DB, _CROWD_DB_PER_DECADE = 6.0, 10.0
_KNOWN_CLUTTER_PER_M2 = 10.0

_FADE_DB, _FADE_STD_DB = 9.0, 3.5  # an echo may be this much weaker before it counts against it
_BODY_FADE_DB = 18.0  # its edges are that much fainter than its glint
_WEAKEST_ODDS = 12.0  # an exact kinematic match outweighs any weakness
_STRONGEST_ODDS = 6.0  # against a static echo that is much stronger than the user
_FORGET_DB_PER_S = 4.0
_BRAKING_MPS2 = 6.0
_OUT_OF_BAND_ODDS = 10.0
_ANOTHERS_ODDS, _PERHAPS_ANOTHERS_ODDS = 12.0, 4.0
# A faint echo in a sidelobe, away from the prediction, deserves a direct look before it is taken.
_SIDELOBE_GAIN, _FAINT_SNR, _GLIMPSE_ODDS = 0.1, 300.0, 8.0

MASKED_ODDS = 1.0  # a strong reflector where the user should be explains a missing echo
MASK_BINS, MASK_BEAMS = 2.6, 0.6
_MASK_DB = 6.0


@helper
def score(
    rules: Record, neighbours: Records, track: Record, work: Record, parent: int, point: Record
) -> float:
    """Against its being any other echo. `work.priors[parent]` is the prediction."""
    hypothesis = track.hypotheses[parent]
    seen, step_s = observation(point, hypothesis), work.time_s - hypothesis.seen_s
    odds = imm.log_likelihood(work.priors[parent], seen)
    odds -= _log_density_of_others(track, hypothesis, point, step_s)
    has_body = track.body.is_extended and hypothesis.family == track.body.family
    shortfall_db = hypothesis.level_db - point.level_db - _FORGET_DB_PER_S * step_s
    shortfall_db -= _BODY_FADE_DB if has_body else _FADE_DB
    odds -= min(0.5 * (max(shortfall_db, 0.0) / _FADE_STD_DB) ** 2, _WEAKEST_ODDS)
    if not (point.is_moving or has_body):
        excess_db = credible_level_db(point) - hypothesis.level_db - _FADE_DB
        odds -= min(0.5 * (max(excess_db, 0.0) / _FADE_STD_DB) ** 2, _STRONGEST_ODDS)
    odds -= _OUT_OF_BAND_ODDS * (not point.is_in_band)
    x_m, y_m, _, _ = motion_at(hypothesis, work.time_s)
    dx, dy = point.x - x_m, point.y - y_m
    gap_m = gap_to_box(track.body, dx, dy) if has_body else norm(dx, dy)
    if gap_m > OWN_ECHO_M and point.beam_gain < _SIDELOBE_GAIN and point.snr < _FAINT_SNR:
        odds -= _GLIMPSE_ODDS
    if is_anothers(neighbours, work, point, gap_m):
        odds -= (
            _ANOTHERS_ODDS if gap_m > OWN_ECHO_M or point.is_companions else _PERHAPS_ANOTHERS_ODDS
        )
    return odds


@helper
def masks(rules: Record, hypothesis: Record, point: Record, time_s: float) -> bool:
    """Whether a known reflector is so near and so strong that the user's echo merges with it."""
    if not (point.is_clutter and time_s - hypothesis.seen_s < 2.5 * rules.period_s):
        return False
    x_m, y_m, vx, vy = motion_at(hypothesis, time_s)
    along_m, across_m = resolve(x_m - point.x, y_m - point.y, point.sine, point.cosine)
    return (
        abs(along_m) < MASK_BINS * rules.range_bin_m
        and abs(across_m)
        < cross_range(MASK_BEAMS * rules.receive_beam, point.cosine, point.range_m)
        and abs(vx * point.sine + vy * point.cosine) < 2 * rules.row_mps + 0.3
        and point.level_db > hypothesis.level_db - _MASK_DB
    )


@inline
def _log_density_of_others(
    track: Record, hypothesis: Record, point: Record, step_s: float
) -> float:
    """Per m² and m/s. Where the user has long been alone there are few poles to mistake for it."""
    moving = _MOVING_PER_M2_MPS * (1 + _MOVING_PER_S2 * min(step_s**2, 1.0))
    if track.crowding > _MOVING_PER_M2_MPS:  # mostly the user's own multipath, which is fainter
        fainter_db = hypothesis.level_db - point.level_db - _CROWD_DB
        moving += track.crowding * 10 ** clamp(fainter_db / _CROWD_DB_PER_DECADE, -1.0, 1.0)
    is_own_place = _could_have_stopped(hypothesis, point, step_s)
    if point.is_clutter and (hypothesis.has_moved or not is_own_place):
        static = _KNOWN_CLUTTER_PER_M2
    elif is_own_place:
        static = 0.0
    else:
        share = max(1 / (1 + hypothesis.frames_alone) ** 2, 1e-3)
        static = _STATIC_PER_M2 * max(share, min(_LEAST_SHARE_PER_S2 * step_s**2, 0.3))
    variance = point.rate_noise + point.rate_spread
    at_rest = math.exp(-0.5 * point.rate_mps**2 / variance) / math.sqrt(2 * math.pi * variance)
    return math.log(moving + static * at_rest)


@inline
def _could_have_stopped(hypothesis: Record, point: Record, step_s: float) -> bool:
    """Whether braking would have left the user there: on its road, where no pole is."""
    x_m, y_m, vx, vy = imm.extrapolate(hypothesis.belief, 0.0)
    speed = norm(vx, vy)
    size_m = 1.5 * math.sqrt(max(hypothesis.along_spread, hypothesis.across_spread))
    if speed < 1e-6:
        return norm(point.x - x_m, point.y - y_m) < 0.5 + size_m
    ahead, aside = resolve(point.x - x_m, point.y - y_m, vx / speed, vy / speed)
    farthest = speed * (step_s if step_s < 0.25 or speed < _BRAKING_MPS2 * step_s else 0.15)
    is_on_road = abs(aside) < 0.4 + size_m + clamp(0.15 * ahead, 0.0, 1.0)
    return is_on_road and -0.5 - size_m < ahead < farthest + 0.5 + size_m
