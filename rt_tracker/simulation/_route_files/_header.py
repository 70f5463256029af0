"""Which of a table's columns is which, and in what unit, however they are spelled."""

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

FOOT_M = 0.3048
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
LENGTH_UNITS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": FOOT_M, "mi": 5280 * FOOT_M}

_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 50

# Spellings in order of preference, in lower case and with only their letters and digits.
_WHO = ("vehicle", "track", "user", "object", "agent", "car", "veh", "")
_ID = [f"{who}id" for who in _WHO] + ["vehicle", "track", "user", "name"]
_TIME = ["timesteptime", "time", "t", "timestamp", "datetime", "seconds", "globaltime"]
_STEP = ["step", "timestep", "frame", "frameid"]
_AXIS = ("vehicle?", "?", "pos?", "?pos", "position?", "?position", "?center", "center?")
_X, _Y = ([s.replace("?", axis) for s in (*_AXIS, "local?", "global?")] for axis in "xy")
_LONGITUDE, _LATITUDE = ["lon", "lng", "long", "longitude"], ["lat", "latitude"]
_SUMO = ("angle", "type", "lane", "edge", "tag")

# A unit as it may end a column's name, or stand in a row of units.
_SECONDS = {k: v for k, v in TIME_UNITS.items() if k not in "hd"} | {"sec": 1.0, "seconds": 1.0}
_SECONDS |= {"µs": 1e-6, "μs": 1e-6, "msec": 1e-3, "milliseconds": 1e-3, "minutes": 60.0}
_METRES = LENGTH_UNITS | {"metres": 1.0, "meters": 1.0, "meter": 1.0, "feet": FOOT_M}
_METRES_PER_SECOND = {"ms": 1.0, "mps": 1.0, "kmh": 1 / 3.6, "mph": 0.44704, "fts": FOOT_M}
_DEGREES = {"deg": 1.0, "degrees": 1.0}


class Column(NamedTuple):
    place: int
    name: str
    unit: float | None = None  # in SI, if the file states it


class Mover(NamedTuple):
    """The columns of one kind of road user. SUMO may give vehicles and persons their own."""

    kind: str  # "vehicle" or "person"
    vehicle: Column | None
    x: Column
    y: Column
    speed: Column | None
    length: Column | None  # of a vehicle whose front is at x and y
    sumo: dict[str, int]  # the places of those of SUMO's attributes that it has


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]
    time: Column
    counts_steps: bool
    is_geographic: bool
    is_sumo: bool
    movers: list[Mover]


def find_header(path: Path, text: str, id_column: str | None) -> Header:
    """The first line that names a time, x and y. Titles and comments may come before it."""
    lines = [line.strip("\n")[:10_000] for line in islice(io.StringIO(text), _HEADER_WITHIN_LINES)]
    for number, line in enumerate(lines, 1):
        for delimiter in _DELIMITERS:
            names, below = (_cells(row, delimiter) for row in (line, "".join(lines[number:][:1])))
            try:
                if header := _as_header(number, delimiter, names, id_column):
                    return _with_row_of_units(header, below)
            except ValueError as error:
                raise ValueError(f"{path}, line {number}: {error}") from None
    number, first = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    raise ValueError(
        f"{path}, line {number}: expected a header that names id, time, x and y, got {first[:80]!r}"
    )


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _as_header(line: int, delimiter: str, names: list[str], id_column: str | None) -> Header | None:
    keys = [_key(name) for name in names]

    def column(spellings: list[str], units: dict[str, float] | None = None) -> Column | None:
        for spelling in spellings:
            for suffix in ("", *(units or ())):
                if keys.count(key := spelling + suffix) > 1:
                    raise ValueError(f"two columns are named {key!r}")
                if key in keys:
                    return Column(
                        keys.index(key), names[keys.index(key)], (units or {}).get(suffix)
                    )
        return None

    def mover(kind: str, ids: list[str], x: Column | None, y: Column | None) -> list[Mover]:
        prefixes = (kind, "") if kind == "vehicle" else (kind,)
        sumo = {a: found.place for a in _SUMO if (found := column([p + a for p in prefixes]))}
        speed = column([f"{p}speed" for p in prefixes] + ["v"], _METRES_PER_SECOND)
        return [Mover(kind, column(ids), x, y, speed, None, sumo)] if x and y else []

    seconds, ids = column(_TIME, _SECONDS), [_key(id_column)] if id_column else _ID
    movers = mover("vehicle", ids, column(_X, _METRES), column(_Y, _METRES))
    movers += mover("person", ["personid"], *(column([f"person{a}"], _METRES) for a in "xy"))
    if is_geographic := not movers:
        movers = mover("vehicle", ids, column(_LONGITUDE, _DEGREES), column(_LATITUDE, _DEGREES))
    if not (time := seconds or column(_STEP)) or not movers:
        return None
    if id_column and not movers[0].vehicle:
        raise ValueError(f"there is no column {id_column!r}, only {', '.join(names)[:200]}")
    first = movers[0]
    if keys[time.place] == "globaltime" and keys[first.x.place] in ("localx", "globalx"):
        time, first = time._replace(unit=1e-3), _as_ngsim(first, column(["vlength", "vlen"]))
    is_sumo = "timesteptime" in keys or {"angle", "type", "lane"} <= set(first.sumo)
    movers = [m if is_sumo else m._replace(sumo={}) for m in (first, *movers[1:])]
    return Header(line, delimiter, names, time, not seconds, is_geographic, is_sumo, movers)


def _as_ngsim(mover: Mover, length: Column | None) -> Mover:
    """NGSIM gives the front of each vehicle, in feet."""
    x, y = (axis._replace(unit=axis.unit or FOOT_M) for axis in (mover.x, mover.y))
    return mover._replace(x=x, y=y, length=length and length._replace(unit=FOOT_M))


def _with_row_of_units(header: Header, below: list[str]) -> Header:
    """The line under the header may hold units, or dashes in their place."""
    cells = below + [""] * len(header.names)
    first = header.movers[0]
    if any(re.search(r"\d", cells[column.place]) for column in (header.time, first.x, first.y)):
        return header

    def stated(column: Column, units: dict[str, float]) -> Column:
        if (key := _key(cells[column.place])) and key not in units:
            raise ValueError(
                f"under {column.name} stands {cells[column.place][:40]!r}, which is no number and "
                f"none of the units {', '.join(units)}"
            )
        return column._replace(unit=units.get(key, column.unit))

    is_units = all(cells[c.place] for c in (first.x, first.y)) and not below[0].startswith("#")
    if not is_units or below == header.names:
        return header
    lengths = _DEGREES if header.is_geographic else _METRES
    speed = first.speed and first.speed._replace(
        unit=_METRES_PER_SECOND.get(_key(cells[first.speed.place]), first.speed.unit)
    )
    first = first._replace(x=stated(first.x, lengths), y=stated(first.y, lengths), speed=speed)
    time = header.time if header.counts_steps else stated(header.time, TIME_UNITS | _SECONDS)
    return header._replace(line=header.line + 1, time=time, movers=[first, *header.movers[1:]])
