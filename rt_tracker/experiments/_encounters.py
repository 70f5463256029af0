"""Streets in which a user meets something that could take its track.

Each is drawn about a meeting place, in a frame where the user heads along +1 and has +j on its
left, and is then put down anywhere in view, facing any way. Nothing passes through anything else.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .._config import Config
from ..simulation import Body, Route, Scene
from ..simulation._shared import Sector, city, clipped, polar_at
from ._street import Street

Encounter = Callable[[Generator, Config], Street]

FADING_DB = 3.4
_STEP_S = 0.02
_LEG_S = 3.5  # before a meeting, and after it
_MEETING_M = (15.0, 70.0)
_POLE_DBSM = (0.0, 15.0)
_POLES = 30
_LEAKAGE_DB = 30.0


class _Mover(NamedTuple):
    scene: Scene
    speed_mps: tuple[float, float]
    to_pole_m: tuple[float, float]  # between centres, when passing
    to_peer_m: tuple[float, float]
    braking_mps2: float


_WALKER = _Mover(
    Scene(rcs_dbsm="person", fading_db=FADING_DB), (0.8, 1.8), (0.4, 1), (0.6, 1.2), 1.5
)
_CAR = _Mover(Scene(rcs_dbsm="car", fading_db=FADING_DB), (5, 12), (1.5, 3), (3, 4), 4.0)


class _Meeting(NamedTuple):
    """Where the meeting is, as x + jy, and the user's heading there."""

    origin_m: complex
    facing: complex

    def route(self, time_s: ArrayLike, places_m: ArrayLike) -> Route:
        placed_m = self.origin_m + self.facing * np.asarray(places_m)
        return Route(time_s, placed_m.real, placed_m.imag)

    def steady(self, velocity_mps: complex, at_meeting_m: complex = 0) -> Route:
        return self.route([0, 2 * _LEG_S], at_meeting_m + velocity_mps * _LEG_S * np.array([-1, 1]))

    def pole(self, rng: Generator, place_m: complex) -> tuple[float, float, float]:
        placed_m = self.origin_m + self.facing * place_m
        return placed_m.real, placed_m.imag, rng.uniform(*_POLE_DBSM)


def _anywhere(draw: Callable[[Generator, _Meeting, _Mover], Street]) -> Encounter:
    """Draw for a walker or a car, with equal odds, until the users stay in view."""

    def placed(rng: Generator, config: Config) -> Street:
        sector, mover = Sector(), _CAR if rng.random() < 0.5 else _WALKER
        while True:
            angle_rad = rng.uniform(-1, 1) * sector.max_angle_rad
            origin_m = 1j * cmath.rect(rng.uniform(*_MEETING_M), -angle_rad)
            street = draw(rng, _Meeting(origin_m, _any_way(rng)), mover)
            if all(_in_view(route) for route in street.routes.values()):
                return street

    return placed


def _in_view(route: Route) -> bool:
    time_s = np.linspace(route.start_s, route.end_s, 200)
    return bool(Sector().holds(*route.position_m(time_s)).all())


def _any_way(rng: Generator) -> complex:
    return cmath.exp(2j * math.pi * rng.random())


def _aside_m(rng: Generator, limits_m: tuple[float, float]) -> complex:
    return 1j * rng.choice([-1, 1]) * rng.uniform(*limits_m)


