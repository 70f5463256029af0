"""Small pieces of complex arithmetic, on scalars, short arrays and vectors."""

import math

from .jit import Complex, inline
from .simd import Vector, add_samples, imag, lane, pairs, real, swap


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
def phase_of(z: complex) -> float:
    """arg z."""
    return math.atan2(z.imag, z.real)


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
def multiply_conjugate(a: Vector, b: Vector) -> Vector:
    """a·b* for each complex sample."""
    return a * real(b) + swap(a) * (imag(b) * pairs(1.0, -1.0))


@inline
def power_of(a: Vector) -> Vector:
    """|a|² in both parts of each sample."""
    squares = a * a
    return squares + swap(squares)


@inline
def repeat(z: complex) -> Vector:
    """z in each sample."""
    return pairs(z.real, z.imag)


@inline
def sum_complex(a: Vector) -> complex:
    """The sum of the samples."""
    total = add_samples(a)
    return complex(float(lane(total, 0)), float(lane(total, 1)))


@inline
def sum_lanes(a: Vector) -> float:
    """The sum of the floats."""
    total = sum_complex(a)
    return total.real + total.imag
