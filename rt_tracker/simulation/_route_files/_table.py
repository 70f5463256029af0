"""The points of a table, however it is encoded and separated."""

import codecs
import csv
import io
import math
import statistics
import warnings
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._text import decode_text
from . import _sumo
from ._header import TIME_UNITS, Column, Header, find_header
from ._points import Point, Points, parse_number, parse_optional, parse_time_s

_YEAR_5000_S = 1e11  # Unix time in a finer unit than seconds is beyond it


class Hints(NamedTuple):
    """What the caller says of a table. The units are in seconds and metres."""

    step_s: float | None
    id_column: str | None
    time_unit: float | None
    length_unit: float | None


def read_table(path: Path, raw: bytes, hints: Hints) -> Points:
    """Every row that holds a position."""
    text = decode_text(path, _as_unicode(path, raw))
    header = _with_hints(find_header(path, text, hints.id_column), hints)
    lanes = [mover.sumo["lane"] for mover in header.movers if "lane" in mover.sumo]
    rows = _rows(path, text, header) if lanes else ()
    parser = _RowParser(header, has_lanes=any(cells[k] for _, cells in rows for k in lanes))
    points: list[Point] = []
    for line, cells in _rows(path, text, header):
        try:
            points += parser.points(line, cells)
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
    if len(points) > 1 and not any(point.vehicle for point in points):
        points = _told_apart(path, header, points, dict(_rows(path, text, header)))
    if points and (scale := _time_scale(path, header, points, hints.step_s)) != 1:
        points = [point._replace(time_s=point.time_s * scale) for point in points]
    states_units = bool(hints.time_unit or hints.length_unit or header.is_sumo) or bool(
        header.time.unit and header.movers[0].x.unit
    )
    return Points(points, header.is_sumo, header.is_geographic, states_units)


def _as_unicode(path: Path, raw: bytes) -> bytes:
    """Numbers are alike in every code page, so a wrong guess can only misspell the ids."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return raw
    if raw[:4].count(0) == 2:
        return (codecs.BOM_UTF16_LE if raw[0] else codecs.BOM_UTF16_BE) + raw
    try:
        raw.decode()
    except UnicodeDecodeError:
        if b"\0" in raw or raw.startswith(codecs.BOM_UTF8):
            return raw
        warnings.warn(f"{path} is not UTF-8, so its ids are read as Windows-1252", stacklevel=4)
        return b"".join(map(_line_as_utf8, raw.splitlines(keepends=True)))
    return raw


def _line_as_utf8(line: bytes) -> bytes:
    try:
        return line.decode().encode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "backslashreplace").encode()


def _with_hints(header: Header, hints: Hints) -> Header:
    if hints.time_unit:
        header = header._replace(
            time=header.time._replace(unit=hints.time_unit), counts_steps=False
        )
    if (unit := hints.length_unit) and not header.is_geographic:
        movers = [
            m._replace(x=m.x._replace(unit=unit), y=m.y._replace(unit=unit)) for m in header.movers
        ]
        header = header._replace(movers=movers)
    return header


def _rows(path: Path, text: str, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and cells, less empty rows, comments, and the header where it repeats."""
    lines = islice(io.StringIO(text), header.line, None)
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            cells += [""] * (len(header.names) - len(cells))
            is_comment = cells[0].startswith("#") and not cells[header.movers[0].y.place]
            if any(cells) and not is_comment and cells[header.time.place] != header.time.name:
                yield header.line + reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, line {header.line + reader.line_num}: {error}") from None


class _RowParser:
    """Turns cells into points, and holds a file to one decimal mark."""

    def __init__(self, header: Header, has_lanes: bool) -> None:
        self._header, self._has_lanes = header, has_lanes
        self._marks: set[str] = set()

    def points(self, line: int, cells: list[str]) -> Iterator[Point]:
        time, width = self._header.time, len(self._header.names)
        if any(cells[width:]):
            raise ValueError(f"{len(cells)} cells, but the header names {width} columns")
        time_s = parse_time_s(time.name, self._text(cells, time), time.unit or 1)
        for kind, vehicle, x, y, speed, length, sumo in self._header.movers:
            name = cells[vehicle.place] if vehicle else ""
            if not (name or cells[x.place] or cells[y.place]):
                continue  # SUMO writes a row for a time step with nobody in it
            if vehicle and not name:
                raise ValueError(f"{vehicle.name} is empty")
            x_m, y_m = ((c.unit or 1) * parse_number(c.name, self._text(cells, c)) for c in (x, y))
            speed_mps, length_m = (
                (c.unit or 1) * parse_optional(cells[c.place]) if c else math.nan
                for c in (speed, length)
            )
            point = Point(line, name, time_s, x_m, y_m, speed_mps, math.nan, length_m)
            attributes = {attribute: cells[place] for attribute, place in sumo.items()}
            kind = _sumo.kind_of_row(attributes, kind, self._has_lanes)
            if kind != "container":
                yield _sumo.described(point, kind, attributes)

    def _text(self, cells: list[str], column: Column) -> str:
        text = cells[column.place]
        self._marks.update(mark for mark in ".," if mark in text)
        if len(self._marks) > 1:
            raise ValueError(
                f"{column.name} is {text[:40]!r}, and the file's numbers hold both '.' and ','; "
                "use one decimal mark and no thousands separator"
            )
        return text.replace(",", ".")


