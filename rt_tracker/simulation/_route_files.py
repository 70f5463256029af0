"""Routes from files: CSV, and SUMO's floating-car output as CSV or XML."""

import codecs
import math
import os
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import _checks
from ._csv_points import read_csv_points
from ._points import MAX_BYTES, Point
from ._route import Route
from ._sumo_xml import read_xml_points


def read_routes(
    path: str | os.PathLike[str],
    *,
    station_m: tuple[float, float] = (0.0, 0.0),
    heading_rad: float = 0.0,
    step_s: float | None = None,
) -> dict[str, Route]:
    """Each vehicle's route by its id in the file, turned into the array's frame.

    The base station is at `station_m` in the file's coordinates, and faces `heading_rad`
    clockwise from the file's +y. `step_s` is the length of a step in a file that counts steps.
    """
    file = Path(path)
    station_x, station_y = (_checks.finite("station_m", value) for value in station_m)
    if abs(_checks.finite("heading_rad", heading_rad)) > 2 * math.pi + 1e-6:
        raise ValueError(f"heading_rad must be within ±2π, got {heading_rad:g}: probably degrees")
    if step_s is not None:
        _checks.positive("step_s", step_s)
    points = read_xml_points(file) if _is_xml(file) else read_csv_points(file, step_s)
    routes, tracks = {}, _by_vehicle(file, points)
    for vehicle, track in tracks.items():
        time_s, x_m, y_m = np.transpose([(p.time_s, p.x_m, p.y_m) for p in track])
        seen = (x_m - station_x + 1j * (y_m - station_y)) * np.exp(1j * heading_rad)
        if len(track) > 1:
            routes[vehicle] = Route(time_s, seen.real, seen.imag)
    if not routes:
        raise ValueError(f"{file}: no vehicle has positions at two or more times")
    if lone := [vehicle for vehicle in tracks if vehicle not in routes]:
        warnings.warn(
            f"{file}, line {tracks[lone[0]][0].line}: vehicle {lone[0]!r} has only one position, "
            f"so it has no route ({len(lone)} such in all)",
            stacklevel=2,
        )
    return routes


def _is_xml(path: Path) -> bool:
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    with path.open("rb") as file:
        start = file.read(4096)
    if start.startswith(b"\x1f\x8b"):
        raise ValueError(f"{path}: compressed with gzip; unpack it first")
    return start.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\0 \t\r\n").startswith(b"<")


def _by_vehicle(path: Path, points: Iterable[Point]) -> dict[str, list[Point]]:
    """Each vehicle's points in order of time. A repeated row counts once."""
    tracks: dict[str, dict[float, Point]] = {}
    for point in points:
        vehicle = unicodedata.normalize("NFKC", point.vehicle)
        earlier = tracks.setdefault(vehicle, {}).setdefault(point.time_s, point)
        if (earlier.x_m, earlier.y_m) != (point.x_m, point.y_m):
            whose = f"vehicle {point.vehicle!r}" if point.vehicle else "with no id column, the user"
            raise ValueError(
                f"{path}, line {point.line}: {whose} is in two places at time {point.time_s:g}; "
                f"see line {earlier.line}"
            )
    return {vehicle: [track[t] for t in sorted(track)] for vehicle, track in tracks.items()}
