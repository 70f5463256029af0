"""Lines of sight and boxes in the plane. x lies along the array, and y along its boresight."""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline
from . import imm

NEAREST_M = 0.05  # keeps angles defined at the array itself
_LONGEST_STEP_S = 60.0  # no prediction means anything beyond it

Motion = tuple[float, float, float, float]  # x, y, vx, vy


@inline
def norm(x: float, y: float) -> float:
    """The length of (x, y)."""
    return math.sqrt(x * x + y * y)


@inline
def line_of_sight(x_m: float, y_m: float) -> tuple[float, float, float]:
    """(sin φ, cos φ, range)."""
    range_m = norm(x_m, y_m)
    if range_m < 1e-9:
        return 0.0, 1.0, NEAREST_M
    return x_m / range_m, y_m / range_m, max(range_m, NEAREST_M)


@inline
def resolve(x: float, y: float, axis_x: float, axis_y: float) -> tuple[float, float]:
    """A vector's parts along a unit axis, and to the right of it."""
    return x * axis_x + y * axis_y, x * axis_y - y * axis_x


@inline
def step_to(hypothesis: Record, time_s: float) -> float:
    """The time over which to predict."""
    return clamp(time_s - hypothesis.belief_s, -_LONGEST_STEP_S, _LONGEST_STEP_S)


@helper
def motion_at(hypothesis: Record, time_s: float) -> Motion:
    """Where a hypothesis is at any instant, and how fast."""
    return imm.extrapolate(hypothesis.belief, step_to(hypothesis, time_s))


@helper
def rate_error(point: Record, centre: Motion, turn_rate: float) -> float:
    """A point's range rate, less that of a rigid body which turns to the right at `turn_rate`."""
    x_m, y_m, vx, vy = centre
    _, across_m = resolve(point.x - x_m, point.y - y_m, point.sine, point.cosine)
    return point.rate_mps - vx * point.sine - vy * point.cosine + turn_rate * across_m


@inline
def gap_to_box(box: Record, x_m: float, y_m: float) -> float:
    """How far a place, counted from a body's centre, lies outside it. A point has no size."""
    ahead, right = resolve(x_m, y_m, box.axis_x, box.axis_y)
    return norm(max(abs(ahead) - box.length_m / 2, 0.0), max(abs(right) - box.width_m / 2, 0.0))


@inline
def half_size(box: Record, x: float, y: float) -> float:
    """How far a box reaches from its centre along the unit vector (x, y)."""
    ahead, right = resolve(x, y, box.axis_x, box.axis_y)
    return 0.5 * (abs(ahead) * box.length_m + abs(right) * box.width_m)


@inline
def cross_range(sine_step: float, cosine: float, range_m: float) -> float:
    """The metres across the line of sight that a step in sin φ spans."""
    return sine_step * range_m / max(abs(cosine), 0.2)
