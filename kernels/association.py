"""Choose a user's echo among a frame's peaks.

Peaks are ranked on the map alone, and only the best few are refined, which bounds the work.
"""

import math
from typing import NamedTuple

from . import evidence, imm
from .arithmetic import clamp
from .echoes import (
    Echo,
    Gate,
    Sensor,
    Survey,
    measure,
    no_echo,
    peak_range_m,
    peak_rate_mps,
    rate_per_row_mps,
    take_best_peak,
)
from .estimation import MAX_MEASURED, angle_of
from .jit import Record, helper
from .tracks import HINT_STD_BEAMS, PRIOR, TRIAL, Book, Rules, line_of_sight, position

_POSITION_FLOOR_M = 0.004  # no real echo is steadier
_UNMEASURED = 1e6  # the variance of what a frame cannot measure at all
_GATE_SIGMAS, _GATE_MARGIN_M = 3.5, 0.5
_SURE = 6.0  # log-odds that no other peak need be asked to beat
_OUT_OF_BAND_GAIN, _OUT_OF_BAND_ODDS = 0.3, 10.0  # there the combiner confuses directions
_ANOTHERS_ODDS = 12.0

_HINT_STD_M, _HINT_REACH_M = 3.0, 10.0
_ODDS_PER_DB = 0.15
_MOVING_ODDS = 4.0  # with a range, a mover wins over a static echo up to 27 dB stronger
_CLAIMED_ODDS = 3.0


class Frame(NamedTuple):
    """The frame at hand."""

    row: int
    time_s: float
    step_s: float  # since the user's last echo
    look: float  # the sine from which offsets count
    beam: float  # the sine of the transmit beam
    gate: Gate
    survey: Survey


class Choice(NamedTuple):
    """The user's echo, if found."""

    echo: Echo
    lead: float  # else the sine of an echo that may be the user's, off the beam; or NaN


@helper
def gate_for(book: Book, track: Record, time_s: float, step_s: float) -> Gate:
    """Every range that the user can have reached. With the IMM, `beliefs[PRIOR]` must be set."""
    rules = book.rules
    centre_m, reach_m = 0.0, math.inf
    if track.is_located and rules.uses_imm:
        sine, cosine, centre_m = line_of_sight(*position(rules, track, time_s))
        _, variance = imm.mode_moments(book.beliefs[PRIOR], imm.JUMP, 0, sine, cosine)
        _, sideways = imm.mode_moments(book.beliefs[PRIOR], imm.JUMP, 0, cosine, -sine)
        reach_m = _GATE_SIGMAS * math.sqrt(variance) + 4.5 * sideways / centre_m + _GATE_MARGIN_M
    elif track.is_located:
        _, _, centre_m = line_of_sight(*position(rules, track, track.seen_s))
        reach_m = rules.max_speed_mps * step_s + _GATE_MARGIN_M
    elif not math.isnan(track.hint_range_m):
        centre_m, reach_m = track.hint_range_m, _HINT_REACH_M + rules.max_speed_mps * step_s
    return Gate(
        clamp(centre_m - reach_m, rules.min_range_m, rules.max_range_m),
        clamp(centre_m + reach_m, rules.min_range_m, rules.max_range_m),
        -rules.max_speed_mps,
        rules.max_speed_mps,
    )


@helper
def observation(echo: Echo, look: float) -> imm.Observation:
    """An echo as the IMM takes it. What the array model leaves unexplained disturbs all of it."""
    angle_rad, angle_std_rad = angle_of(echo, look)
    range_m = max(echo.range_m, 0.05)
    return imm.Observation(
        math.sin(angle_rad),
        math.cos(angle_rad),
        range_m,
        echo.rate_mps,
        min(echo.doubt * echo.range_std_m**2, _UNMEASURED) + _POSITION_FLOOR_M**2,
        (range_m * angle_std_rad) ** 2 + _POSITION_FLOOR_M**2,
        min(echo.doubt * echo.rate_std_mps**2, _UNMEASURED) + evidence.RATE_FLOOR_MPS**2,
    )


@helper
def choose(sensor: Sensor, book: Book, frame: Frame) -> Choice:
    """The likeliest echo, if it is likelier the user's than clutter."""
    track, peaks, n_peaks = book.tracks[frame.row], sensor.cfar.peaks, frame.survey.n_peaks
    follows = track.is_located and book.rules.uses_imm
    for i in range(n_peaks):
        peaks[i].score = _rank(sensor, book, frame, peaks[i], follows) if n_peaks > 1 else 0.0
    best, best_odds, lead = no_echo(), 0.0 if follows else -math.inf, math.nan
    for _ in range(min(MAX_MEASURED, n_peaks)):
        echo = measure(
            sensor, frame.survey, peaks[take_best_peak(sensor.cfar, n_peaks)], frame.gate
        )
        if not echo.found:
            continue
        odds = _odds(book, frame, echo) if follows else _first_odds(book, frame, echo)
        if odds > best_odds:
            best, best_odds = echo, odds
        elif math.isnan(lead) and evidence.is_moving(echo.rate_mps, echo.rate_std_mps):
            lead = frame.look + echo.offset
        if follows and best_odds > _SURE:
            break
    return Choice(best, lead)


