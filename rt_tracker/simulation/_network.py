"""A network of two-way roads with forks and sharp turns, after the paper's description."""

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.random import Generator

from ._route import Floats, Route, distance_along_m

_NODES_M = {
    "A": (-62, 68),
    "B": (-32, 68),
    "C": (5, 85),
    "D": (-32, 42),
    "E": (5, 42),
    "F": (-12, 16),
    "G": (14, 16),
    "H": (34, 42),
    "I": (45, 70),
    "J": (70, 62),
    "K": (66, 48),
    "L": (-60, 42),
}
_ROADS = ("AB", "BC", "BD", "CE", "CI", "DE", "DF", "EH", "FG", "GH", "HI", "HK", "IJ", "LD")
_ENTRANCES = "AJKL"
_CHOSEN = "ABDFGHK"
_CHOSEN_SPEED_MPS = 15.0
_LONGEST_WALK = 7  # nodes

_STEP_S = 0.1  # the paper draws a speed for each time step
_PULL_AWAY_MPS2 = 3.0
_MEAN_SPEED_MPS = (5.0, 25.0)
_SPEED_LIMITS_MPS = (2.0, 30.0)
_SPEED_STD_MPS = 2.0
_SPEED_MEMORY_S = 5.0


def road_lines() -> list[Floats]:
    """Each road as [point, (x, y)]."""
    return [_corners(road) for road in _ROADS]


def chosen_route() -> Route:
    """The fixed route: five instant turns, passing 16 m from the base station."""
    return _drive(_corners(_CHOSEN), repeat(_CHOSEN_SPEED_MPS))


def random_route(rng: Generator) -> Route:
    """In at any entrance, any way at each fork, at a speed that wanders."""
    walk = str(rng.choice(list(_ENTRANCES)))
    while len(walk) < _LONGEST_WALK:
        neighbours = [road.replace(walk[-1], "") for road in _ROADS if walk[-1] in road]
        ahead = [node for node in neighbours if node not in walk]
        if not ahead:
            break
        walk += rng.choice(ahead)
    return _drive(_corners(walk), _wandering_speeds(rng))


def _corners(nodes: str) -> Floats:
    return np.array([_NODES_M[node] for node in nodes], dtype=float)


def _wandering_speeds(rng: Generator) -> Iterator[float]:
    """A Gauss-Markov process about a mean of the driver's own."""
    mean_mps, deviation_mps = rng.uniform(*_MEAN_SPEED_MPS), 0.0
    kept = math.exp(-_STEP_S / _SPEED_MEMORY_S)
    while True:
        deviation_mps = kept * deviation_mps + rng.normal(
            0, _SPEED_STD_MPS * math.sqrt(1 - kept**2)
        )
        yield min(max(mean_mps + deviation_mps, _SPEED_LIMITS_MPS[0]), _SPEED_LIMITS_MPS[1])


def _drive(corners_m: Floats, speeds_mps: Iterator[float]) -> Route:
    """Pull away from rest, so that no tracker is judged on its start, and never slow to turn."""
    x_m, y_m = corners_m.T
    corner_at_m = distance_along_m(x_m, y_m)
    travelled_m = [0.0]
    while travelled_m[-1] < corner_at_m[-1]:
        from_rest_mps = _PULL_AWAY_MPS2 * _STEP_S * (len(travelled_m) - 0.5)
        travelled_m.append(travelled_m[-1] + _STEP_S * min(next(speeds_mps), from_rest_mps))
    step_s = _STEP_S * np.arange(len(travelled_m))
    corner_s = np.interp(corner_at_m, travelled_m, step_s)
    time_s = np.union1d(step_s[:-1].round(6), corner_s.round(6))
    along_m = np.interp(time_s, step_s, travelled_m)
    return Route(time_s, np.interp(along_m, corner_at_m, x_m), np.interp(along_m, corner_at_m, y_m))
