"""Checks on single values, with errors that name the constraint."""

import difflib
import math
import sys
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any


def finite(name: str, value: Any) -> float:
    """`value` as a float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, got {value!r}")
    if not abs(float(value) if not isinstance(value, int) else value) < 1e300:
        raise ValueError(f"{name} must be finite, got {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """`value` as a float above zero."""
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return number


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`. 64.0 passes: MATLAB stores every number so."""
    if isinstance(value, bool) or not (isinstance(value, Integral) or finite(name, value) % 1 == 0):
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    if not low <= int(value) <= high:
        raise ValueError(f"{name} must be from {low} to {high}, got {value!r}")
    return int(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """`value` as one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}")
    return str(value)


def angle(name: str, value: Any) -> float:
    """`value` as an angle from broadside. The bound admits π/2 rounded to float32."""
    if type(value) is float and -1.5 < value < 1.5:  # in every slot, so ahead of the slower checks
        return value
    number = finite(name, value)
    if abs(number) > math.pi / 2 + 1e-6:
        raise ValueError(f"{name} must be within ±π/2 radians, got {number:g}: probably degrees")
    return number


def question(doubt: str) -> None:
    """Warn of a value that is allowed, but is probably in another unit."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("rt_tracker._"):
        level, frame = level + 1, frame.f_back
    warnings.warn(f"{doubt}: is it in another unit?", RuntimeWarning, stacklevel=level)


def known_keys(keys: Iterable[str], known: Collection[str]) -> None:
    """Refuse a key outside `known`, and suggest the nearest."""
    for key in keys:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower(), known, n=1)
            hint = f"; did you mean {nearest[0]!r}?" if nearest else ""
            raise ValueError(f"unknown setting {key!r}{hint}")
