"""The rows of the street study: what each kind of drive is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from numpy.random import Generator

from .._config import Config
from ..simulation import Route, Scene
from ..simulation._shared import ROADS, clipped, starting_at
from . import _encounters, _traffic
from ._street import Street

_BLOCKAGE_S = 0.8
_CLEAR_AT_START_S, _CLEAR_AT_END_S = 1.0, 1.5
_LONGEST_DRIVE_S = 30.0  # of a file's cars, some of which queue for minutes


class Row(NamedTuple):
    """One kind of drive. `draw` is given the cars of a route file, of which it needs `cars`."""

    about: str
    draw: Callable[[Generator, Config, Sequence[Route]], Street]
    cars: int = 0


def _on(road: str, about: str, scene: Scene) -> Row:
    return Row(about, lambda rng, config, cars: Street({0: ROADS[road](rng)}, scene))


def _from_file(about: str, scene: Scene) -> Row:
    def draw(rng: Generator, config: Config, cars: Sequence[Route]) -> Street:
        route = starting_at(cars[int(rng.integers(len(cars)))], 0.0)
        return Street({0: clipped(route, 0.0, min(route.end_s, _LONGEST_DRIVE_S))}, scene)

    return Row(about, draw, cars=1)


def _blocked_in_clutter(about: str, scene: Scene) -> Row:
    def draw(rng: Generator, config: Config, cars: Sequence[Route]) -> Street:
        route = ROADS["city"](rng)
        start_s = rng.uniform(_CLEAR_AT_START_S, route.end_s - _CLEAR_AT_END_S - _BLOCKAGE_S)
        blocked = replace(scene, blockages=[(0, start_s, start_s + _BLOCKAGE_S)])
        return Street({0: route}, replace(blocked, roadside_reflectors=30, leakage_db=30.0))

    return Row(about, draw)


def _traffic_street(rng: Generator, config: Config, cars: Sequence[Route]) -> Street:
    return Street(_traffic.overlay(rng, cars), _POINT)


def _meeting(about: str, encounter: _encounters.Encounter) -> Row:
    return Row(about, lambda rng, config, cars: encounter(rng, config))


_POINT = Scene(rcs_dbsm="car", fading_db=_encounters.FADING_DB)
_PERSON = replace(_POINT, rcs_dbsm="person")
_CAR = replace(_POINT, body="car")
_AFT = replace(_CAR, antenna_ahead_m=-1.4, report_period_s=1.0)
_VEHICLES = {
    "body": ("car", _CAR),
    "38901": ("38.901 car", replace(_CAR, body="tr38901")),
    "aft": ("car, antenna aft", _AFT),
    "38901_aft": ("38.901 car, antenna aft", replace(_AFT, body="tr38901")),
    "bus": ("bus, antenna ahead", replace(_AFT, body="bus", antenna_ahead_m=4.0)),
}

_BODIES: dict[str, Row] = {}
for _name, (_about, _scene) in _VEHICLES.items():
    _BODIES[f"city_{_name}"] = _on("city", f"City, {_about}", _scene)
    _BODIES[f"junction_{_name}"] = _from_file(f"Junctions, {_about}", _scene)

GROUPS = {
    "points": {
        "city_car": _on("city", "City, a car's echo", _POINT),
        "city_person": _on("city", "City, a person's echo", _PERSON),
        "corners_car": _on("corners", "Instant corners, a car's echo", _POINT),
        "corners_person": _on("corners", "Instant corners, a person's echo", _PERSON),
        "clutter": _blocked_in_clutter("City, clutter and a blockage", _POINT),
        "traffic": Row("16 cars at once", _traffic_street, cars=_traffic.CARS),
    },
    "bodies": _BODIES
    | {
        "city_cloud": _on("city", "City, cloud of points", replace(_CAR, body="cloud")),
        "city_scooter": _on("city", "City, scooter", replace(_CAR, body="scooter")),
        "five_point_car": _on("city", "City, five points", replace(_POINT, scattering_points=5)),
        "city_mast": _on("city", "City, antenna aft, 6 m mast", replace(_AFT, mast_height_m=6.0)),
        "bad_reports": _on(
            "city",
            "City, antenna aft, late and wrong reports",
            replace(_AFT, report_delay_s=0.3, wrong_reports=0.1),
        ),
        "clutter_aft": _blocked_in_clutter("City, antenna aft, clutter and a blockage", _AFT),
    },
    "encounters": {
        "passes_pole": _meeting("Passes a pole", _encounters.passes_pole),
        "stops_by_pole": _meeting("Stops beside a pole", _encounters.stops_by_pole),
        "users_cross": _meeting("Two users cross", _encounters.users_cross),
        "user_overtakes": _meeting("One overtakes another", _encounters.user_overtakes),
        "walk_together": _meeting("Two walk together", _encounters.walk_together),
        "shared_vehicle": _meeting("Three share a vehicle", _encounters.shared_vehicle),
        "mover_passes": _meeting("An untracked mover passes", _encounters.mover_passes),
        "hidden_at_joining": _meeting("Hidden at joining", _encounters.hidden_at_joining),
        "stands_at_joining": _meeting("Stands at joining", _encounters.stands_at_joining),
        "loop_stalls": _meeting("The loop stalls", _encounters.loop_stalls),
        "van_leaves": _meeting("A parked van leaves", _encounters.van_leaves),
        "waits_at_light": _meeting("Waits at a light", _encounters.waits_at_light),
        "random_phase": _meeting("The radio's phase does not hold", _encounters.random_phase),
        "pedestrian": _meeting("A pedestrian stops and turns", _encounters.pedestrian),
    },
}
ROWS = {name: row for rows in GROUPS.values() for name, row in rows.items()}
