"""Small pieces of complex arithmetic, on scalars, short arrays and vectors."""

import math

from .jit import Complex, Complex64, helper, inline
from .simd import WIDTH, Vector, add_samples, imag, lane, load, pairs, real, splat, store, swap


@inline
def clamp(value: float, low: float, high: float) -> float:
    """`value` within [low, high]. NaN gives `low`."""
    return high if value > high else value if value >= low else low


@inline
def squared(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def phasor(phase: float) -> complex:
    """exp(j·phase)."""
    return complex(math.cos(phase), math.sin(phase))


@inline
def dot(a: Complex, b: Complex) -> complex:
    """aᴴb."""
    total = 0j
    for i in range(a.size):
        total += a[i].conjugate() * b[i]
    return total


@inline
def parabola_peak(before: float, at: float, after: float) -> float:
    """Where the parabola through three equally spaced values peaks, counted from the middle one."""
    curvature = 2 * at - before - after
    return clamp(0.5 * (after - before) / curvature, -0.5, 0.5) if curvature > 1e-9 * at else 0.0


@inline
def noise_limit(dimensions: float) -> float:
    """The energy that unit noise in so many complex dimensions seldom exceeds: near its 99.9%."""
    return dimensions + 3.3 * math.sqrt(dimensions) + 2


@inline
def multiply(a: Vector, b: Vector) -> Vector:
    """a·b for each complex sample."""
    return a * real(b) + swap(a) * (imag(b) * pairs(-1.0, 1.0))


@inline
def repeat(z: complex) -> Vector:
    """z in each of the 8 samples."""
    return pairs(z.real, z.imag)


@inline
def sum_complex(a: Vector) -> complex:
    """The sum of the 8 samples."""
    total = add_samples(a)
    return complex(float(lane(total, 0)), float(lane(total, 1)))


@inline
def sum_lanes(a: Vector) -> float:
    """The sum of the 16 floats."""
    total = sum_complex(a)
    return total.real + total.imag


@inline
def clear(row: Complex64) -> None:
    """Zero a row whose length is a multiple of WIDTH."""
    for m in range(0, row.size, WIDTH):
        store(row, m, splat(0.0))


@helper
def fill_phasors(row: Complex64, phase: float, slope: float) -> None:
    """row[m] = exp(j(phase + slope·m)). The recurrence is in float64, so errors do not build up."""
    step, value = phasor(slope), 1 + 0j
    for m in range(WIDTH):
        row[m] = value
        value *= step
    first, start = load(row, 0), phasor(phase)
    for m in range(0, row.size, WIDTH):
        store(row, m, multiply(first, repeat(start)))
        start *= value
