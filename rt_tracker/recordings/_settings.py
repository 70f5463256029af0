"""A recording's `Config`: from the caller, then the file, then the data, then what fits."""

import itertools
import math
import warnings
from typing import Any

from .. import _checks
from .._config import FIELD_NAMES, SPEED_OF_LIGHT_MPS, Config, to_plain
from ._source import FRAME_AXES

GIVEN, FILE, DATA, ASSUMED = "given", "file", "data", "assumed"
SIZES = ("n_rf", "n_symbols", "n_subcarriers")
RADIO = ("carrier_hz", "subcarrier_spacing_hz", "symbol_period_s", "combiner", "n_rx")

_MAX_CHAINS = 16


def resolve_config(
    given: dict[str, Any], stated: dict[str, Any], shape: tuple[int, int, int], n_users: int
) -> tuple[Config, dict[str, str]]:
    """The configuration, and where each of its fields came from."""
    _warn_of_overrides(given, stated)
    values: dict[str, Any] = dict(zip(SIZES, shape, strict=True)) | stated | given
    _check_axes(values, shape)
    origins = (
        dict.fromkeys(FIELD_NAMES, ASSUMED)
        | dict.fromkeys(SIZES, DATA)
        | dict.fromkeys(stated, FILE)
        | dict.fromkeys(given, GIVEN)
    )
    try:
        _fit_array(values)
        _fit_limits(values, n_users)
        return Config(**values), origins
    except ValueError as error:
        if str(error).partition(" ")[0] in given:
            raise ValueError(f"{error} (from an option or the config file)") from None
        raise


def _check_axes(values: dict[str, Any], shape: tuple[int, int, int]) -> None:
    wanted = tuple(_checks.whole(name, values[name], 0, 2**40) for name in SIZES)
    found = f"its frames are [chain, symbol, subcarrier] = {list(shape)}"
    if wanted != shape:
        misfits = [f"{n} = {w}" for n, w, s in zip(SIZES, wanted, shape, strict=True) if w != s]
        raise ValueError(
            f"the axes do not fit the configuration: {found}, against {' and '.join(misfits)}"
            f"{_order_that_fits(wanted, shape)}"
        )
    if not 2 <= shape[0] <= _MAX_CHAINS:
        raise ValueError(
            f"the axes do not fit: {found}, but there must be 2 to {_MAX_CHAINS} chains; "
            "give their order with --axes, or choose chains with --chain-order"
        )


def _order_that_fits(wanted: tuple[int, ...], shape: tuple[int, int, int]) -> str:
    for order in itertools.permutations(range(3)):
        if tuple(wanted[axis] for axis in order) == shape:
            return f"; try --axes frame,{','.join(FRAME_AXES[axis] for axis in order)}"
    return "; check --axes and those sizes"


def _fit_array(values: dict[str, Any]) -> None:
    """A digital array has as many elements as chains, and the other way round."""
    matrix = values.get("combiner_matrix")
    rows = matrix.get("real") if isinstance(matrix, dict) else matrix
    if hasattr(rows, "__len__"):
        values.setdefault("n_rx", len(rows))  # type: ignore[arg-type]
    elif values.get("n_rx") == values["n_rf"] and "time_bandwidth" not in values:
        values.setdefault("combiner", "identity")
    if values.get("combiner") == "identity":
        values.setdefault("n_rx", values["n_rf"])


def _fit_limits(values: dict[str, Any], n_users: int) -> None:
    """Bring the default limits within what this radio can tell apart."""

    def number(name: str) -> float:
        return _checks.positive(name, values.get(name, getattr(Config, name)))

    spacing_hz = number("subcarrier_spacing_hz")
    values.setdefault(
        "max_range_m", _within(Config.max_range_m, SPEED_OF_LIGHT_MPS / 2 / spacing_hz)
    )
    if number("max_range_m") <= 2 * Config.min_range_m:
        values.setdefault("min_range_m", 0.0)
    period_s = 1 / spacing_hz + 2 * number("max_range_m") / SPEED_OF_LIGHT_MPS
    if values.get("symbol_period_s") is not None:
        period_s = number("symbol_period_s")
    if values["n_symbols"] > 1:
        alias_mps = SPEED_OF_LIGHT_MPS / number("carrier_hz") / (4 * period_s)
        values.setdefault("max_speed_mps", _within(Config.max_speed_mps, alias_mps))
    n_slots = min(max(n_users, 1), 2**16)
    busy_s = n_slots * values["n_symbols"] * period_s
    values.setdefault("refresh_period_s", max(Config.refresh_period_s, busy_s))
    values.setdefault("max_users", max(Config.max_users, n_slots))


def _within(default: float, alias: float) -> float:
    """The default, or a round number a little short of where the opposite end folds in."""
    return default if default <= alias else float(f"{0.95 * alias:.3g}")


def _warn_of_overrides(given: dict[str, Any], stated: dict[str, Any]) -> None:
    changes = [
        f"{name} = {given[name]} in place of {stated[name]}"
        for name in RADIO
        if name in given and name in stated and not _same(given[name], stated[name])
    ]
    if changes:
        warnings.warn(f"using {', '.join(changes)}, which the file states", stacklevel=2)


def _same(a: Any, b: Any) -> bool:
    both_floats = isinstance(a, float) and isinstance(b, float)
    return math.isclose(a, b, rel_tol=1e-6) if both_floats else bool(a == b)


def describe(config: Config, name: str) -> str:
    """A field's value, short enough for a line."""
    value = to_plain(config).get(name)
    if isinstance(value, dict):
        return "set"
    return f"{value:.8g}" if isinstance(value, float) else "none" if value is None else str(value)
