"""Choose a user's echo with no motion model: its first one, or any under the three-point rule."""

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
from . import evidence
from .gating import GATE_MARGIN_M, Frame, observation, peak_quality
from .tracks import HINT_STD_BEAMS, Book, Rules, line_of_sight, position

_HINT_STD_M = 2.5
_ODDS_PER_DB = 0.15
_MOVING_ODDS = 4.0  # with a range, a mover wins over a static echo up to 27 dB stronger
_CLAIMED_ODDS = 8.0


@helper
def likeliest_echo(sensor: Sensor, book: Book, frame: Frame) -> tuple[Echo, Echo, int]:
    """(the user's echo, another user's, that user's row or −1).

    Two users who join close together can each be nearer the other's echo. When the one who came
    first proves to have taken this one's, they trade, and the last two values say how.
    """
    rules, track = book.rules, book.tracks[frame.row]
    peaks, n_peaks = sensor.cfar.peaks, frame.survey.n_peaks
    for i in range(n_peaks):
        snr, rate_variance = peak_quality(sensor, frame.survey, peaks[i])
        moves = evidence.is_moving(peak_rate_mps(sensor, peaks[i]), math.sqrt(rate_variance))
        peaks[i].score = _odds(rules, frame, track, peak_range_m(sensor, peaks[i]), snr, moves)
    best, best_odds = no_echo(), -math.inf
    claimed, claimed_odds, rival = no_echo(), -math.inf, -1
    for _ in range(min(MAX_MEASURED, n_peaks)):
        peak = peaks[take_best_peak(sensor.cfar, n_peaks)]
        echo = measure(sensor, frame.survey, peak, frame.gate)
        if not echo.found:
            continue
        moves = evidence.is_moving(echo.rate_mps, echo.rate_std_mps)
        odds = _odds(rules, frame, track, echo.range_m, echo.snr, moves)
        if not (track.is_located or math.isnan(track.hint_range_m)):
            seen = observation(echo, frame.look)
            off_beam = _off_beam(rules, seen.sine - frame.beam)
            is_far = abs(echo.range_m - track.hint_range_m) > 1.6 * _HINT_STD_M
            if frame.step_s == 0 and is_far and off_beam > _MOVING_ODDS:
                continue  # wrong in both: look once more, as the user's echo may have faded
            odds -= min(off_beam, _MOVING_ODDS)
            owner = evidence.owner(book, frame.row, frame.time_s, seen)
            if owner >= 0 and odds > claimed_odds:
                claimed, claimed_odds, rival = echo, odds, owner
            odds -= _CLAIMED_ODDS * (owner >= 0)
        if odds > best_odds:
            best, best_odds = echo, odds
    if rival >= 0 and _should_trade(rules, frame, track, book.tracks[rival], best, claimed):
        return claimed, best, rival
    return best, no_echo(), -1


@helper
def _odds(
    rules: Rules, frame: Frame, track: Record, range_m: float, snr: float, moves: bool
) -> float:
    strength = _ODDS_PER_DB * 10 * math.log10(snr)
    if track.is_located:
        _, _, predicted_m = line_of_sight(*position(rules, track, frame.time_s))
        return strength - 0.5 * ((range_m - predicted_m) / GATE_MARGIN_M) ** 2
    if math.isnan(track.hint_range_m):  # a static echo only if nothing moves
        return strength + 1e3 * moves
    variance = _HINT_STD_M**2 + (0.5 * rules.max_speed_mps * frame.step_s) ** 2
    return strength + _MOVING_ODDS * moves - 0.5 * (range_m - track.hint_range_m) ** 2 / variance


@helper
def _should_trade(
    rules: Rules, frame: Frame, track: Record, rival: Record, ours: Echo, theirs: Echo
) -> bool:
    kept = _misfit(rules, frame, track, ours) + _misfit(rules, frame, rival, theirs)
    traded = _misfit(rules, frame, track, theirs) + _misfit(rules, frame, rival, ours)
    return rival.echoes == 1 and traded < kept and ours.snr > 0.01 * theirs.snr


@helper
def _misfit(rules: Rules, frame: Frame, track: Record, echo: Echo) -> float:
    """The log-odds against an echo, from the values of beam alignment alone."""
    along = (echo.range_m - track.hint_range_m) / _HINT_STD_M
    return 0.5 * along**2 + _off_beam(rules, frame.look + echo.offset - track.hint_sine)


@helper
def _off_beam(rules: Rules, offset: float) -> float:
    return 0.5 * (offset / (HINT_STD_BEAMS * rules.transmit_beam)) ** 2
