"""How somebody else's file is laid out: the `[layout]` table, validated."""

import math
import re
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

from ... import _checks
from .. import _limits
from .._source import FRAME_AXES

NO_SYMBOLS = "none"

_SYNONYMS = {
    "packet": "frame",
    "antenna": "chain",
    "chirp": "symbol",
    "carrier": "subcarrier",
}
_MAX_SUBCARRIER = 2**17


@dataclass(frozen=True)
class Layout:
    """docs/foreign-data.md describes every option."""

    variables: dict[str, str] = field(default_factory=dict)  # our name: the file's name
    axes: tuple[str, ...] | None = None
    symbol_axes: tuple[str, ...] | None = None
    index: dict[str, int] = field(default_factory=dict)  # by extra axis; "" names the only one
    subcarrier_order: str | None = None
    conjugate: bool = False
    swap_iq: bool = False
    mirror_symbols: bool | None = None  # do those two apply to the symbols? None: try both
    chain_order: tuple[int, ...] | str | None = None
    unused_subcarriers: tuple[int, ...] = ()
    look_angle_deg: float | None = None
    one_way: bool | None = None  # None: judge by the data

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Self:
        """Options as a command line, a TOML table or a Python caller gives them."""
        _checks.known_keys(options, OPTION_NAMES)
        options = {name: value for name, value in options.items() if value is not None}
        names = {name: str(options.pop(name)) for name in ("samples", "symbols") if name in options}
        options["variables"] = _table("variables", options.get("variables", {})) | names
        return cls(**{name: _PARSERS[name](name, value) for name, value in options.items()})

    def chosen_chains(self, n_chains: int) -> list[int] | None:
        """The file's chains in array order, if `chain_order` is set."""
        order = self.chain_order
        if isinstance(order, str):
            return list(reversed(range(n_chains)))
        if order and max(order) >= n_chains:
            raise ValueError(
                f"chain_order counts chains from 0 to {n_chains - 1}, got {max(order)}"
            )
        return list(order) if order else None

    def to_plain(self) -> dict[str, Any]:
        """The options that are set, as JSON holds them."""
        default = asdict(Layout())
        chosen = {name: value for name, value in asdict(self).items() if value != default[name]}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in chosen.items()}


OPTION_NAMES = ("samples", "symbols", *(option.name for option in fields(Layout)))


def _table(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be a table of names, got {value!r}")
    return value


def _items(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item for item in re.split(r"[,;\s]+", value.strip("[]() ")) if item]
    try:
        return list(value)
    except TypeError:
        raise ValueError(f"{name} must be a list, got {value!r}") from None


def _variables(name: str, value: dict[str, Any]) -> dict[str, str]:
    return {ours: str(theirs).strip() for ours, theirs in value.items()}


def _axis(word: Any) -> str:
    name = str(word).strip().lower()
    singular = _SYNONYMS.get(name.removesuffix("s"), name.removesuffix("s"))
    return singular if singular in ("frame", *FRAME_AXES) else name


def _axes(name: str, value: Any) -> tuple[str, ...]:
    axes = tuple(map(_axis, _items(name, value)))
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"{name} must name each axis once, got {value!r}")
    return axes


def _index(name: str, value: Any) -> dict[str, int]:
    table = value if isinstance(value, dict) else {"": value}
    return {_axis(axis): _whole(name, index, 2**40) for axis, index in table.items()}


def _whole(name: str, value: Any, high: int) -> int:
    is_digits = isinstance(value, str) and value.strip().isdecimal()
    return _checks.whole(name, int(value) if is_digits else value, 0, high)


def _numbers(name: str, value: Any, high: int) -> tuple[int, ...]:
    """Whole numbers, where "3-5" stands for 3, 4, 5."""
    numbers: list[int] = []
    for item in _items(name, value):
        if isinstance(item, str) and (span := re.fullmatch(r"(\d+)-(\d+)", item.strip())):
            first, last = (_whole(name, end, high) for end in span.groups())
            step = 1 if first <= last else -1
            numbers += range(first, last + step, step)
        else:
            numbers.append(_whole(name, item, high))
        _limits.at_most(f"entries in {name}", len(numbers), high + 1)
    return tuple(numbers)


def _chain_order(name: str, value: Any) -> tuple[int, ...] | str:
    if isinstance(value, str) and value.strip().lower() in ("reversed", "reverse"):
        return "reversed"
    order = _numbers(name, value, _limits.MAX_CHANNELS)
    if not order or len(set(order)) < len(order):
        raise ValueError(f"{name} must be 'reversed' or list each chain once, got {value!r}")
    return order


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, got {value!r}")
    return value


def _degrees(name: str, value: Any) -> float:
    if math.fabs(_checks.finite(name, value)) > 90:
        raise ValueError(f"{name} must be within ±90, got {value!r}")
    return float(value)


_PARSERS: dict[str, Any] = {
    "variables": _variables,
    "axes": _axes,
    "symbol_axes": _axes,
    "index": _index,
    "subcarrier_order": lambda name, value: _checks.one_of(
        name, str(value).strip().lower(), ("ascending", "fft")
    ),
    "conjugate": _flag,
    "swap_iq": _flag,
    "mirror_symbols": _flag,
    "one_way": _flag,
    "chain_order": _chain_order,
    "unused_subcarriers": lambda name, value: _numbers(name, value, _MAX_SUBCARRIER),
    "look_angle_deg": _degrees,
}
