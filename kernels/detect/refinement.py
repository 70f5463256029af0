"""Range and range rate below the bin: Newton steps on the frame's own likelihood.

An echo is a·exp(−j(doppler·t + delay·m)), with both slopes in radians. Near the peak, the first
moments of the matched filter over t and m give the step to it in closed form.

The plain matched filter reaches the Cramér-Rao bound, but lets in the range sidelobes of other
echoes. So a tapered one runs beside it, and is used when they differ by more than noise explains.
"""

import math
from typing import NamedTuple

from ..frame.band import Moments
from ..runtime.arithmetic import (
    clamp,
    fill_phasors,
    multiply,
    noise_limit,
    phasor,
    squared,
    sum_complex,
)
from ..runtime.jit import Complex, Complex64, Float, helper
from ..runtime.simd import LANES, WIDTH, load, pairs, splat, store, swap

# An echo's three snapshots. The moments are about the mean, and in units of the rms m or t.
AMPLITUDE, OVER_M, OVER_T = range(3)

_MAX_STEPS = 3
_CONVERGED = 0.15  # rms phase, in radians, of a step that leaves an error under 1e-3 bins
_LONGEST_STEP = 0.9  # likewise: half a bin


class Refiner(NamedTuple):
    """Buffers. Rows are as long as the channel's."""

    channel: Complex64  # [block, chain, m]
    block_time: Float  # [block]
    block_phasors: Complex64  # [block]
    sums: Complex64  # [2, chain, m]: over the blocks, and weighted by their time
    summed_at: Float  # [1]: the Doppler that `sums` was made for
    phasors: Complex64  # [m]
    ramp: Complex64  # [m]: m, from the middle
    tapers: Complex64  # [2, m]: ones, and the Hann taper
    snapshots: Complex  # [taper, 3, chain]: the echo's amplitudes, and their moments over m and t


class Fit(NamedTuple):
    """One echo. Its snapshots are in `snapshots[taper]`, taken one step before the peak."""

    taper: int
    delay: float
    doppler: float
    delay_step: float
    doppler_step: float
    power: float  # Σ|amplitude|²


@helper
def refine(
    refiner: Refiner,
    bands: tuple[Moments, Moments],
    time_variance: float,
    noise: float,
    delay: float,
    doppler: float,
) -> Fit:
    """The echo nearest to (delay, doppler). `noise` is the density of the channel's noise."""
    fit = Fit(0, delay, doppler, 0.0, 0.0, 0.0)
    for _ in range(_MAX_STEPS):
        delay, doppler = fit.delay, fit.doppler
        if not abs(doppler - refiner.summed_at[0]) < 1e-12:
            sum_blocks(refiner, doppler)
        fill_phasors(refiner.phasors, 0.0, delay)
        plain = _step(refiner, 0, bands[0], time_variance, delay, doppler)
        tapered = _step(refiner, 1, bands[1], time_variance, delay, doppler)
        fit = (
            plain
            if _agree(refiner.snapshots, bands, time_variance, plain, tapered, noise)
            else tapered
        )
        moved = fit.delay_step**2 * bands[0].variance + fit.doppler_step**2 * time_variance
        if moved < _CONVERGED**2:
            break
    return fit


@helper
def sum_blocks(refiner: Refiner, doppler: float) -> None:
    """Finish the matched filter over time, for one Doppler."""
    refiner.summed_at[0] = doppler
    channel, times, turns = refiner.channel, refiner.block_time, refiner.block_phasors
    for block in range(times.size):
        turns[block] = phasor(doppler * times[block])
    for chain in range(channel.shape[1]):
        for m in range(0, channel.shape[2], LANES):
            low = high = timed_low = timed_high = splat(0.0)
            for block in range(times.size):
                turn, time, row = turns[block], splat(times[block]), channel[block, chain]
                cosine, sine = splat(turn.real), splat(turn.imag) * pairs(-1.0, 1.0)
                a, b = load(row, m), load(row, m + WIDTH)
                a, b = a * cosine + swap(a) * sine, b * cosine + swap(b) * sine
                low, high = low + a, high + b
                timed_low, timed_high = timed_low + a * time, timed_high + b * time
            store(refiner.sums[0, chain], m, low)
            store(refiner.sums[0, chain], m + WIDTH, high)
            store(refiner.sums[1, chain], m, timed_low)
            store(refiner.sums[1, chain], m + WIDTH, timed_high)


@helper
def _step(
    refiner: Refiner, taper: int, band: Moments, time_variance: float, delay: float, doppler: float
) -> Fit:
    """One Newton step from the slopes that `sums` and `phasors` were made for."""
    power = along_m = along_t = 0.0
    snapshots, scale = refiner.snapshots[taper], 1 / band.total
    per_m = scale / math.sqrt(band.variance) if band.variance else 0.0
    per_t = scale / math.sqrt(time_variance) if time_variance else 0.0
    for chain in range(refiner.sums.shape[1]):
        row, timed_row = refiner.sums[0, chain], refiner.sums[1, chain]
        total = by_m = by_t = splat(0.0)
        for m in range(0, row.size, WIDTH):
            weight = load(refiner.phasors, m) * load(refiner.tapers[taper], m)
            term = multiply(load(row, m), weight)
            total, by_m = total + term, by_m + term * load(refiner.ramp, m)
            by_t += multiply(load(timed_row, m), weight)
        amplitude, over_m, over_t = sum_complex(total), sum_complex(by_m), sum_complex(by_t)
        snapshots[AMPLITUDE, chain] = amplitude * scale
        snapshots[OVER_M, chain] = (over_m - amplitude * band.mean) * per_m
        snapshots[OVER_T, chain] = over_t * per_t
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
    if not extra > 0.05 * bands[0].amplitude_noise:  # the band is too narrow to taper
        return True
    distance = 0.0
    for chain in range(snapshots.shape[2]):
        distance += squared(snapshots[1, AMPLITUDE, chain] - snapshots[0, AMPLITUDE, chain]) / extra
    slope_extra = bands[1].slope_noise - bands[0].slope_noise
    distance += (tapered.delay - plain.delay) ** 2 * plain.power / slope_extra
    distance += (tapered.doppler - plain.doppler) ** 2 * plain.power * time_variance / extra
    return not distance > noise * noise_limit(snapshots.shape[2] + 1)  # two slopes make the one
