"""Many cars at once, from a file that holds only a few at any one time."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..simulation import Route
from ..simulation._shared import clipped, starting_at

CARS = 16
DURATION_S = 8.0

_CLEARANCE_M = 2.5  # between centres; SUMO's lanes are 3.2 m apart
_ATTEMPTS = 40


def overlay(rng: Generator, stretches: Sequence[Route]) -> dict[int, Route]:
    """Shift 16 cars in time so that all are in view together, and none drives through another."""
    time_s = np.arange(0, DURATION_S, 0.02)
    for _ in range(_ATTEMPTS):
        routes: dict[int, Route] = {}
        taken = np.empty((0, 2, time_s.size))
        for index in rng.permutation(len(stretches)):
            stretch = stretches[index]
            for start_s in rng.uniform(stretch.start_s, stretch.end_s - DURATION_S, _ATTEMPTS):
                places = np.array(stretch.position_m(start_s + time_s))
                if (np.linalg.norm(taken - places, axis=1) >= _CLEARANCE_M).all():
                    taken = np.concatenate([taken, [places]])
                    part = clipped(stretch, start_s, start_s + DURATION_S)
                    routes[len(routes)] = starting_at(part, 0.0)
                    break
            if len(routes) == CARS:
                return routes
    raise ValueError(f"the file's cars cannot be placed {CARS} at once without a collision")