def _told_apart(
    path: Path, header: Header, points: list[Point], rows: dict[int, list[str]]
) -> list[Point]:
    """With no id column that we know, look for one whose value changes where the route leaps."""
    points = sorted(points, key=lambda point: point.time_s)
    times_s = np.array([point.time_s for point in points])
    places_m = np.array([complex(point.x_m, point.y_m) for point in points])
    steps_m = np.abs(np.diff(places_m))
    first = header.movers[0]
    taken = {column.place for column in (header.time, first.x, first.y, first.speed) if column}

    def could_be_ids(place: int) -> bool:
        values, ids = np.unique([rows[point.line][place] for point in points], return_inverse=True)
        if not 1 < len(values) <= len(points) / 2 or any(parse_optional(v) % 1 > 0 for v in values):
            return False
        order = np.argsort(ids, kind="stable")
        is_same = np.diff(ids[order]) == 0
        own_steps_m = np.abs(np.diff(places_m[order]))[is_same]
        if own_steps_m[np.diff(times_s[order])[is_same] == 0].any():
            return False
        is_in_two_places = steps_m[np.diff(times_s) == 0].any()
        leap_m = np.median(steps_m[np.diff(ids) != 0])
        return bool(is_in_two_places or leap_m > 3 * np.quantile(own_steps_m, 0.99) + 1)

    found = [k for k in range(len(header.names)) if k not in taken and could_be_ids(k)]
    names = " or ".join(repr(header.names[place]) for place in found)
    if len(found) > 1:
        raise ValueError(
            f"{path}: the ids could be in {names}: say which as id_column (--id-column)"
        )
    if not found:
        return points
    warnings.warn(
        f"{path}: column {names} is taken as the id; id_column (--id-column) sets this",
        stacklevel=4,
    )
    return [point._replace(vehicle=rows[point.line][found[0]]) for point in points]


def _time_scale(path: Path, header: Header, points: list[Point], step_s: float | None) -> float:
    if header.counts_steps:
        return step_s or _step_from_speeds(path, header, points)
    typical = statistics.median(point.time_s for point in points)
    if header.time.unit or typical < _YEAR_5000_S:
        return 1.0
    unit = next(u for u in ("ms", "us", "ns") if typical * TIME_UNITS[u] < _YEAR_5000_S)
    warnings.warn(
        f"{path}: column {header.time.name!r} is taken as Unix time in {unit}; "
        "time_unit (--time-unit) sets this",
        stacklevel=4,
    )
    return TIME_UNITS[unit]


def _step_from_speeds(path: Path, header: Header, points: list[Point]) -> float:
    """A step's length is the distance that it covers over the speed."""
    lengths_s = [
        math.hypot(b.x_m - a.x_m, b.y_m - a.y_m) / (b.time_s - a.time_s) / ((v + w) / 2)
        for a, b in pairwise(sorted(points, key=lambda point: point[1:3]))
        if a.vehicle == b.vehicle and b.time_s > a.time_s and not header.is_geographic
        if (v := a.speed_mps) > 0.5 and (w := b.speed_mps) > 0.5
    ]
    counts = f"{path}: column {header.time.name!r} counts steps"
    if not lengths_s or not statistics.median(lengths_s):
        raise ValueError(f"{counts}; give their length in seconds as step_s (--step-s)")
    step_s = float(f"{statistics.median(lengths_s):.2g}")
    warnings.warn(
        f"{counts}, which the speeds put at {step_s:g} s each; step_s (--step-s) sets this",
        stacklevel=5,
    )
    return step_s
