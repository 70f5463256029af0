"""The options that the simulation and experiment commands share."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .. import _checks
from .._config import Config, read_config_file
from ._body import KINDS
from ._route import Route, Sector
from ._route_files import LENGTH_UNITS, TIME_UNITS, read_routes
from ._scene import SCENE_FIELDS, Scene

_FILE_HINTS = ("step_s", "id_column", "time_unit", "length_unit", "vehicle_length_m")


def add_route_options(parser: argparse.ArgumentParser, purpose: str) -> None:
    """--routes, and where the base station stands among them."""
    group = parser.add_argument_group("routes from a file")
    group.add_argument("--routes", type=Path, metavar="FILE", help=f"CSV or SUMO file: {purpose}")
    group.add_argument(
        "--station",
        type=float,
        nargs=2,
        metavar=("X", "Y"),
        help="the base station in the file's metres, or longitude and latitude (default: 0 0)",
    )
    group.add_argument(
        "--heading",
        type=float,
        metavar="DEGREES",
        help="where its array faces, clockwise from the file's +y (default: 0)",
    )
    group.add_argument(
        "--step-s",
        type=float,
        metavar="SECONDS",
        help="the length of a step, if a file counts them",
    )
    group.add_argument("--id-column", metavar="NAME", help="a table's column of vehicle ids")
    group.add_argument("--time-unit", choices=TIME_UNITS, help="of a table's times")
    group.add_argument("--length-unit", choices=LENGTH_UNITS, help="of a table's x and y")
    group.add_argument(
        "--vehicle-length-m",
        type=float,
        metavar="METRES",
        help="positions are the fronts of vehicles this long (default: by SUMO's type; 0: centres)",
    )


def add_body_option(parser: argparse.ArgumentParser) -> None:
    """--body."""
    parser.add_argument("--body", choices=KINDS, help="of every user, in place of the scene's")


def at_least(low: int) -> Callable[[str], int]:
    """An option's type: a whole number from `low` up."""

    def whole_number(text: str) -> int:
        if int(text) < low:
            raise argparse.ArgumentTypeError(f"must be at least {low}, got {text}")
        return int(text)

    return whole_number


def load_settings(path: Path | None) -> tuple[Config, Scene]:
    """A config file's radio, and the scene in its [simulation] table."""
    if path is None:
        return Config(), Scene()
    settings, tables = read_config_file(path)
    try:
        config = Config(**settings)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    try:
        _checks.known_keys(tables["simulation"], SCENE_FIELDS)
        return config, Scene(**tables["simulation"])
    except ValueError as error:
        raise ValueError(f"{path}, [simulation]: {error}") from None


def settings_with_body(options: argparse.Namespace) -> tuple[Config, Scene]:
    """Those of --config, with the body of --body if that is given."""
    config, scene = load_settings(options.config)
    return config, replace(scene, body=options.body) if options.body else scene


def stretches_in_view(
    options: argparse.Namespace, config: Config, min_duration_s: float
) -> list[tuple[str, Route]]:
    """Each pass of a vehicle through the sector, with its id. Empty when no file is given."""
    hints = {name: getattr(options, name) for name in _FILE_HINTS}
    if options.routes is None:
        for name in ("station", "heading", *hints):
            if getattr(options, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} describes a file: give --routes")
        return []
    x_m, y_m = options.station or (0.0, 0.0)
    heading_deg = _checks.finite("--heading", options.heading or 0.0)
    routes = read_routes(
        options.routes,
        station_m=(x_m, y_m),
        heading_rad=math.radians(heading_deg % 360),
        **hints,
    )
    sector = Sector.of(config)
    found = [
        (name, stretch)
        for name, route in routes.items()
        for stretch in sector.stretches(route, min_duration_s)
    ]
    if not found:
        raise ValueError(
            f"{options.routes}: none of its {len(routes)} vehicles spends {min_duration_s:g} s "
            f"within {sector} of a base station at ({x_m:g}, {y_m:g}) that faces {heading_deg:g}°; "
            "set --station and --heading, and check that positions are in metres"
        )
    return found