def _travel(knots_s: Sequence[float], velocities_mps: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Times and places from 0, with the velocity changing evenly between the knots."""
    time_s = np.arange(0, knots_s[-1], _STEP_S)
    return time_s, _STEP_S * np.interp(
        time_s, knots_s, np.asarray(velocities_mps, complex)
    ).cumsum()


def _stopping(rng: Generator, meeting: _Meeting, mover: _Mover, wait_s: float) -> Route:
    """Brake to a halt at the meeting place, wait, and go on."""
    speed_mps = rng.uniform(*mover.speed_mps)
    braking_s = speed_mps / mover.braking_mps2
    knots_s = np.cumsum([0, 2.0, braking_s, wait_s, 1.5 * braking_s, 2.5]).tolist()
    time_s, places_m = _travel(knots_s, speed_mps * np.array([1, 1, 0, 0, 1, 1]))
    return meeting.route(time_s, places_m - np.interp(knots_s[2], time_s, places_m))


def _crossing(rng: Generator, meeting: _Meeting, user_mps: float, other: _Mover) -> Route:
    """A course at 30° to 150° to the user's, which passes as near as `other` can."""
    turn_rad = rng.choice([-1, 1]) * rng.uniform(math.pi / 6, 5 * math.pi / 6)
    velocity_mps = cmath.rect(rng.uniform(*other.speed_mps), turn_rad)
    closing = (velocity_mps - user_mps) / abs(velocity_mps - user_mps)
    return meeting.steady(velocity_mps, closing * _aside_m(rng, other.to_peer_m))


def _pole_in_beam(rng: Generator, route: Route, time_s: float, apart_m: float) -> tuple[float, ...]:
    """A pole in the user's beam, 4 m to `apart_m` nearer or farther, where the route has room."""
    angle_rad, range_m, _ = polar_at(route, time_s)
    x_m, y_m = route.position_m(np.arange(route.start_s, route.end_s, _STEP_S))
    for _ in range(100):
        pole_m = max(range_m + rng.choice([-1, 1]) * rng.uniform(4, apart_m), 3.0)
        pole_rad = angle_rad + rng.uniform(-0.01, 0.01)
        x, y = pole_m * math.sin(pole_rad), pole_m * math.cos(pole_rad)
        if np.hypot(x_m - x, y_m - y).min() >= _CAR.to_pole_m[0]:
            return x, y, rng.uniform(*_POLE_DBSM)
    return ()


def _among_poles(scene: Scene, *poles: tuple[float, ...]) -> Scene:
    reflectors = [*scene.reflectors, *filter(None, poles)]
    return replace(scene, reflectors=reflectors, roadside_reflectors=_POLES, leakage_db=_LEAKAGE_DB)


@_anywhere
def passes_pole(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """The user passes close by a pole."""
    scene = replace(mover.scene, reflectors=[meeting.pole(rng, _aside_m(rng, mover.to_pole_m))])
    return Street({0: meeting.steady(rng.uniform(*mover.speed_mps))}, scene)


@_anywhere
def stops_by_pole(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """The user stops beside a pole for 2 to 5 s, and goes on."""
    scene = replace(mover.scene, reflectors=[meeting.pole(rng, _aside_m(rng, mover.to_pole_m))])
    return Street({0: _stopping(rng, meeting, mover, rng.uniform(2, 5))}, scene)


@_anywhere
def users_cross(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """Two users just miss each other."""
    speed_mps = rng.uniform(*mover.speed_mps)
    routes = {0: meeting.steady(speed_mps), 1: _crossing(rng, meeting, speed_mps, mover)}
    return Street(routes, mover.scene)


@_anywhere
def user_overtakes(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """One user passes another, 30 to 70% faster."""
    speed_mps = rng.uniform(*mover.speed_mps)
    faster = meeting.steady(speed_mps * rng.uniform(1.3, 1.7), _aside_m(rng, mover.to_peer_m))
    return Street({0: meeting.steady(speed_mps), 1: faster}, mover.scene)


@_anywhere
def walk_together(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """Two walkers meet, walk abreast for 5 s, and part."""
    time_s = np.cumsum([0, _LEG_S, 5, _LEG_S])
    ahead_m = rng.uniform(*_WALKER.speed_mps) * (time_s - time_s.mean())
    side = _aside_m(rng, _WALKER.to_peer_m) / 2
    routes = {}
    for user, sign in enumerate((1, -1)):
        apart_m = rng.uniform(1.5, 3, 4) * [1, 0, 0, 1]
        routes[user] = meeting.route(time_s, ahead_m + sign * side * (1 + apart_m / abs(side)))
    return Street(routes, _WALKER.scene)


def shared_vehicle(rng: Generator, config: Config) -> Street:
    """Three users ride in one car, which returns one echo."""
    return Street(dict.fromkeys(range(3), city(rng)), _CAR.scene, bodies={1: None, 2: None})


@_anywhere
def mover_passes(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """Somebody whom nobody tracks just misses the user. A walker may meet a car."""
    other = _CAR if rng.random() < 0.5 else mover
    speed_mps = rng.uniform(*mover.speed_mps)
    body = Body("point", rcs_dbsm=other.scene.rcs_dbsm)
    others = [(_crossing(rng, meeting, speed_mps, other), body)]
    return Street({0: meeting.steady(speed_mps)}, mover.scene, others=others)


def hidden_at_joining(rng: Generator, config: Config) -> Street:
    """A car joins among poles, one of them in its beam, and has no echo for 0.15 to 0.5 s."""
    route = clipped(city(rng), 0, 2 * _LEG_S)
    scene = _among_poles(_CAR.scene, _pole_in_beam(rng, route, 0, 10))
    return Street({0: route}, replace(scene, blockages=[(0, 0, rng.uniform(0.15, 0.5))]))


def loop_stalls(rng: Generator, config: Config) -> Street:
    """Nothing is sensed for longer than `lost_after_s`. The user stands or keeps its course."""
    stall_s = (2.05, 2.05 + config.lost_after_s + rng.uniform(0.2, 1))
    stands = rng.random() < 1 / 3

    @_anywhere
    def draw(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
        time_s = np.array([0, stall_s[1] + _LEG_S])
        speed_mps = 0 if stands else min(rng.uniform(*mover.speed_mps), 100 / time_s[1])
        route = meeting.route(time_s, speed_mps * (time_s - time_s.mean()))
        return Street({0: route}, mover.scene, stall_s=stall_s)

    street = draw(rng, config)
    pole = _pole_in_beam(rng, street.routes[0], stall_s[1], 30)
    return street._replace(scene=_among_poles(street.scene, pole))


@_anywhere
def stands_at_joining(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """The user stands, and joins with its range good to 0.5 m, as a car passes 4 to 8 m behind."""
    route, away = meeting.steady(0), meeting.origin_m / abs(meeting.origin_m)
    behind_m = meeting.origin_m + away * rng.uniform(4, 8)
    velocity_mps = rng.uniform(*_CAR.speed_mps) * away * cmath.exp(1j * rng.uniform(-1.5, 1.5))
    car = _Meeting(behind_m, 1).steady(velocity_mps, velocity_mps * _LEG_S)
    scene = _among_poles(mover.scene, _pole_in_beam(rng, route, 0, 10))
    return Street({0: route}, scene, others=[(car, Body("point"))], range_std_m=0.5)


@_anywhere
def van_leaves(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """A walker waits by a parked van until it leaves, then goes to stand where it stood."""
    side = _aside_m(rng, (1, 1))
    knots_s = [0, 3, 3.5, 9, 9.5, 11.5, 12, 16, 16.5, 19.5]
    time_s, places_m = _travel(knots_s, 1.2 * np.array([1, 1, 0, 0, side, side, 0, 0, 1, 1]))
    walker = meeting.route(time_s, places_m - np.interp(knots_s[6], time_s, places_m))
    van = meeting.route(*_travel([0, 6, 10, knots_s[-1]], [0, 0, 8, 8]))
    return Street({0: walker}, _WALKER.scene, others=[(van, Body("van"))])


@_anywhere
def waits_at_light(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """The user waits 15 to 30 s among poles, and goes on."""
    return Street(
        {0: _stopping(rng, meeting, mover, rng.uniform(15, 30))}, _among_poles(mover.scene)
    )


def random_phase(rng: Generator, config: Config) -> Street:
    """`stops_by_pole` among more poles, on a radio whose phase is new in every frame."""
    street = stops_by_pole(rng, config)
    return street._replace(scene=replace(_among_poles(street.scene), random_phase=True))


@_anywhere
def pedestrian(rng: Generator, meeting: _Meeting, mover: _Mover) -> Street:
    """A walker with limbs, among poles, stops three times and turns on the spot."""
    knots_s, velocities_mps = [0.0], []
    for _ in range(4):
        velocity_mps = rng.uniform(*_WALKER.speed_mps) * _any_way(rng)
        velocities_mps += [velocity_mps, velocity_mps, 0, 0]
        knots_s += list(knots_s[-1] + np.cumsum([rng.uniform(2, 4), 0.6, rng.uniform(1, 3), 0.6]))
    route = meeting.route(*_travel(knots_s[:-3], velocities_mps[:-2]))
    return Street({0: route}, _among_poles(Scene(body="pedestrian", fading_db=FADING_DB)))
