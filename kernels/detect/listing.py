"""Fill the list of detections, after `reduce_frame` and the range transform.

Peaks are ranked on the map alone, and only the best few are refined, which bounds the work.
"""

import math

from ..radio.state import ANGLE_MISMATCH, MISLEADING, is_active
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Record, Records, helper, inline, kernel
from .detections import MAX_DETECTIONS, is_moving
from .measurement import measure
from .sensor import Sensor
from .survey import Survey, peak_range_m, peak_rate_mps, peak_snr, rate_per_row_mps, survey_peaks

_SPARE_TRIES = 3  # for peaks that prove to lie outside the gate
_GATE_SIGMAS = 3.0  # an echo on a gate's edge must not be lost to its own noise
_DB_PER_METRE = 6.0  # what a peak's rank loses outside the focus
_OUTSIDE_DB = 1e4
_FLANK, _LOBE_BINS = 100.0, 2.6  # an echo so much weaker than one so near is its flank


@kernel
def list_detections(sensor: Sensor, lists: Records, look_angle_rad: float) -> int:
    """Find what `lists[0]` asks for. Returns how many."""
    mode = flush_denormals()
    found, peaks, radio = lists[0], sensor.cfar.peaks, sensor.radio[0]
    look, frame = math.sin(look_angle_rad), sensor.blocks.frame[0]
    frame.is_listed, frame.is_ambiguous = True, False
    survey = survey_peaks(sensor, found)
    for i in range(survey.n_peaks):
        _rank(sensor, survey, found, peaks[i])
    found.count, found.is_clipped = 0, frame.clipped
    found.is_misleading = radio.active & MISLEADING != 0
    is_settled = radio.is_upright or is_active(radio, ANGLE_MISMATCH)
    found.may_be_mirrored = sensor.scales.steers and not is_settled
    measured, n_tried = found.items[MAX_DETECTIONS:], 0
    while found.count < found.most and n_tried < min(found.most + _SPARE_TRIES, survey.n_peaks):
        peak = peaks[_take_best(peaks[: survey.n_peaks], n_tried % 2 == 0)]
        for k in range(measure(sensor, survey, peak, look, n_tried == 0, measured)):
            if _is_in_gate(found, measured[k]):
                measured[k].range_spread_m = max(measured[k].range_spread_m, peak.ambiguity_m)
                frame.is_ambiguous |= peak.ambiguity_m > 0
                _insert(found, measured[k], sensor.scales.range_bin_m, sensor.scales.receive_beam)
        n_tried += 1
    found.is_complete = n_tried == survey.n_peaks and found.count < found.most
    restore_denormals(mode)
    return found.count


@inline
def _rank(sensor: Sensor, survey: Survey, found: Record, peak: Record) -> None:
    range_m, rate_mps = peak_range_m(sensor, peak), peak_rate_mps(sensor, peak)
    snr, row_mps = peak_snr(sensor, survey, peak), rate_per_row_mps(sensor)
    peak.score, peak.is_moving = 10 * math.log10(snr), False
    if not math.isnan(found.focus_from_m):
        beyond_m = max(found.focus_from_m - range_m, range_m - found.focus_to_m, 0.0)
        peak.score -= _DB_PER_METRE * beyond_m
        peak.is_moving = is_moving(rate_mps, row_mps**2 / snr)
    # A row of the map is wider than many a gate, so most of its peaks may lie outside.
    error = 3 / math.sqrt(snr)  # in cells, for noise
    between_rows = abs(peak.row - round(peak.row))  # interpolation is exact on a row
    slack_mps = (error + 0.15 * between_rows) * row_mps
    slack_m = (error + 0.05) * sensor.scales.range_bin_m
    if not (
        found.min_rate_mps - slack_mps <= rate_mps <= found.max_rate_mps + slack_mps
        and found.min_range_m - slack_m <= range_m <= found.max_range_m + slack_m
    ):
        peak.score -= _OUTSIDE_DB


@helper
def _take_best(peaks: Records, moving: bool) -> int:
    """The index of the best peak of one kind, or else of the other. It is then struck out."""
    best, best_score = 0, -math.inf
    for i in range(peaks.size):
        score = peaks[i].score + 0.1 * _OUTSIDE_DB * (peaks[i].is_moving == moving)
        if score > best_score:
            best, best_score = i, score
    peaks[best].score = -math.inf
    return best


@inline
def _is_in_gate(gate: Record, it: Record) -> bool:
    in_range = _within(it.range_m, it.range_std_m, gate.min_range_m, gate.max_range_m)
    in_rate = _within(it.rate_mps, it.rate_std_mps, gate.min_rate_mps, gate.max_rate_mps)
    return in_range and in_rate and math.isfinite(it.sine + it.snr_per_sample)


@inline
def _within(value: float, std: float, low: float, high: float) -> bool:
    slack = _GATE_SIGMAS * std + 1e-5 * (high - low)
    return low - slack <= value <= high + slack


@helper
def _insert(found: Record, it: Record, range_bin_m: float, beam: float) -> None:
    """Keep the list in order. Of an echo that two peaks share, keep the sharper estimate."""
    items = found.items
    for i in range(found.count):
        rate_error = _rate_error(it) + _rate_error(items[i])
        is_flank = not 1 / _FLANK < it.snr / items[i].snr < _FLANK
        if (
            abs(it.range_m - items[i].range_m) < (_LOBE_BINS if is_flank else 0.7) * range_bin_m
            and abs(it.sine - items[i].sine) < 0.15 * beam
            and abs(it.rate_mps - items[i].rate_mps) < 3 * rate_error
        ):
            if it.snr < items[i].snr if is_flank else _range_error(it) >= _range_error(items[i]):
                return
            found.count -= 1
            for later in range(i, found.count):
                items[later] = items[later + 1]
            break
    place = found.count
    while place and items[place - 1].snr_per_sample < it.snr_per_sample:
        place -= 1
    if place < found.most:
        found.count = min(found.count + 1, found.most)
        for later in range(found.count - 1, place, -1):
            items[later] = items[later - 1]
        items[place] = it


@inline
def _range_error(it: Record) -> float:
    return it.range_std_m + it.range_spread_m


@inline
def _rate_error(it: Record) -> float:
    return it.rate_std_mps + it.rate_spread_mps
