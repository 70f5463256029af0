"""From a frame to its echoes, in the units of the street.

`reduce_frame` runs before the range transform; `detect` and `measure` run after it.
"""

import math
from typing import NamedTuple

from ..angle.music import Direction, Music, music_direction
from ..frame.band import Moments, band_moments, fit_taper
from ..frame.combining import combine_chains
from ..frame.covariance import echo_covariance, finish_covariance
from ..frame.health import GOOD
from ..frame.symbol_removal import Blocks, remove_symbols
from ..runtime.arithmetic import clamp, noise_limit
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Complex64, Record, Samples, helper, inline, kernel
from ..runtime.simd import LANES
from .cfar import SIDELOBE_REACH, Cells, Cfar, find_peaks, noise_floor
from .range_doppler import Map, range_doppler_map
from .refinement import Fit, Refiner, refine

MIN_MAP_BINS = 128  # enough cells to know the noise floor within a few percent
MIN_CFAR_SUBCARRIERS = 32  # with fewer, an echo fills the map: the noise is what it leaves over
_GATE_SIGMAS = 3.0  # an echo on a gate's edge must not be lost to its own noise


class Scales(NamedTuple):
    """From phase slopes to metres and m/s."""

    metres_per_radian: float  # of delay, per subcarrier
    mps_per_radian: float  # of Doppler, per symbol
    range_offset_m: float  # what the radio's own delay adds
    steers: bool  # False for a digital array, which always looks at broadside


class Sensor(NamedTuple):
    """Every buffer and constant of an estimator."""

    scales: Scales
    blocks: Blocks
    music: Music
    map: Map
    cfar: Cfar
    refiner: Refiner


class Gate(NamedTuple):
    """Where to look for echoes."""

    min_range_m: float
    max_range_m: float
    min_rate_mps: float
    max_rate_mps: float


class Survey(NamedTuple):
    """What `detect` learned of a frame."""

    n_peaks: int  # in `cfar.peaks`
    floor: float  # of the map
    noise: float  # its density in the channel, or 0 if the frame is too small to tell
    bands: tuple[Moments, Moments]


class Echo(NamedTuple):
    """One refined echo."""

    found: bool
    offset: float  # sin φ − sin φ_look
    range_m: float
    rate_mps: float
    offset_std: float
    range_std_m: float
    rate_std_mps: float
    snr: float  # of the whole frame
    snr_per_sample: float
    misfit: float  # the share of its power that the array model does not explain
    doubt: float  # that share over what noise explains, at least 1: it scales the variances
    receive_gain: float


@inline
def no_echo() -> Echo:
    """The echo that was not found."""
    nan = math.nan
    return Echo(False, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan)


@kernel
def reduce_frame(samples: Samples, symbols: Complex64, sensor: Sensor) -> int:
    """Make the input of the range transform. Returns GOOD, or what is wrong with the frame."""
    mode = flush_denormals()
    blocks = sensor.blocks
    sensor.refiner.summed_at[0] = math.nan
    verdict = remove_symbols(samples, symbols, blocks)
    if verdict == GOOD and blocks.with_covariance:
        _aim_and_combine(blocks, sensor.music, sensor.refiner.channel)
    restore_denormals(mode)
    return verdict


@helper
def _aim_and_combine(blocks: Blocks, music: Music, out: Complex64) -> None:
    """The paper's order: MUSIC on the whole frame, then one chain for range and Doppler."""
    frame, correction = blocks.frame[0], blocks.chain_correction
    finish_covariance(blocks.covariance_lanes, 1.0 / frame.sample_energy, music.covariance)
    for i in range(correction.size):
        for j in range(correction.size):
            music.covariance[i, j] *= correction[i] * correction[j].conjugate()
    frame.aim_index, frame.aim_offset, frame.aim_misfit = music_direction(music)
    combine_chains(blocks.channel, music.manifold[frame.aim_index], out)


@helper
def detect(sensor: Sensor, gate: Gate) -> Survey:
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


@helper
def _place_window(scales: Scales, map: Map, block_length: int, gate: Gate) -> Cells:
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


