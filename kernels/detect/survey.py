"""The peaks of the map within a gate, in the units of the street."""

import math
from typing import NamedTuple

from ..frame.band import TAPERED, moments_of
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, inline
from ..runtime.simd import PAD
from .aliases import resolve_alias
from .cfar import SIDELOBE_REACH, Cells, find_peaks, noise_floor
from .range_doppler import range_doppler_map
from .sensor import Sensor, delay_of, map_scale, range_of

MIN_MAP_BINS = 128  # enough cells to know the noise floor within a few percent
MIN_CFAR_SUBCARRIERS = 32  # with fewer, an echo fills the map: the noise is what it leaves over


class Survey(NamedTuple):
    """What `survey_peaks` learned of a frame."""

    n_peaks: int  # in `cfar.peaks`
    floor: float  # of the map
    noise: float  # its density in the channel, or 0 if the frame is too small to tell


@inline
def survey_peaks(sensor: Sensor, gate: Record) -> Survey:
    """List the peaks in and just around the gate."""
    frame, shape, window = sensor.blocks.frame[0], sensor.band.shape[0], sensor.map.window[0]
    cells, window.scale = _place_window(sensor, gate), map_scale(sensor)
    range_doppler_map(sensor.map)
    floor = level = noise = 0.0
    if shape.last + 1 - shape.first >= MIN_CFAR_SUBCARRIERS:
        floor, level = noise_floor(sensor.map.power, window.width, sensor.cfar)
        tapered = moments_of(sensor.band, False, TAPERED, frame.weight)
        cell_gain = (window.scale * tapered.total) ** 2 * tapered.amplitude_noise
        noise = floor / (cell_gain * sensor.refiner.channel.shape[1])
    n_peaks = find_peaks(sensor.map, shape, cells, floor, level, sensor.cfar)
    if shape.comb > 1:
        peaks, found, n_peaks = sensor.cfar.peaks, n_peaks, 0
        for peak in peaks[:found]:
            is_static = abs(peak_rate_mps(sensor, peak)) < 0.25 * rate_per_row_mps(sensor)
            is_static |= len(sensor.map.spectrum) == 1  # one row cannot tell; the whole map will
            if resolve_alias(sensor, gate, peak, peak_range_m(sensor, peak), is_static):
                peaks[n_peaks] = peak
                n_peaks += 1
    return Survey(n_peaks, floor, noise)


@inline
def _place_window(sensor: Sensor, gate: Record) -> Cells:
    """Centre the map on the gate, with room for the noise floor and for leaking neighbours."""
    map, bins_per_radian = sensor.map, sensor.map.n_fft / (2 * math.pi)
    window, middle = map.window[0], len(map.power) // 2
    first = math.floor(delay_of(sensor, gate.min_range_m) * bins_per_radian)
    last = math.ceil(delay_of(sensor, gate.max_range_m) * bins_per_radian)
    margin = max(SIDELOBE_REACH, (MIN_MAP_BINS - (last - first)) // 2 - PAD // 2)
    window.first_bin = (first - margin) // PAD * PAD
    width = (last + margin - window.first_bin) // PAD * PAD + PAD
    if sensor.band.shape[0].comb > 1:  # every alias is needed
        width = max(width, map.n_fft + PAD)
    window.width = min(width, map.power.shape[1])
    rows_per_mps = 1 / rate_per_row_mps(sensor)
    return Cells(
        middle + math.floor(clamp(gate.min_rate_mps * rows_per_mps, 1 - middle, middle - 1)),
        middle + math.ceil(clamp(gate.max_rate_mps * rows_per_mps, 1 - middle, middle - 1)),
        first - window.first_bin,
        min(last - window.first_bin, window.width - 2),
    )


@inline
def peak_range_m(sensor: Sensor, peak: Record) -> float:
    """A peak's range, to a small part of a bin."""
    delay = 2 * math.pi * (sensor.map.window[0].first_bin + peak.bin) / sensor.map.n_fft
    return range_of(sensor, delay)


@inline
def peak_rate_mps(sensor: Sensor, peak: Record) -> float:
    """A peak's range rate, to a small part of a bin."""
    middle_mps = sensor.map.window[0].doppler * sensor.scales.mps_per_radian
    return middle_mps + peak.row * rate_per_row_mps(sensor)


@inline
def peak_snr(sensor: Sensor, survey: Survey, peak: Record) -> float:
    """Roughly, a peak's SNR over the frame. The taper has cost it a third."""
    return 1.5 * sensor.refiner.channel.shape[1] * peak.power / (survey.floor or 1e-3)


@inline
def rate_per_row_mps(sensor: Sensor) -> float:
    """The step of the map along Doppler."""
    return sensor.map.row_phase / sensor.blocks.length * sensor.scales.mps_per_radian
