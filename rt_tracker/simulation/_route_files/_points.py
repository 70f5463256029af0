"""One row of a route file, and the numbers and times in it."""

import math
import re
from datetime import UTC, datetime
from typing import NamedTuple

MAX_BYTES = 512 * 2**20

_LARGEST = 1e19  # above Unix time in nanoseconds
_CLOCK = re.compile(r"(?:(\d+):)??(\d+):(\d\d):(\d\d(?:\.\d+)?)")  # SUMO's [days:]h:mm:ss


class Point(NamedTuple):
    """Where a vehicle is at one time, and the line of the file that says so."""

    line: int
    vehicle: str
    time_s: float
    x_m: float
    y_m: float
    speed_mps: float = math.nan
    heading_deg: float = math.nan  # clockwise from +y
    length_m: float = math.nan  # of the vehicle, if x and y are its front


class Points(NamedTuple):
    """All that a file lists, and how to take it."""

    points: list[Point]
    is_sumo: bool
    is_geographic: bool  # x and y are longitude and latitude
    states_units: bool


def parse_number(name: str, text: str) -> float:
    """A finite number."""
    try:
        number = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{name} must be a number, got {text[:40]!r}") from None
    if not abs(number) < _LARGEST:
        raise ValueError(f"{name} must be finite and below {_LARGEST:g}, got {text[:40]!r}")
    return number


def parse_optional(text: str) -> float:
    """A number that a route can do without: NaN if it is none."""
    try:
        return parse_number("", text.replace(",", "."))
    except ValueError:
        return math.nan


def parse_time_s(name: str, text: str, unit_s: float = 1.0) -> float:
    """Seconds from a number of `unit_s`, from h:mm:ss, or from an ISO 8601 date and time."""
    if ":" not in text:
        return unit_s * parse_number(name, text)
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"{name} must be seconds, h:mm:ss or an ISO 8601 time, got {text[:40]!r}"
        ) from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
