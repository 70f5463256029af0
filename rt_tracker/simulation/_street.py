"""The things that reflect: the points of a car's body, and poles by the road."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from ._route import Floats, Route, distance_along_m, refined

_CAR_LENGTH_M, _CAR_WIDTH_M = 4.5, 1.8
_WHEELBASE_M = 2.7

_ROADSIDE_M = (3.0, 15.0)
_ROADSIDE_DBSM = (0.0, 15.0)
_ATTEMPTS_EACH = 1000


def body_points(route: Route, count: int) -> list[Route]:
    """The routes of a car's centre and of points round its outline; five gives its corners."""
    if count == 1:
        return [route]
    fine = refined(route)
    centre = fine.x_m + 1j * fine.y_m
    around = math.pi / 4 + 2 * math.pi * np.arange(count - 1) / (count - 1)
    ahead_m = _CAR_LENGTH_M / 2 * np.clip(math.sqrt(2) * np.cos(around), -1, 1)
    aside_m = _CAR_WIDTH_M / 2 * np.clip(math.sqrt(2) * np.sin(around), -1, 1)
    points = centre + np.outer(ahead_m + 1j * aside_m, np.exp(1j * _bearing_rad(fine)))
    return [route, *(Route(fine.time_s, point.real, point.imag) for point in points)]


def _bearing_rad(route: Route) -> Floats:
    """From the rear axle to the front one, both on the route, so that it holds through a stop."""
    along_m = distance_along_m(route.x_m, route.y_m)
    front, rear = (
        np.interp(along_m + offset_m, along_m, route.x_m + 1j * route.y_m)
        for offset_m in (_WHEELBASE_M / 2, -_WHEELBASE_M / 2)
    )
    return np.angle(front - rear)


def roadside_reflectors(rng: Generator, routes: Iterable[Route], count: int) -> Floats:
    """[reflector, (x, y, dBsm)]: 3 to 15 m from the nearest route, in front of the array."""
    found: list[tuple[float, float, float]] = []
    road = np.concatenate([_evenly_spaced(route) for route in routes]) if count else np.empty(0)
    for _ in range(count * _ATTEMPTS_EACH):
        side = np.exp(1j * rng.uniform(0, 2 * math.pi))
        place = rng.choice(road) + rng.uniform(*_ROADSIDE_M) * side
        if place.imag > 1 and np.abs(road - place).min() >= _ROADSIDE_M[0]:
            found.append((place.real, place.imag, rng.uniform(*_ROADSIDE_DBSM)))
        if len(found) == count:
            break
    if len(found) < count:
        raise ValueError("roadside_reflectors: no room beside the routes, in front of the array")
    return np.reshape(found, (count, 3))


def _evenly_spaced(route: Route) -> np.ndarray:
    """x + jy about every 10 cm."""
    along_m = distance_along_m(route.x_m, route.y_m)
    steps_m = np.linspace(0, along_m[-1], min(int(10 * along_m[-1]), 100_000) + 2)
    return np.interp(steps_m, along_m, route.x_m + 1j * route.y_m)
