"""From a peak of the map to a detection: its estimates, their deviations and its spread.

For a point, the moments over subcarriers and over time are the amplitudes times an imaginary
number. What else they hold, beyond noise, is spread in range or range rate. Likewise what the
array model leaves unexplained is spread in angle.
"""

import math

from ..angle.chains import doubt_chains, is_from_outside
from ..angle.music import Direction, covariance_snr, snapshot_direction
from ..frame.band import PLAIN, TAPERED, moments_of
from ..runtime.arithmetic import dot, noise_limit, squared
from ..runtime.jit import Complex, Record, Records, helper, inline
from .detections import FIT_BAD, FIT_GOOD, FIT_UNKNOWN
from .gaps import is_filled
from .refinement import AMPLITUDE, OVER_M, OVER_T, Fit, refine
from .sensor import Sensor, delay_of, range_of, sine_of
from .splitting import split_in_two
from .survey import Survey, peak_range_m, peak_rate_mps, peak_snr

_TELLING_SNR = 300.0  # such an echo shows how well the array model fits
_BAD_MISFIT = 0.05
_ONE_DIRECTION = 0.003  # of the misfit: what the moments may hold of other directions
_ALONE_SHARE = 0.8


@inline
def measure(
    sensor: Sensor, survey: Survey, peak: Record, look: float, is_first: bool, out: Records
) -> int:
    """Fill `out` with the echoes under a peak: none, one, or two from different directions."""
    scales, frame, refiner = sensor.scales, sensor.blocks.frame[0], sensor.refiner
    delay = delay_of(sensor, peak_range_m(sensor, peak))
    doppler = peak_rate_mps(sensor, peak) / scales.mps_per_radian if frame.time_variance else 0.0
    filled, rough_snr = is_filled(sensor, delay), peak_snr(sensor, survey, peak)
    bands = (
        moments_of(sensor.band, filled, PLAIN, frame.weight),
        moments_of(sensor.band, filled, TAPERED, frame.weight),
    )
    fit = refine(
        refiner, sensor.band, bands, frame.time_variance, survey.noise, rough_snr, delay, doppler
    )
    band, snapshots = bands[fit.taper], refiner.snapshots[fit.taper]
    noise = survey.noise or _residual_noise(frame, fit, sensor.blocks.channel.shape[1])
    raw_snr, n_chains = fit.power / (noise * band.amplitude_noise), snapshots.shape[1]
    if not (survey.noise > 0 or raw_snr > sensor.cfar.threshold * n_chains):
        return 0
    it = out[0]
    it.is_part = False
    it.snr = snr = max(raw_snr - n_chains, 1.0)
    it.snr_per_sample = (
        snr * band.amplitude_noise * frame.noise_gain * frame.symbol_energy / frame.n_used
    )
    it.snr_per_sample /= _block_gain(fit.doppler, sensor.blocks.length)
    it.range_m = range_of(sensor, fit.delay)
    it.rate_mps = fit.doppler * scales.mps_per_radian
    delay_variance = band.slope_noise / (2 * snr * band.amplitude_noise)
    it.range_std_m = scales.metres_per_radian * math.sqrt(delay_variance)
    doppler_variance = 0.5 / (snr * frame.time_variance)
    it.rate_std_mps = scales.mps_per_radian * math.sqrt(doppler_variance + frame.doppler_variance)
    over_m, beside_m = _spread(snapshots, OVER_M, band.variance, delay_variance, fit.delay_step)
    over_t, beside_t = _spread(
        snapshots, OVER_T, frame.time_variance, doppler_variance, fit.doppler_step
    )
    it.range_spread_m = over_m * scales.metres_per_radian
    it.rate_spread_mps = over_t * scales.mps_per_radian
    other_directions = beside_m + beside_t
    _find_direction(sensor, snapshots[AMPLITUDE], fit.power, look, other_directions, is_first, it)
    if other_directions > 0 and n_chains > 2 and survey.noise > 0:
        return split_in_two(sensor, survey.noise, bands[TAPERED], fit, look, out)
    return 1


