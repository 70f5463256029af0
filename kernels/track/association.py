"""Choose the echo that continues a track, among a frame's peaks.

Peaks are ranked on the map alone, and only the best few are refined, which bounds the work.
"""

import math

from ..detect.echoes import (
    Echo,
    Sensor,
    measure,
    no_echo,
    peak_range_m,
    peak_rate_mps,
    take_best_peak,
)
from ..detect.estimation import MAX_MEASURED
from ..runtime.jit import Record, helper
from . import evidence, imm
from .gating import RATE_FLOOR_MPS, UNMEASURED, Frame, observation, peak_quality
from .tracks import CHOSEN, PRIOR, TRIAL, Book, line_of_sight, position

SURE = 6.0  # log-odds that no other peak need be asked to beat
_OUT_OF_BAND_GAIN, _OUT_OF_BAND_ODDS = 0.3, 10.0  # there the combiner confuses directions
_ANOTHERS_ODDS = 12.0
# A faint echo in a sidelobe, away from the prediction, deserves a direct look before it is taken.
_SIDELOBE_GAIN, _FAINT_SNR, _GLIMPSE_ODDS = 0.1, 300.0, 8.0
_PEAK_STD_M, _PEAK_RATE_SHARE = 0.1, 0.05  # how far the map's values lie from refined ones


@helper
def continuing_echo(
    sensor: Sensor, book: Book, frame: Frame, least_odds: float
) -> tuple[Echo, float]:
    """The likeliest echo, if its log-odds against clutter exceed `least_odds`; and a lead.

    The lead is the sine of a refused echo that may be the user's, seen off the beam, or NaN.
    The belief that follows from the echo is left in `beliefs[CHOSEN]`.
    """
    peaks, n_peaks = sensor.cfar.peaks, frame.survey.n_peaks
    for i in range(n_peaks):
        peaks[i].score = _rank(sensor, book, frame, peaks[i]) if n_peaks > 1 else 0.0
    best, best_odds, lead = no_echo(), least_odds, math.nan
    for _ in range(min(1 if least_odds >= SURE else MAX_MEASURED, n_peaks)):
        peak = peaks[take_best_peak(sensor.cfar, n_peaks)]
        echo = measure(sensor, frame.survey, peak, frame.gate)
        if not echo.found:
            continue
        odds = _odds(book, frame, echo)
        if odds > best_odds:
            best, best_odds, book.beliefs[CHOSEN] = echo, odds, book.beliefs[TRIAL]
        elif math.isnan(lead) and evidence.is_moving(echo.rate_mps, echo.rate_std_mps):
            lead = frame.look + echo.offset
        if best_odds > SURE:
            break
    return best, lead


@helper
def _rank(sensor: Sensor, book: Book, frame: Frame, peak: Record) -> float:
    """A rough version of `_odds`, from a peak's range, range rate and power."""
    track, prior = book.tracks[frame.row], book.beliefs[PRIOR]
    range_m, rate_mps = peak_range_m(sensor, peak), peak_rate_mps(sensor, peak)
    snr, rate_variance = peak_quality(sensor, frame.survey, peak)
    sine, cosine, _ = line_of_sight(prior.mean[imm.MANOEUVRE, 0], prior.mean[imm.MANOEUVRE, 1])
    best = -math.inf
    for mode in range(imm.N_MODES):
        mean_m, variance_m = imm.mode_moments(prior, mode, 0, sine, cosine)
        mean_mps, variance_mps = imm.mode_moments(prior, mode, 2, sine, cosine)
        variance_m += _PEAK_STD_M**2
        variance_mps += rate_variance + (_PEAK_RATE_SHARE * rate_mps) ** 2
        distance = (range_m - mean_m) ** 2 / variance_m + (rate_mps - mean_mps) ** 2 / variance_mps
        weight = math.log(prior.probability[mode] / (variance_m * math.sqrt(variance_mps)))
        best = max(best, weight - 0.5 * distance)
    level = 10 * math.log10(snr * max(range_m, 0.1) ** 4)
    clutter = evidence.log_clutter_density(track, frame.step_s, rate_mps, rate_variance)
    return best - 0.5 * clutter - evidence.weakness(track, level, frame.step_s)


@helper
def _odds(book: Book, frame: Frame, echo: Echo) -> float:
    """The log-odds that an echo continues the track, against its being clutter."""
    track, seen = book.tracks[frame.row], observation(echo, frame.look)
    book.beliefs[TRIAL] = book.beliefs[PRIOR]
    odds = imm.update(book.beliefs[TRIAL], seen)
    x_m, y_m = seen.range_m * seen.sine, seen.range_m * seen.cosine
    rate_variance = min(echo.rate_std_mps**2, UNMEASURED) + RATE_FLOOR_MPS**2
    on_road = evidence.could_have_stopped(track, x_m, y_m, frame.step_s)
    rate_mps = math.inf if on_road else echo.rate_mps
    odds -= evidence.log_clutter_density(track, frame.step_s, rate_mps, rate_variance)
    beam_gain = evidence.transmit_gain(book.rules, seen.sine - frame.beam)
    odds -= evidence.weakness(track, evidence.level_db(echo, beam_gain), frame.step_s)
    if echo.receive_gain < _OUT_OF_BAND_GAIN:
        odds -= _OUT_OF_BAND_ODDS
    expected_x, expected_y = position(book.rules, track, frame.time_s)
    is_surprise = (x_m - expected_x) ** 2 + (y_m - expected_y) ** 2 > evidence.OWN_ECHO_M**2
    if is_surprise and beam_gain < _SIDELOBE_GAIN and echo.snr < _FAINT_SNR:
        odds -= _GLIMPSE_ODDS
    if odds > 0 and is_surprise and evidence.owner(book, frame.row, frame.time_s, seen) >= 0:
        odds -= _ANOTHERS_ODDS
    return odds
