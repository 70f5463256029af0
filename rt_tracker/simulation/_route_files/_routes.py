"""From a file's points to routes in the array's frame."""

import codecs
import gzip
import math
import os
import unicodedata
import warnings
import zlib
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ... import _checks
from .._route import Route
from ._header import LENGTH_UNITS, TIME_UNITS
from ._points import MAX_BYTES, Point
from ._sumo import read_xml
from ._table import Hints, read_table
from ._tracks import Track, at_centre, split_at_absences, with_smooth_lane_changes
from ._units import check_plausible, in_metres


def read_routes(
    path: str | os.PathLike[str],
    *,
    station_m: tuple[float, float] = (0.0, 0.0),
    heading_rad: float = 0.0,
    step_s: float | None = None,
    id_column: str | None = None,
    time_unit: str | None = None,
    length_unit: str | None = None,
    vehicle_length_m: float | None = None,
) -> dict[str, Route]:
    """The route of each vehicle's centre, by its id in the file, turned into the array's frame.

    The base station is at `station_m` in the file's coordinates, in metres or else as longitude
    and latitude, and faces `heading_rad` clockwise from the file's +y. A vehicle that vanishes and
    returns has a route for each visit: "7", "7 (2)" and so on.

    The other arguments say what a table does not: the length of a step if it counts steps, the
    name of its id column, and its units, such as "ms" and "ft". With `vehicle_length_m`, positions
    are the fronts of vehicles that long. SUMO's and NGSIM's are so anyway; 0 leaves them there.
    """
    file = Path(path)
    station = complex(*(_checks.finite("station_m", value) for value in station_m))
    if abs(_checks.finite("heading_rad", heading_rad)) > 2 * math.pi + 1e-6:
        raise ValueError(f"heading_rad must be within ±2π, got {heading_rad:g}: probably degrees")
    if vehicle_length_m is not None and _checks.finite("vehicle_length_m", vehicle_length_m) < 0:
        raise ValueError(f"vehicle_length_m must not be negative, got {vehicle_length_m:g}")
    hints = Hints(
        None if step_s is None else _checks.positive("step_s", step_s),
        id_column,
        _unit("time_unit", time_unit, TIME_UNITS),
        _unit("length_unit", length_unit, LENGTH_UNITS),
    )
    raw = _content(file)
    is_xml = raw[:4096].lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\0 \t\r\n").startswith(b"<")
    found = read_xml(file, raw) if is_xml else read_table(file, raw, hints)
    tracks = in_metres(file, _by_vehicle(file, found.points), station, found.is_geographic)
    check_plausible(file, tracks, found.states_units)
    lengths_m = [track.length_m[0] for track in tracks.values()]
    if found.is_sumo and vehicle_length_m is None and np.isnan(lengths_m).any():
        warnings.warn(
            f"{file} names no vehicle types, so positions stay at the front bumper; "
            "vehicle_length_m (--vehicle-length-m) moves them to the centre",
            stacklevel=2,
        )
    routes = {}
    for name, track in split_at_absences(file, tracks, found.is_sumo).items():
        if found.is_sumo:
            track = with_smooth_lane_changes(track)
        seen = at_centre(track, vehicle_length_m) * np.exp(1j * heading_rad)
        routes[name] = Route(track.time_s, seen.real, seen.imag)
    if not routes:
        raise ValueError(f"{file}: no vehicle has positions at two or more times in a row")
    return routes


def _unit(name: str, unit: str | None, units: dict[str, float]) -> float | None:
    return None if unit is None else units[_checks.one_of(name, unit, units)]


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        start = file.read(4)
        file.seek(0)
        content = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
        try:
            raw = content.read(MAX_BYTES + 1)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError(f"{path}: damaged gzip: {error}") from None
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path}: larger than the limit of {MAX_BYTES // 2**20} MiB")
    if start in (b"PAR1", b"PK\3\4"):
        raise ValueError(f"{path}: Parquet, spreadsheets and zip files are not read: save as CSV")
    return raw


def _by_vehicle(path: Path, points: Iterable[Point]) -> dict[str, Track]:
    """Each vehicle's points in order of time. A repeated row counts once."""
    found: dict[str, dict[float, Point]] = {}
    for point in points:
        vehicle = unicodedata.normalize("NFKC", point.vehicle)
        earlier = found.setdefault(vehicle, {}).setdefault(point.time_s, point)
        if (earlier.x_m, earlier.y_m) != (point.x_m, point.y_m):
            whose = f"vehicle {point.vehicle!r}" if point.vehicle else "with no id column, the user"
            raise ValueError(
                f"{path}, line {point.line}: {whose} is in two places at time {point.time_s:g}; "
                f"see line {earlier.line}"
            )
    lone = [point for by_time in found.values() if len(by_time) == 1 for point in by_time.values()]
    if len(lone) == len(found):
        raise ValueError(f"{path}: no vehicle has positions at two or more times")
    if lone:
        warnings.warn(
            f"{path}, line {lone[0].line}: vehicle {lone[0].vehicle!r} has only one position, "
            f"so it has no route ({len(lone)} such in all)",
            stacklevel=3,
        )
    return {name: Track.of(by_time.values()) for name, by_time in found.items() if len(by_time) > 1}
