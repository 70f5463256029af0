"""The peaks of the map within a gate, in the units of the street."""

import math
from typing import NamedTuple

from ..frame.band import Moments, band_moments, fit_taper
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, inline
from ..runtime.simd import LANES
from .cfar import SIDELOBE_REACH, Cells, find_peaks, noise_floor
from .range_doppler import Map, range_doppler_map
from .sensor import Scales, Sensor

MIN_MAP_BINS = 128  # enough cells to know the noise floor within a few percent
MIN_CFAR_SUBCARRIERS = 32  # with fewer, an echo fills the map: the noise is what it leaves over


class Survey(NamedTuple):
    """What `survey_peaks` learned of a frame."""

    n_peaks: int  # in `cfar.peaks`
    floor: float  # of the map
    noise: float  # its density in the channel, or 0 if the frame is too small to tell
    bands: tuple[Moments, Moments]


@inline
def survey_peaks(sensor: Sensor, gate: Record) -> Survey:
    """List the peaks in and just around the gate."""
    blocks, refiner, window = sensor.blocks, sensor.refiner, sensor.map.window[0]
    frame = blocks.frame[0]
    plain = band_moments(blocks.coverage, refiner.tapers[0], refiner.ramp)
    fit_taper(plain, sensor.map.n_fft, window, refiner.tapers[1])
    tapered = band_moments(blocks.coverage, refiner.tapers[1], refiner.ramp)
    cells = _place_window(sensor.scales, sensor.map, blocks.length, gate)
    scale = 1.0 / math.sqrt(frame.sample_energy * frame.weight)  # no cell then exceeds about 1
    range_doppler_map(sensor.map, scale)
    floor = level = noise = 0.0
    if 12 * plain.variance + 1 > (MIN_CFAR_SUBCARRIERS - 1) ** 2:
        floor, level = noise_floor(sensor.map.power, window.width, sensor.cfar)
        cell_gain = (scale * tapered.total) ** 2 * tapered.amplitude_noise
        noise = floor / (cell_gain * refiner.channel.shape[1])
    n_peaks = find_peaks(sensor.map.power, window, cells, level, sensor.cfar)
    return Survey(n_peaks, floor, noise, (plain, tapered))


@inline
def _place_window(scales: Scales, map: Map, block_length: int, gate: Record) -> Cells:
    """Centre the map on the gate, with room for the noise floor and for leaking neighbours."""
    window, middle = map.window[0], map.power.shape[0] // 2
    bins_per_metre = map.n_fft / (2 * math.pi * scales.metres_per_radian)
    first = math.floor((gate.min_range_m + scales.range_offset_m) * bins_per_metre)
    last = math.ceil((gate.max_range_m + scales.range_offset_m) * bins_per_metre)
    margin = max(SIDELOBE_REACH, (MIN_MAP_BINS - (last - first)) // 2 - LANES // 2)
    window.first_bin = (first - margin) // LANES * LANES
    window.width = min(
        (last + margin - window.first_bin) // LANES * LANES + LANES, map.power.shape[1]
    )
    rows_per_mps = block_length / (map.row_phase * scales.mps_per_radian)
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
    return delay * sensor.scales.metres_per_radian - sensor.scales.range_offset_m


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
