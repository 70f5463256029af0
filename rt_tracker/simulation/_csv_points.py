"""The points of a CSV file, however its columns are spelled and separated."""

import csv
import io
import math
import re
import statistics
import warnings
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from .._text import read_text
from ._points import MAX_BYTES, Point, parse_number, parse_time_s

_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 50

# Spellings in order of preference, in lower case and with only their letters and digits.
_WHO = ("vehicle", "track", "user", "object", "agent", "car", "veh", "")
_ID = [f"{who}id" for who in _WHO] + ["vehicle", "track", "user", "name"]
_TIME = ["timesteptime", "time", "t", "timestamp", "datetime", "seconds"]
_STEP = ["step", "timestep", "frame", "frameid"]
_AXIS = ("vehicle?", "?", "pos?", "?pos", "position?", "?position", "?center", "center?")
_X, _Y = ([spelling.replace("?", axis) for spelling in _AXIS] for axis in "xy")
_SPEED = ["vehiclespeed", "speed", "v"]
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
_METRES = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "ft": 0.3048}
_METRES_PER_SECOND = {"": 1.0, "ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6}
_NO_UNIT = {"": 1.0}


class _Column(NamedTuple):
    place: int
    name: str
    unit: float


class _Mover(NamedTuple):
    """The columns of one kind of road user. SUMO gives vehicles and persons their own."""

    label: str
    vehicle: _Column | None
    x: _Column
    y: _Column


class _Header(NamedTuple):
    line: int
    delimiter: str
    width: int
    time: _Column
    counts_steps: bool
    speed: _Column | None
    movers: list[_Mover]


def read_csv_points(path: Path, step_s: float | None) -> list[Point]:
    """Every row that holds a position."""
    text = read_text(path, MAX_BYTES)
    header = _find_header(path, text)
    parser = _RowParser(header)
    points, speeds = [], []
    for line, cells in _rows(path, text, header):
        try:
            found = parser.points(line, cells)
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
        points += found
        speeds += [parser.speed_mps(cells) for _ in found if header.counts_steps]
    if not (points and header.counts_steps):
        return points
    step_s = step_s or _step_from_speeds(path, header, points, speeds)
    return [point._replace(time_s=point.time_s * step_s) for point in points]


def _find_header(path: Path, text: str) -> _Header:
    """The first line that names a time, x and y. Titles and comments may come before it."""
    lines = [line.strip("\n") for line in islice(io.StringIO(text), _HEADER_WITHIN_LINES)]
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            try:
                header = _as_header(number, delimiter, line[:10_000])
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None
            if header:
                return header
    number, first = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    geographic = re.search(r"\b(lat|latitude)\b", first.lower())
    hint = "; project latitude and longitude to metres first" if geographic else ""
    raise ValueError(
        f"{path}, line {number}: expected a header that names id, time, x and y, "
        f"got {first[:80]!r}{hint}"
    )


def _as_header(line: int, delimiter: str, text: str) -> _Header | None:
    names = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    seconds, steps = _column(names, _TIME, _SECONDS), _column(names, _STEP, _NO_UNIT)
    movers = [
        _Mover(label, _column(names, ids, _NO_UNIT), x, y)
        for label, ids, xs, ys in (
            ("", _ID, _X, _Y),
            ("person ", ["personid"], ["personx"], ["persony"]),
        )
        if (x := _column(names, xs, _METRES)) and (y := _column(names, ys, _METRES))
    ]
    time = seconds or steps
    if not time or not movers:
        return None
    speed = _column(names, _SPEED, _METRES_PER_SECOND)
    return _Header(line, delimiter, len(names), time, not seconds, speed, movers)


def _column(names: list[str], spellings: list[str], units: dict[str, float]) -> _Column | None:
    keys = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    for spelling in spellings:
        for suffix, unit in units.items():
            if keys.count(spelling + suffix) > 1:
                raise ValueError(f"two columns are named {spelling + suffix!r}")
            if spelling + suffix in keys:
                place = keys.index(spelling + suffix)
                return _Column(place, names[place].strip(), unit)
    return None


def _rows(path: Path, text: str, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells, less empty rows, comments, and the header where it repeats."""
    lines = islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            cells += [""] * (header.width - len(cells))
            is_comment = cells[0].startswith("#") and not cells[header.movers[0].y.place]
            if any(cells) and not is_comment and cells[header.time.place] != header.time.name:
                yield header.line + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {header.line + reader.line_num}: {error}") from None


class _RowParser:
    """Turns cells into points, and holds a file to one decimal mark."""

    def __init__(self, header: _Header) -> None:
        self._header = header
        self._marks: set[str] = set()

    def points(self, line: int, cells: list[str]) -> list[Point]:
        header = self._header
        if any(cells[header.width :]):
            raise ValueError(f"{len(cells)} cells, but the header names {header.width} columns")
        time_s = parse_time_s(header.time.name, self._text(cells, header.time), header.time.unit)
        points = []
        for label, vehicle, x, y in header.movers:
            name = cells[vehicle.place] if vehicle else ""
            if not (name or cells[x.place] or cells[y.place]):
                continue  # SUMO writes a row for a time step with nobody in it
            if vehicle and not name:
                raise ValueError(f"{vehicle.name} is empty")
            x_m, y_m = self._number(cells, x), self._number(cells, y)
            points.append(Point(line, label + name, time_s, x_m, y_m))
        return points

    def speed_mps(self, cells: list[str]) -> float:
        """Zero where it is not known."""
        try:
            return self._number(cells, self._header.speed) if self._header.speed else 0.0
        except ValueError:
            return 0.0

    def _number(self, cells: list[str], column: _Column) -> float:
        return column.unit * parse_number(column.name, self._text(cells, column))

    def _text(self, cells: list[str], column: _Column) -> str:
        text = cells[column.place]
        self._marks.update(mark for mark in ".," if mark in text)
        if len(self._marks) > 1:
            raise ValueError(
                f"{column.name} is {text[:40]!r}, and the file's numbers hold both '.' and ','; "
                "use one decimal mark and no thousands separator"
            )
        return text.replace(",", ".")


def _step_from_speeds(
    path: Path, header: _Header, points: list[Point], speeds_mps: list[float]
) -> float:
    """A step's length is the distance that it covers over the speed."""
    rows = sorted(zip(points, speeds_mps, strict=True), key=lambda row: row[0][1:3])
    lengths_s = [
        math.hypot(b.x_m - a.x_m, b.y_m - a.y_m) / (b.time_s - a.time_s) / ((v + w) / 2)
        for (a, v), (b, w) in pairwise(rows)
        if a.vehicle == b.vehicle and b.time_s > a.time_s and min(v, w) > 0.5
    ]
    counts = f"{path}: column {header.time.name!r} counts steps"
    if not lengths_s or not statistics.median(lengths_s):
        raise ValueError(f"{counts}; give their length in seconds as step_s (--step-s)")
    step_s = float(f"{statistics.median(lengths_s):.2g}")
    warnings.warn(
        f"{counts}, which the speeds put at {step_s:g} s each; step_s (--step-s) sets this",
        stacklevel=4,
    )
    return step_s