@helper
def _rank(sensor: Sensor, book: Book, frame: Frame, peak: Record, follows: bool) -> float:
    """A rough version of the odds below, from a peak's range, range rate and power."""
    track, prior = book.tracks[frame.row], book.beliefs[PRIOR]
    range_m, rate_mps = peak_range_m(sensor, peak), peak_rate_mps(sensor, peak)
    snr = peak.power / (frame.survey.floor or 1e-6) * sensor.refiner.channel.shape[1] * 1.5
    rate_variance = rate_per_row_mps(sensor) ** 2 / snr + evidence.RATE_FLOOR_MPS**2
    if not follows:
        moves = evidence.is_moving(rate_mps, math.sqrt(rate_variance))
        return _preference(book.rules, frame, track, range_m, snr, moves)
    sine, cosine, _ = line_of_sight(prior.mean[imm.MANOEUVRE, 0], prior.mean[imm.MANOEUVRE, 1])
    best = -math.inf
    for mode in range(imm.N_MODES):
        mean_m, variance_m = imm.mode_moments(prior, mode, 0, sine, cosine)
        mean_mps, variance_mps = imm.mode_moments(prior, mode, 2, sine, cosine)
        variance_m += _GATE_MARGIN_M**2 / 25
        variance_mps += rate_variance + (0.05 * rate_mps) ** 2
        distance = (range_m - mean_m) ** 2 / variance_m + (rate_mps - mean_mps) ** 2 / variance_mps
        weight = math.log(prior.probability[mode] / (variance_m * math.sqrt(variance_mps)))
        best = max(best, weight - 0.5 * distance)
    level = 10 * math.log10(snr * max(range_m, 0.1) ** 4)
    clutter = evidence.log_clutter_density(rate_mps, rate_variance)
    return best - 0.5 * clutter - evidence.weakness(track, level, frame.step_s)


@helper
def _odds(book: Book, frame: Frame, echo: Echo) -> float:
    """The log-odds that an echo continues the track, against its being clutter."""
    track, seen = book.tracks[frame.row], observation(echo, frame.look)
    book.beliefs[TRIAL] = book.beliefs[PRIOR]
    odds = imm.update(book.beliefs[TRIAL], seen)
    x_m, y_m = seen.range_m * seen.sine, seen.range_m * seen.cosine
    rate_variance = min(echo.rate_std_mps**2, _UNMEASURED) + evidence.RATE_FLOOR_MPS**2
    on_road = evidence.could_have_stopped(track, x_m, y_m, frame.step_s)
    odds -= evidence.log_clutter_density(math.inf if on_road else echo.rate_mps, rate_variance)
    beam_gain = evidence.transmit_gain(book.rules, seen.sine - frame.beam)
    odds -= evidence.weakness(track, evidence.level_db(echo, beam_gain), frame.step_s)
    if echo.receive_gain < _OUT_OF_BAND_GAIN:
        odds -= _OUT_OF_BAND_ODDS
    is_surprise = book.beliefs[TRIAL].probability[imm.JUMP] > 0.5 or track.looks > 0
    if odds > 0 and is_surprise and evidence.is_anothers(book, frame.row, frame.time_s, seen):
        odds -= _ANOTHERS_ODDS
    return odds


@helper
def _first_odds(book: Book, frame: Frame, echo: Echo) -> float:
    """Ranks the echoes of a user whose motion is not modelled. Any of them is better than none."""
    rules, track = book.rules, book.tracks[frame.row]
    moves = evidence.is_moving(echo.rate_mps, echo.rate_std_mps)
    odds = _preference(rules, frame, track, echo.range_m, echo.snr, moves)
    if track.is_located or math.isnan(track.hint_range_m):
        return odds
    seen = observation(echo, frame.look)
    off_beam = (seen.sine - frame.beam) / (HINT_STD_BEAMS * rules.transmit_beam)
    claimed = evidence.is_anothers(book, frame.row, frame.time_s, seen)
    return odds - min(0.5 * off_beam**2, _MOVING_ODDS) - _CLAIMED_ODDS * claimed


@helper
def _preference(
    rules: Rules, frame: Frame, track: Record, range_m: float, snr: float, moves: bool
) -> float:
    strength = _ODDS_PER_DB * 10 * math.log10(snr)
    if track.is_located:  # by the three-point rule
        _, _, predicted_m = line_of_sight(*position(rules, track, frame.time_s))
        return strength - 0.5 * ((range_m - predicted_m) / _GATE_MARGIN_M) ** 2
    if math.isnan(track.hint_range_m):  # a static echo only if nothing moves
        return strength + 1e3 * moves
    variance = _HINT_STD_M**2 + (0.5 * rules.max_speed_mps * frame.step_s) ** 2
    return strength + _MOVING_ODDS * moves - 0.5 * (range_m - track.hint_range_m) ** 2 / variance
