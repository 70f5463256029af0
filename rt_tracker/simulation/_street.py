"""Poles by the road."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from ._route import Floats, Route, distance_along_m

_ROADSIDE_M = (3.0, 15.0)
_ROADSIDE_DBSM = (0.0, 15.0)
_ATTEMPTS_EACH = 1000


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
