"""The weighting of a frame's subcarriers, plain and with a Hann taper over the used band."""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp, fill_phasors, sum_complex
from ..runtime.jit import Complex64, Record, helper
from ..runtime.simd import WIDTH, load, real, splat, store

MAX_TAPER_TURNS = WIDTH  # the taper's taps reach this many bins into a spectrum's margins


class Moments(NamedTuple):
    """What a weighting w(m) does to an echo and to white noise. m counts from the row's middle."""

    total: float  # Σ w·coverage
    mean: float
    variance: float
    amplitude_noise: float  # an amplitude's variance, for noise of unit density
    slope_noise: float  # likewise for the slope of the phase along m, times 2|amplitude|²


@helper
def band_moments(coverage: Complex64, weights: Complex64, ramp: Complex64) -> Moments:
    """`ramp` holds m. All three rows are real, with the value in both parts."""
    total = first = second = noise = noise_first = noise_second = splat(0.0)
    for i in range(0, coverage.size, WIDTH):
        weight, m = load(weights, i), load(ramp, i)
        signal = weight * load(coverage, i)
        total, first, second = total + signal, first + signal * m, second + signal * m * m
        power = signal * weight
        noise, noise_first = noise + power, noise_first + power * m
        noise_second += power * m * m
    scale = 1.0 / sum_complex(total).real
    mean = sum_complex(first).real * scale
    variance = sum_complex(second).real * scale - mean**2
    variance = variance if variance > 1e-5 * (1 + mean**2) else 0.0  # one subcarrier has no slope
    amplitude_noise = sum_complex(noise).real * scale**2
    spread = (sum_complex(noise_second).real - 2 * mean * sum_complex(noise_first).real) * scale**2
    slope_noise = (spread + mean**2 * amplitude_noise) / variance**2 if variance else math.inf
    return Moments(1.0 / scale, mean, variance, amplitude_noise, slope_noise)


@helper
def fit_taper(plain: Moments, n_fft: int, shape: Record, taper: Complex64) -> None:
    """taper(m) = 1 + cos(2π·turns·(m − centre)/n_fft), which is three taps on the spectrum.

    `turns` is the whole number that makes one period of the cosine fit the used band best.
    """
    span = math.sqrt(12 * plain.variance + 1)
    shape.turns = int(clamp(n_fft / span + 0.2, 1, MAX_TAPER_TURNS))
    slope = 2 * math.pi * shape.turns / n_fft
    shape.phase = slope * (plain.mean + taper.size // 2)
    shape.pedestal = 0.5 + 0.5 * math.cos(0.5 * slope * span)
    fill_phasors(taper, -shape.phase, slope)
    for m in range(0, taper.size, WIDTH):
        store(taper, m, real(load(taper, m)) + splat(1.0))
