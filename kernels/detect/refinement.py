"""Range and range rate below the bin: Newton steps on the frame's own likelihood.

An echo is a·exp(−j(doppler·t + delay·m)), with both slopes in radians. Near the peak, the first
moments of the matched filter over t and m give the step to it in closed form.

The plain matched filter reaches the Cramér-Rao bound, but lets in the range sidelobes of other
echoes. So a tapered one runs beside it, and is used when they differ by more than noise explains.
"""

import math
from typing import NamedTuple

from ..frame.band import PLAIN, TAPERED, Band, Moments
from ..runtime.arithmetic import clamp, multiply, noise_limit, phasor, squared, sum_complex
from ..runtime.jit import Complex, Complex64, Float, helper, inline
from ..runtime.rows import fill_phasors
from ..runtime.simd import WIDTH, Vector, load, pairs, splat, store, swap

# An echo's three snapshots. The moments are about the mean, and in units of the rms m or t.
AMPLITUDE, OVER_M, OVER_T = range(3)

_MAX_STEPS = 4
# A step is in radians of rms phase. One of size x leaves an error of about x³/5.
_CONVERGED, _LONGEST_STEP = 0.15, 0.9


class Refiner(NamedTuple):
    """Buffers. Rows are as long as the channel's."""

    channel: Complex64  # [block, chain, m]
    block_time: Float  # [block]
    block_phasors: Complex64  # [block]
    # The blocks' sums at a few Dopplers. Clutter shares one, and so do the parts of a body.
    sums: Complex64  # [slot, 2, chain, m]: plain, and weighted by their time
    summed_at: Float  # [slot]: the Doppler, or NaN
    ages: Float  # [slot]: calls since it was last used
    phasors: Complex64  # [m]
    snapshots: Complex  # [taper, 3, chain]: the echo's amplitudes, and their moments over m and t


class Fit(NamedTuple):
    """One echo. Its snapshots are in `snapshots[taper]`, taken one step before the peak."""

    taper: int
    delay: float
    doppler: float
    delay_step: float
    doppler_step: float
    power: float  # Σ|amplitude|²


@inline
def refine(
    refiner: Refiner,
    band: Band,
    moments: tuple[Moments, Moments],
    time_variance: float,
    noise: float,
    snr: float,
    delay: float,
    doppler: float,
) -> Fit:
    """The echo nearest to (delay, doppler). `noise` is the density of the channel's noise."""
    fit, converged = Fit(0, delay, doppler, 0.0, 0.0, 0.0), min(_CONVERGED, snr ** (-1 / 6))
    for _ in range(_MAX_STEPS):
        slot = sum_blocks(refiner, fit.doppler, 0.7 * converged / math.sqrt(time_variance))
        delay, doppler = fit.delay, refiner.summed_at[slot]
        _match(refiner, band, refiner.sums[slot], delay)
        plain = _step(refiner.snapshots, PLAIN, moments[PLAIN], time_variance, delay, doppler)
        fit = _step(refiner.snapshots, TAPERED, moments[TAPERED], time_variance, delay, doppler)
        if _agree(refiner.snapshots, moments, time_variance, plain, fit, noise):
            fit = plain
        moved = fit.delay_step**2 * moments[PLAIN].variance + fit.doppler_step**2 * time_variance
        if moved < converged**2:
            break
    return fit


@inline
def forget_sums(refiner: Refiner) -> None:
    """The channel has changed."""
    for slot in range(refiner.ages.size):
        refiner.summed_at[slot], refiner.ages[slot] = math.nan, math.inf


@helper
def sum_blocks(refiner: Refiner, doppler: float, reach: float) -> int:
    """Finish the matched filter over time, within `reach` of a Doppler. Returns the slot."""
    slot, oldest = -1, 0
    for other in range(refiner.ages.size):
        refiner.ages[other] += 1
        if abs(refiner.summed_at[other] - doppler) <= reach:
            slot, reach = other, abs(refiner.summed_at[other] - doppler)
        oldest = other if refiner.ages[other] > refiner.ages[oldest] else oldest
    if slot < 0:
        slot, refiner.summed_at[oldest] = oldest, doppler
        _sum_blocks(refiner, doppler, refiner.sums[slot])
    refiner.ages[slot] = 0
    return slot


@inline
def _sum_blocks(refiner: Refiner, doppler: float, sums: Complex64) -> None:
    channel, times, turns = refiner.channel, refiner.block_time, refiner.block_phasors
    for block in range(times.size):
        turns[block] = phasor(doppler * times[block])
    for chain in range(channel.shape[1]):
        for m in range(0, channel.shape[2], 4 * WIDTH):
            low, high = m, min(m + 2 * WIDTH, channel.shape[2] - 2 * WIDTH)
            a = b = c = d = (splat(0.0), splat(0.0))
            for block in range(times.size):
                turn, time, row = turns[block], splat(times[block]), channel[block, chain]
                cosine, sine = splat(turn.real), splat(turn.imag) * pairs(-1.0, 1.0)
                a = _add_turned(a, load(row, low), cosine, sine, time)
                b = _add_turned(b, load(row, low + WIDTH), cosine, sine, time)
                c = _add_turned(c, load(row, high), cosine, sine, time)
                d = _add_turned(d, load(row, high + WIDTH), cosine, sine, time)
            _store_sums(sums, chain, low, a, b)
            _store_sums(sums, chain, high, c, d)