@helper
def take_best_peak(cfar: Cfar, n_peaks: int) -> int:
    """The index of the highest score, which is then struck out; −1 when none is left."""
    best, score = -1, -math.inf
    for i in range(n_peaks):
        if cfar.peaks[i].score > score:
            best, score = i, cfar.peaks[i].score
    if best >= 0:
        cfar.peaks[best].score = -math.inf
    return best


@helper
def measure(sensor: Sensor, survey: Survey, peak: Record, gate: Gate) -> Echo:
    """Refine a peak and find its direction. It is `found` if it stands out and lies in the gate."""
    scales, frame = sensor.scales, sensor.blocks.frame[0]
    delay = (peak_range_m(sensor, peak) + scales.range_offset_m) / scales.metres_per_radian
    doppler = peak_rate_mps(sensor, peak) / scales.mps_per_radian if frame.time_variance else 0.0
    fit = refine(sensor.refiner, survey.bands, frame.time_variance, survey.noise, delay, doppler)
    band, snapshot = survey.bands[fit.taper], sensor.refiner.snapshots[fit.taper]
    noise = survey.noise or _residual_noise(frame, fit, sensor.blocks.channel.shape[1])
    raw_snr = fit.power / (noise * band.amplitude_noise)
    snr = max(raw_snr - snapshot.size, 1.0)
    per_sample = snr * band.amplitude_noise * frame.noise_weight / frame.n_used
    per_sample /= _block_gain(fit.doppler, sensor.blocks.length)
    if sensor.blocks.with_covariance:
        direction = Direction(frame.aim_index, frame.aim_offset, frame.aim_misfit)
        angle_snr = frame.n_used * per_sample**2 / (1 + per_sample)  # MUSIC's large-sample law
    else:
        echo_covariance(snapshot, sensor.music.covariance)
        direction, angle_snr = music_direction(sensor.music), snr
    doubt = _doubt(direction.misfit * angle_snr, sensor.music.vectors.shape[0])
    range_m = fit.delay * scales.metres_per_radian - scales.range_offset_m
    range_std_m = math.sqrt(band.slope_noise / (2 * snr * band.amplitude_noise))
    range_std_m *= scales.metres_per_radian
    rate_mps = fit.doppler * scales.mps_per_radian
    rate_std_mps = scales.mps_per_radian / math.sqrt(2 * snr * frame.time_variance)
    return Echo(
        (survey.noise > 0 or raw_snr > sensor.cfar.threshold * snapshot.size)
        and _within(range_m, range_std_m, gate.min_range_m, gate.max_range_m)
        and _within(rate_mps, rate_std_mps, gate.min_rate_mps, gate.max_rate_mps),
        direction.offset,
        range_m,
        rate_mps,
        math.sqrt(doubt / (2 * angle_snr * sensor.music.sharpness[direction.nearest])),
        range_std_m,
        rate_std_mps,
        snr,
        per_sample,
        direction.misfit,
        doubt,
        sensor.music.gain[direction.nearest],
    )


@helper
def _residual_noise(frame: Record, fit: Fit, n_chains: int) -> float:
    left_over = max(frame.sample_energy - fit.power * frame.weight, 1e-6 * frame.sample_energy)
    return left_over / (n_chains * (frame.n_used - 1)) * frame.noise_weight / frame.weight


@helper
def _block_gain(doppler: float, length: int) -> float:
    """What summing `length` symbols keeps of a moving echo's power."""
    half = 0.5 * abs(doppler) + 1e-9
    return max((math.sin(length * half) / (length * math.sin(half))) ** 2, 0.25)


@helper
def _doubt(unexplained: float, n_chains: int) -> float:
    """`unexplained` is in units of the noise, which fills n_chains − 1.5 complex dimensions."""
    expected = n_chains - 1.5
    return 1 + max(unexplained - noise_limit(expected), 0.0) / expected


@helper
def _within(value: float, std: float, low: float, high: float) -> bool:
    slack = _GATE_SIGMAS * std + 1e-5 * (high - low)
    return low - slack <= value <= high + slack