@helper
def _spread(
    snapshots: Complex, moment: int, variance: float, slope_variance: float, step: float
) -> tuple[float, float]:
    """An echo's spread along one slope; and the share of the moment that has another direction."""
    if not variance > 0:
        return 0.0, 0.0
    amplitudes, moments = snapshots[AMPLITUDE], snapshots[moment]
    power, n_chains = dot(amplitudes, amplitudes).real, amplitudes.size
    ratio = dot(amplitudes, moments) * (1 / power)
    beside = dot(moments, moments).real / power - squared(ratio)
    noise = 2 * slope_variance * variance
    unconverged = (0.5 * step**2 * variance) ** 2
    excess = ratio.real**2 + beside - noise * noise_limit(n_chains - 0.5) - unconverged
    spread = math.sqrt(min(excess, 4.0) / variance) if excess > 0 else 0.0
    return spread, max(beside - noise * noise_limit(n_chains - 1.0), 0.0)


@inline
def _find_direction(
    sensor: Sensor,
    snapshot: Complex,
    power: float,
    look: float,
    other_directions: float,
    is_first: bool,
    it: Record,
) -> None:
    music, frame = sensor.music, sensor.blocks.frame[0]
    n_chains, it.fit = music.vectors.shape[0], FIT_UNKNOWN
    if n_chains == 1:
        it.sine, it.sine_std, it.sine_spread, it.receive_gain = 0.0, math.inf, 0.0, 1.0
        return
    if sensor.blocks.with_covariance:
        direction = Direction(frame.aim[0], frame.aim[1], frame.aim[2], frame.aim[3], frame.aim[4])
        snr = covariance_snr(it.snr_per_sample, frame.n_used)
        is_blend = not _is_alone(frame, power, direction.misfit)  # which says nothing of the array
    else:
        direction, snr = snapshot_direction(music, snapshot, it.snr), it.snr
        is_blend = False
        if is_first and not other_directions > _ONE_DIRECTION * direction.misfit:
            direction = doubt_chains(music, sensor.radio[0], snapshot, snr, direction)
    sharpness = direction.sharpness
    unexplained = direction.misfit - noise_limit(n_chains - 1.5) / snr
    it.sine, it.receive_gain = sine_of(sensor, look, direction.offset), direction.gain
    it.sine_std = 1 / math.sqrt(2 * snr * sharpness)
    it.sine_spread = math.sqrt(unexplained / sharpness) if unexplained > 0 else 0.0
    if it.snr > _TELLING_SNR and not is_blend:
        is_one_source = other_directions < _ONE_DIRECTION * direction.misfit
        is_bad = direction.misfit > _BAD_MISFIT and unexplained > 0 and is_one_source
        if is_bad and not (sensor.scales.steers and is_from_outside(music.beams, snapshot)):
            it.fit = FIT_BAD
        elif not is_bad and snr > _TELLING_SNR:  # else a misfit may hide in the direction's noise
            it.fit = FIT_GOOD


@inline
def _is_alone(frame: Record, power: float, misfit: float) -> bool:
    """Whether this echo is most of what the frame holds beside noise."""
    return power * frame.weight > _ALONE_SHARE * (1 - misfit) * frame.echo_energy


@inline
def _residual_noise(frame: Record, fit: Fit, n_chains: int) -> float:
    left_over = max(frame.sample_energy - fit.power * frame.weight, 1e-6 * frame.sample_energy)
    return left_over / (n_chains * (frame.n_used - 1)) * frame.noise_gain


@inline
def _block_gain(doppler: float, length: int) -> float:
    """What summing `length` symbols keeps of a moving echo's power."""
    half = 0.5 * abs(doppler) + 1e-9
    return max((math.sin(length * half) / (length * math.sin(half))) ** 2, 0.25)
