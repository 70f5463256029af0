"""Where a user is at each instant, as the base station sees it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._config import Config

Floats = NDArray[np.float64]

_TELEPORT_MPS = 150.0  # nothing on a road is faster: SUMO has moved a car out of a jam
_FINE_STEP_S = 0.05
_MAX_FINE_STEPS = 2**20


class Route:
    """Positions in the array's frame, joined by straight lines travelled at constant speed.

    Each point is an instant change of velocity, so give at least ten a second.
    """

    def __init__(self, time_s: ArrayLike, x_m: ArrayLike, y_m: ArrayLike) -> None:
        columns = [np.array(values, dtype=float) for values in (time_s, x_m, y_m)]
        shapes = [column.shape for column in columns]
        if len(set(shapes)) != 1 or columns[0].ndim != 1 or columns[0].size < 2:
            raise ValueError(f"a route needs two or more points of time, x and y, got {shapes}")
        if not np.isfinite(columns).all():
            raise ValueError("a route's times and positions must be finite")
        if (np.diff(columns[0]) <= 0).any():
            raise ValueError("a route's times must increase")
        for column in columns:
            column.flags.writeable = False
        self.time_s, self.x_m, self.y_m = columns

    @property
    def start_s(self) -> float:
        """When the user appears."""
        return float(self.time_s[0])

    @property
    def end_s(self) -> float:
        """When the user leaves."""
        return float(self.time_s[-1])

    def position_m(self, time_s: ArrayLike) -> tuple[Floats, Floats]:
        """x and y at any instants. Outside the route's times they are those of its ends."""
        times = np.asarray(time_s, dtype=float)
        return np.interp(times, self.time_s, self.x_m), np.interp(times, self.time_s, self.y_m)


class Polar(NamedTuple):
    """A point as the radar measures it."""

    angle_rad: float
    range_m: float
    range_rate_mps: float


def motion_at(route: Route, time_s: float) -> tuple[complex, complex]:
    """The position x + jy and the velocity at one instant."""
    i = min(max(int(route.time_s.searchsorted(time_s, "right")), 1), route.time_s.size - 1)
    (t0, t1), (x0, x1), (y0, y1) = (
        column[i - 1 : i + 1].tolist() for column in (route.time_s, route.x_m, route.y_m)
    )
    velocity_mps = complex(x1 - x0, y1 - y0) / (t1 - t0)
    return complex(x0, y0) + velocity_mps * (min(max(time_s, t0), t1) - t0), velocity_mps


def polar_at(route: Route, time_s: float, drop_m: float = 0.0) -> Polar:
    """The angle, range and range rate at one instant, of a point `drop_m` below the array.

    The angle is that of the cone which a linear array measures: asin(x / range).
    """
    place, velocity = motion_at(route, time_s)
    range_m = math.hypot(place.real, place.imag, drop_m)
    angle_rad = math.atan2(place.real, math.copysign(math.hypot(place.imag, drop_m), place.imag))
    outward = (place.conjugate() * velocity).real
    return Polar(angle_rad, range_m, outward / range_m if range_m else 0.0)


def clipped(route: Route, start_s: float, end_s: float) -> Route:
    """The part of a route between two instants."""
    inside = route.time_s[(route.time_s > start_s + 1e-6) & (route.time_s < end_s - 1e-6)]
    time_s = np.concatenate(([start_s], inside, [end_s]))
    return Route(time_s, *route.position_m(time_s))


def starting_at(route: Route, start_s: float) -> Route:
    """The same drive at another time."""
    return Route(route.time_s - route.start_s + start_s, route.x_m, route.y_m)


def refined(route: Route) -> Route:
    """The same drive, with points added where they are far apart in time."""
    count = min(math.ceil((route.end_s - route.start_s) / _FINE_STEP_S), _MAX_FINE_STEPS)
    grid = np.linspace(route.start_s, route.end_s, count + 1)[1:-1]
    after = route.time_s.searchsorted(grid)
    gap_s = np.minimum(route.time_s[after] - grid, grid - route.time_s[after - 1])
    time_s = np.union1d(route.time_s, grid[gap_s > 0.6 * _FINE_STEP_S])
    return Route(time_s, *route.position_m(time_s))


def distance_along_m(x_m: Floats, y_m: Floats) -> Floats:
    """The length of a polyline up to each of its points."""
    return np.concatenate(([0.0], np.hypot(np.diff(x_m), np.diff(y_m)).cumsum()))


@dataclass(frozen=True)
class Sector:
    """The part of the plane in which users are served."""

    min_range_m: float = 8.0
    max_range_m: float = 98.0
    max_angle_rad: float = math.radians(60)

    @classmethod
    def of(cls, config: Config) -> "Sector":
        """The same share of a radio's range as 8 to 98 m is of the reference system's."""
        span_m = config.max_range_m - config.min_range_m
        return cls(config.min_range_m + span_m * 7 / 99, config.max_range_m - span_m * 2 / 99)

    def __str__(self) -> str:
        degrees = math.degrees(self.max_angle_rad)
        return f"{self.min_range_m:.3g} to {self.max_range_m:.3g} m and ±{degrees:.0f}°"

    def holds(self, x_m: Floats, y_m: Floats) -> NDArray[np.bool_]:
        """Which of the points are inside."""
        range_m = np.hypot(x_m, y_m)
        in_range = (range_m >= self.min_range_m) & (range_m <= self.max_range_m)
        return in_range & (np.abs(np.arctan2(x_m, y_m)) <= self.max_angle_rad)

    def stretches(self, route: Route, min_duration_s: float) -> list[Route]:
        """The unbroken parts of a route that lie inside, in order of time."""
        fine = refined(route)
        inside = self.holds(fine.x_m, fine.y_m)
        speed_mps = np.diff(distance_along_m(fine.x_m, fine.y_m)) / np.diff(fine.time_s)
        good_steps = inside[:-1] & inside[1:] & (speed_mps < _TELEPORT_MPS)
        edges = np.flatnonzero(np.diff(good_steps, prepend=False, append=False))
        return [
            clipped(route, start_s, end_s)
            for start_s, end_s in fine.time_s[edges].reshape(-1, 2)
            if end_s - start_s >= min_duration_s
        ]