Sums = tuple[Vector, Vector]  # plain, and weighted by time


@inline
def _add_turned(sums: Sums, value: Vector, cosine: Vector, sine: Vector, time: Vector) -> Sums:
    turned = value * cosine + swap(value) * sine
    return sums[0] + turned, sums[1] + turned * time


@inline
def _store_sums(out: Complex64, chain: int, m: int, first: Sums, second: Sums) -> None:
    for kind in range(2):
        store(out[kind, chain], m, first[kind])
        store(out[kind, chain], m + WIDTH, second[kind])


@helper
def _match(refiner: Refiner, band: Band, sums: Complex64, delay: float) -> None:
    """Set the snapshots to the matched filter's sums over m, with and without the taper."""
    fill_phasors(refiner.phasors, 0.0, delay)
    snapshots, taper = refiner.snapshots, band.tapers[TAPERED]
    for chain in range(sums.shape[1]):
        row, timed_row = sums[0, chain], sums[1, chain]
        total = by_m = by_t = tapered_total = tapered_by_m = tapered_by_t = splat(0.0)
        for m in range(0, row.size, WIDTH):
            turn, weight = load(refiner.phasors, m), load(taper, m)
            term, timed = multiply(load(row, m), turn), multiply(load(timed_row, m), turn)
            levered = term * load(band.ramp, m)
            total, by_m, by_t = total + term, by_m + levered, by_t + timed
            tapered_total += term * weight
            tapered_by_m += levered * weight
            tapered_by_t += timed * weight
        for i, value in enumerate((total, by_m, by_t, tapered_total, tapered_by_m, tapered_by_t)):
            snapshots[int(i > 2), i - 3 * (i > 2), chain] = sum_complex(value)


@helper
def _step(
    snapshots: Complex,
    taper: int,
    band: Moments,
    time_variance: float,
    delay: float,
    doppler: float,
) -> Fit:
    """Normalise one taper's snapshots, and take a Newton step from the slopes of their match."""
    power = along_m = along_t = 0.0
    own, scale = snapshots[taper], 1 / band.total
    per_m = scale / math.sqrt(band.variance) if band.variance else 0.0
    per_t = scale / math.sqrt(time_variance) if time_variance else 0.0
    for chain in range(own.shape[1]):
        amplitude, over_m, over_t = own[AMPLITUDE, chain], own[OVER_M, chain], own[OVER_T, chain]
        own[AMPLITUDE, chain] = amplitude * scale
        own[OVER_M, chain] = (over_m - amplitude * band.mean) * per_m
        own[OVER_T, chain] = over_t * per_t
        power += squared(amplitude)
        along_m -= (over_m * amplitude.conjugate()).imag
        along_t -= (over_t * amplitude.conjugate()).imag
    delay_step = _newton(along_m / power, band.variance)
    doppler_step = _newton(along_t / power, time_variance)
    # At the peak the power is higher than here, by the variance of the phase that the step removes.
    power *= (1 + delay_step**2 * band.variance + doppler_step**2 * time_variance) / band.total**2
    return Fit(taper, delay + delay_step, doppler + doppler_step, delay_step, doppler_step, power)


@helper
def _newton(moment: float, variance: float) -> float:
    if not variance > 1e-6:
        return 0.0
    spread = math.sqrt(variance)
    return clamp(moment / spread, -_LONGEST_STEP, _LONGEST_STEP) / spread


@helper
def _agree(
    snapshots: Complex,
    bands: tuple[Moments, Moments],
    time_variance: float,
    plain: Fit,
    tapered: Fit,
    noise: float,
) -> bool:
    """Hausman's test: under noise alone, the difference has the difference of the variances."""
    extra = bands[1].amplitude_noise - bands[0].amplitude_noise
    if not extra > 0.05 * bands[0].amplitude_noise or noise == 0:  # too narrow to taper
        return True
    distance = 0.0
    for chain in range(snapshots.shape[2]):
        distance += squared(snapshots[1, AMPLITUDE, chain] - snapshots[0, AMPLITUDE, chain]) / extra
    slope_extra = bands[1].slope_noise - bands[0].slope_noise
    distance += (tapered.delay - plain.delay) ** 2 * plain.power / slope_extra
    distance += (tapered.doppler - plain.doppler) ** 2 * plain.power * time_variance / extra
    return not distance > noise * noise_limit(snapshots.shape[2] + 1)  # two slopes make the one
