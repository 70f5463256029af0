"""Two echoes under one peak, such as a walker beside a pole, told apart by their directions.

Echoes that differ at all in range or range rate mix differently into the three snapshots. Those
then span two dimensions, and MUSIC finds both directions, even within one beam. A badly
calibrated array leaves one dimension, so it is never mistaken for a pair.
"""

import math

from ..angle.music import steer, two_directions
from ..frame.band import TAPERED, Moments
from ..runtime.arithmetic import dot, noise_limit, squared
from ..runtime.jit import Complex, Records, helper, inline
from .refinement import AMPLITUDE, OVER_M, OVER_T, Fit
from .sensor import Sensor, range_of, sine_of

_CLEAR_RANK = 15.0  # the second eigenvalue, over noise and whatever a third source leaves
_CLEAR_PARTING = 3.5  # the directions' distance, over the larger of their deviations
_WORST_MISFIT = 0.02
# Offsets from the peak are in radians of rms phase. The main lobes end at these:
_HANN_NULL, _PLAIN_NULL = 2.39, 1.9
_FARTHEST = 1.8  # from there on an echo is the flank of another peak


@helper
def split_in_two(
    sensor: Sensor, density: float, band: Moments, fit: Fit, look: float, out: Records
) -> int:
    """Replace the blend in `out[0]` by its parts, if there are clearly two. Returns how many."""
    music, snapshots = sensor.music, sensor.refiner.snapshots[TAPERED]
    scales, time_variance = sensor.scales, sensor.blocks.frame[0].time_variance
    thermal, n_chains = density * band.amplitude_noise, snapshots.shape[1]
    weight_m = band.amplitude_noise / (band.slope_noise * band.variance)  # whitens that snapshot
    _sum_products(snapshots, weight_m, music.covariance)
    one, other, second, rest = two_directions(music)
    noise = thermal + max(rest - thermal * noise_limit(n_chains - 2.0), 0.0)
    if not (second > _CLEAR_RANK * noise and other.misfit < _WORST_MISFIT):
        return 1
    a, b = music.steering[0], music.steering[1]
    steer(music.beams.response, one.position, a)
    steer(music.beams.response, other.position, b)
    apart = 1 - squared(dot(a, b))
    parts = _unmix(snapshots, a, b), _unmix(snapshots, b, a)
    # MUSIC's error grows as the sources near each other, and as their snapshots grow alike.
    powers = _inner(parts[0], parts[0], weight_m).real, _inner(parts[1], parts[1], weight_m).real
    unlike = 1 - squared(_inner(parts[0], parts[1], weight_m)) / (powers[0] * powers[1])
    sharpness = min(one.sharpness, other.sharpness)
    information = 2 * unlike * sharpness * apart * (0.2 + 0.3 * apart)
    worst = math.sqrt(noise / (information * min(powers[0], powers[1])))
    if not abs(one.offset - other.offset) > _CLEAR_PARTING * worst:
        return 1
    out[0].is_part = True
    out[1] = out[0]
    per_sample, count = out[0].snr_per_sample / fit.power, 0
    metres = scales.metres_per_radian / math.sqrt(band.variance)
    mps = scales.mps_per_radian / math.sqrt(time_variance) if time_variance else 0.0
    wander = sensor.blocks.frame[0].doppler_variance * scales.mps_per_radian**2
    for k in range(2):
        direction, part = (one, other)[k], parts[k]
        delay, doppler = _offset(part, OVER_M, _HANN_NULL), _offset(part, OVER_T, _PLAIN_NULL)
        if not delay**2 + doppler**2 < _FARTHEST**2:
            continue
        it, power = out[count], squared(part[AMPLITUDE])
        at_peak = power * math.exp(delay**2 + doppler**2)
        it.snr, it.snr_per_sample = max(at_peak / thermal, 1.0), at_peak * per_sample
        it.sine, it.receive_gain = sine_of(sensor, look, direction.offset), direction.gain
        it.sine_std = math.sqrt(thermal / (information * powers[k]))
        it.sine_spread = math.sqrt((noise - thermal) / (information * powers[k]))
        it.range_m = range_of(sensor, fit.delay - fit.delay_step) + delay * metres
        it.rate_mps = (fit.doppler - fit.doppler_step) * scales.mps_per_radian + doppler * mps
        # The directions' errors leak each source into the other, beside the noise.
        error = math.sqrt(thermal / (2 * power * apart * unlike))
        it.range_std_m = error * metres / math.sqrt(weight_m)
        it.rate_std_mps = math.sqrt((error * mps) ** 2 + wander) if time_variance else math.inf
        leak = error**2 * (noise / thermal - 1)
        it.range_spread_m = metres * _spread(part, OVER_M, delay, leak)
        it.rate_spread_mps = mps * _spread(part, OVER_T, doppler, leak)
        count += 1
    return max(count, 1)


Part = tuple[complex, complex, complex]  # one source's amplitude in each snapshot


@inline
def _sum_products(snapshots: Complex, weight_m: float, out: Complex) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[0]):
            out[i, j] = _inner(_column(snapshots, j), _column(snapshots, i), weight_m)


@inline
def _column(snapshots: Complex, chain: int) -> Part:
    return snapshots[AMPLITUDE, chain], snapshots[OVER_M, chain], snapshots[OVER_T, chain]


@inline
def _inner(a: Part, b: Part, weight_m: float) -> complex:
    over_m = a[OVER_M].conjugate() * b[OVER_M] * weight_m
    return a[AMPLITUDE].conjugate() * b[AMPLITUDE] + over_m + a[OVER_T].conjugate() * b[OVER_T]


@helper
def _unmix(snapshots: Complex, own: Complex, other: Complex) -> Part:
    """The least-squares amplitudes along `own`, with a second source along `other`."""
    overlap = dot(own, other)
    scale = 1 / (1 - squared(overlap))
    amplitudes, over_m, over_t = snapshots[AMPLITUDE], snapshots[OVER_M], snapshots[OVER_T]
    return (
        (dot(own, amplitudes) - overlap * dot(other, amplitudes)) * scale,
        (dot(own, over_m) - overlap * dot(other, over_m)) * scale,
        (dot(own, over_t) - overlap * dot(other, over_t)) * scale,
    )


@inline
def _ratio(part: Part, moment: int) -> complex:
    return part[moment] * part[AMPLITUDE].conjugate() * (1 / squared(part[AMPLITUDE]))


@inline
def _offset(part: Part, moment: int, null: float) -> float:
    """Newton's step to the source, which overshoots without bound toward the lobe's null."""
    step = -_ratio(part, moment).imag
    return step / math.sqrt(1 + (step / null) ** 2)


@inline
def _spread(part: Part, moment: int, offset: float, leak: float) -> float:
    """From the source's own width, from the other's leak, and from `_offset`'s approximation."""
    return math.sqrt(min(_ratio(part, moment).real ** 2, 4.0) + leak + (0.04 * offset) ** 2)
