"""Built-in roads. All stay within 8 to 98 m and ±60° of the base station."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from .. import _checks
from . import _network
from ._route import Floats, Route, Sector, distance_along_m

_SECTOR = Sector()
_PATH_STEP_M = 0.05
_TIME_STEP_S = 0.01

_CRUISE_MPS = (8.0, 17.0)  # 30 to 60 km/h
_TURN_RADIUS_M = (6.0, 15.0)
_ACCELERATION_MPS2 = (1.5, 3.0)
_BRAKING_MPS2 = (2.0, 4.5)
_LATERAL_MPS2 = (2.5, 4.5)
_STOP_S = (1.0, 4.0)

_CORNER_SPEED_MPS = (10.0, 30.0)
_NEAREST_CORNER_M = 15.0
_LEG_S = (1.0, 3.0)


def built_in_route(name: str, seed: int = 0) -> Route:
    """A drive on one of the built-in roads, starting at time 0. The seed matters to random ones.

    turn: across the view at 45 m, braking from 12 to 6 m/s for a right turn.
    straight: across the view at 40 m and 15 m/s.
    city: random, at 8 to 17 m/s, with two turns of 6 to 15 m radius and a stop of 1 to 4 s.
    corners: random, at 10 to 30 m/s through one or two instant 90° corners.
    network, network_random: the chosen route of the paper's studies, and random ones like it.
    """
    return ROADS[_checks.one_of("road", name, ROADS)](np.random.default_rng(seed))


def straight(rng: Generator) -> Route:
    """Across the view at 15 m/s, 40 m from the array."""
    return Route([0, 8], [-60, 60], [40, 40])


def turn(rng: Generator) -> Route:
    """Across the view, then a right turn toward the base station."""
    x_m, y_m, curvature = _path(
        (-14.0, 45.0), math.pi / 2, [(16, 0), (4 * math.pi, 1 / 8), (14, 0)]
    )
    limit_mps = np.where(curvature != 0, 6.0, 12.0)
    return _drive_along(x_m, y_m, _reachable(limit_mps, 3.0, 4.0))


def city(rng: Generator) -> Route:
    """Three streets joined by right-angle turns, with one stop on the way."""
    x_m, y_m, curvature = _city_path(rng)
    cornering_mps = np.sqrt(rng.uniform(*_LATERAL_MPS2) / np.maximum(np.abs(curvature), 1e-9))
    limit_mps = np.minimum(rng.uniform(*_CRUISE_MPS), cornering_mps)
    on_a_straight = np.flatnonzero(curvature == 0)
    limit_mps[on_a_straight[int(rng.uniform(0.2, 0.85) * on_a_straight.size)]] = 0.0
    speed_mps = _reachable(limit_mps, rng.uniform(*_ACCELERATION_MPS2), rng.uniform(*_BRAKING_MPS2))
    return _drive_along(x_m, y_m, speed_mps, stop_s=rng.uniform(*_STOP_S))


def corners(rng: Generator) -> Route:
    """Constant speed through an instant 90° corner, and a second one where there is room."""
    speed_mps = rng.uniform(*_CORNER_SPEED_MPS)
    # Near corners are the hard ones: ranges are log-uniform, and one in nine is at the nearest.
    range_m = max(math.exp(rng.uniform(math.log(12), math.log(90))), _NEAREST_CORNER_M)
    while True:
        corner = _point(range_m, rng.uniform(-1, 1) * _SECTOR.max_angle_rad)
        backward = speed_mps * _point(1.0, rng.uniform(-math.pi, math.pi))
        onward = _turned(backward, rng)
        before_s, after_s = _time_in_view_s(corner, backward), _time_in_view_s(corner, onward)
        if min(before_s, after_s) >= _LEG_S[0]:
            break
    time_s = [0.0, before_s, before_s + rng.uniform(_LEG_S[0], after_s)]
    points = [corner + backward * before_s, corner, corner + onward * (time_s[2] - before_s)]
    last = _turned(onward, rng)
    last_s = _time_in_view_s(points[-1], last)
    if last_s >= _LEG_S[0] and np.hypot(*points[-1]) >= _NEAREST_CORNER_M:
        time_s.append(time_s[-1] + last_s)
        points.append(points[-1] + last * last_s)
    return Route(time_s, *np.transpose(points))


ROADS: dict[str, Callable[[Generator], Route]] = {
    "turn": turn,
    "straight": straight,
    "city": city,
    "corners": corners,
    "network": lambda rng: _network.chosen_route(),
    "network_random": _network.random_route,
}


def _point(range_m: float, angle_rad: float) -> Floats:
    return range_m * np.array([math.sin(angle_rad), math.cos(angle_rad)])


def _turned(velocity_mps: Floats, rng: Generator) -> Floats:
    """The velocity after a right angle to either side."""
    return rng.choice([-1, 1]) * np.array([velocity_mps[1], -velocity_mps[0]])


def _time_in_view_s(start_m: Floats, velocity_mps: Floats) -> float:
    """How long a straight leg stays in the sector, up to the longest leg."""
    time_s = np.arange(0, _LEG_S[1], _TIME_STEP_S)
    inside = _SECTOR.holds(*(start_m[:, None] + velocity_mps[:, None] * time_s))
    return float(time_s[-1] if inside.all() else time_s[inside.argmin()] - _TIME_STEP_S)


def _city_path(rng: Generator) -> tuple[Floats, Floats, Floats]:
    start_range_m = rng.uniform(_SECTOR.min_range_m, _SECTOR.max_range_m)
    while True:
        pieces = [(rng.uniform(15, 45), 0.0)]
        for radius_m in rng.uniform(*_TURN_RADIUS_M, size=2):
            pieces.append((radius_m * math.pi / 2, rng.choice([-1, 1]) / radius_m))
            pieces.append((rng.uniform(15, 45), 0.0))
        x, y = _point(start_range_m, rng.uniform(-1, 1) * _SECTOR.max_angle_rad)
        x_m, y_m, curvature = _path((x, y), rng.uniform(-math.pi, math.pi), pieces)
        if _SECTOR.holds(x_m, y_m).all():
            way = rng.choice([-1, 1])  # so that as many drives end near the array as start there
            return x_m[::way], y_m[::way], curvature[::way]


def _path(
    start_m: tuple[float, float], heading_rad: float, pieces: list[tuple[float, float]]
) -> tuple[Floats, Floats, Floats]:
    """x, y and curvature at even steps along pieces of (length, curvature to the right)."""
    curvature = np.concatenate([np.full(round(s / _PATH_STEP_M), k, float) for s, k in pieces])
    heading = heading_rad + _PATH_STEP_M * curvature.cumsum()
    x_m = start_m[0] + _PATH_STEP_M * np.sin(heading).cumsum()
    y_m = start_m[1] + _PATH_STEP_M * np.cos(heading).cumsum()
    return x_m, y_m, curvature


def _reachable(limit_mps: Floats, acceleration_mps2: float, braking_mps2: float) -> Floats:
    """The highest speeds under the limits: v² changes by at most 2·a·s over a distance s."""
    twice_s = 2 * _PATH_STEP_M * np.arange(limit_mps.size)
    gained, shed = acceleration_mps2 * twice_s, braking_mps2 * twice_s
    from_behind = np.minimum.accumulate(limit_mps**2 - gained) + gained
    from_ahead = np.minimum.accumulate((limit_mps**2 + shed)[::-1])[::-1] - shed
    return np.sqrt(np.maximum(np.minimum(from_behind, from_ahead), 0))


def _drive_along(x_m: Floats, y_m: Floats, speed_mps: Floats, stop_s: float = 0.0) -> Route:
    """Follow a path at the given speeds, waiting `stop_s` at the slowest point."""
    along_m = distance_along_m(x_m, y_m)
    passed_s = np.concatenate(
        ([0], (2 * np.diff(along_m) / (speed_mps[1:] + speed_mps[:-1])).cumsum())
    )
    time_s = np.arange(0, passed_s[-1] + stop_s, _TIME_STEP_S)
    moving_s = time_s - np.clip(time_s - passed_s[speed_mps.argmin()], 0, stop_s)
    speed_now = np.interp(moving_s, passed_s, speed_mps)
    travelled_m = np.concatenate(
        ([0], (speed_now[1:] + speed_now[:-1]).cumsum() * _TIME_STEP_S / 2)
    )
    travelled_m *= min(1.0, along_m[-1] / travelled_m[-1])
    return Route(time_s, np.interp(travelled_m, along_m, x_m), np.interp(travelled_m, along_m, y_m))
