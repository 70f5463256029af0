"""Operations on whole rows of complex64, whose length is a multiple of PAD.

A real row, such as a taper, holds its value in both parts. It then scales a row lane by lane.
"""

import math

from .arithmetic import multiply, phasor, repeat, sum_complex, sum_lanes
from .jit import Complex64, helper
from .simd import WIDTH, below, load, splat, store, swap

_CENSOR_ABOVE = 4.0  # times the mean; it costs an exponential variable a tenth of its own
_MAX_CENSORINGS = 12


@helper
def fill(row: Complex64, value: float) -> None:
    """Make a real row of one value."""
    for m in range(0, row.size, WIDTH):
        store(row, m, splat(value))


@helper
def fill_phasors(row: Complex64, phase: float, slope: float) -> None:
    """row[m] = exp(j(phase + slope·m)). The recurrence is in float64, so errors do not build up."""
    step, value, run = phasor(slope), 1 + 0j, 4 * WIDTH
    for m in range(min(run, row.size)):
        row[m] = value
        value *= step
    a, b, start = load(row, 0), load(row, WIDTH), phasor(phase)
    c, d = load(row, min(2 * WIDTH, row.size - WIDTH)), load(row, min(run, row.size) - WIDTH)
    for m in range(0, row.size, run):
        factor = repeat(start)
        store(row, m, multiply(a, factor))
        store(row, m + WIDTH, multiply(b, factor))
        if m + run <= row.size:
            store(row, m + 2 * WIDTH, multiply(c, factor))
            store(row, m + 3 * WIDTH, multiply(d, factor))
        start *= value


@helper
def weigh(row: Complex64, weights: Complex64, out: Complex64) -> None:
    """out = row · weights, which are real."""
    for m in range(0, out.size, WIDTH):
        store(out, m, load(row, m) * load(weights, m))


@helper
def modulate(row: Complex64, factors: Complex64) -> None:
    """row *= factors, which are complex."""
    for m in range(0, row.size, WIDTH):
        store(row, m, multiply(load(row, m), load(factors, m)))


@helper
def add_scaled(out: Complex64, adds: bool, factor: complex, row: Complex64) -> None:
    """out = factor · row, plus what `out` held if it `adds`."""
    scale = repeat(factor)
    for m in range(0, out.size, WIDTH):
        term = multiply(load(row, m), scale)
        store(out, m, term + load(out, m) if adds else term)


@helper
def inner(a: Complex64, b: Complex64) -> complex:
    """aᴴb. For two real rows it is twice the sum of their products."""
    straight = crossed = next_straight = next_crossed = splat(0.0)
    for m in range(0, a.size, 2 * WIDTH):
        x, y, next_x, next_y = load(a, m), load(b, m), load(a, m + WIDTH), load(b, m + WIDTH)
        straight, crossed = straight + x * y, crossed + x * swap(y)
        next_straight += next_x * next_y
        next_crossed += next_x * swap(next_y)
    parts = sum_complex(crossed + next_crossed)
    return complex(sum_lanes(straight + next_straight), parts.real - parts.imag)


@helper
def censored_mean(row: Complex64) -> float:
    """The mean of a real row of powers, without its zeros and without what stands far above it."""
    mean = math.inf
    for _ in range(_MAX_CENSORINGS):
        total = count = zero = splat(0.0)
        limit = splat(_CENSOR_ABOVE * mean)
        for m in range(0, row.size, WIDTH):
            cells = load(row, m)
            kept = below(cells, limit) * below(zero, cells)
            total, count = total + cells * kept, count + kept
        previous, mean = mean, sum_lanes(total) / max(sum_lanes(count), 1.0)
        if not mean < 0.8 * previous:
            break
    return mean
