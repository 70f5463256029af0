"""A recording's `Config`: from the caller, then the file, then the data, then what fits."""

import itertools
import math
import warnings
from typing import Any

import numpy as np

from .. import _checks
from .._config import FIELD_NAMES, SPEED_OF_LIGHT_MPS, Config
from ._source import FRAME_AXES, Timeline

GIVEN, FILE, DATA, ASSUMED = "given", "file", "data", "assumed"
SIZES = ("n_rf", "n_symbols", "n_subcarriers")
RADIO = ("carrier_hz", "subcarrier_spacing_hz", "symbol_period_s", "combiner", "n_rx")

_MAX_CHAINS = 16
_LEAKAGE_CELLS = 2  # the main lobe of the transmitter's leakage, in range cells
_NEAR_SHARE = 1 / 30  # of the range: the radio's own mounting, whose echoes are no users
_PERIODS_TO_LOSE = 5  # however slow the frames come, a few misses do not lose a user


def resolve_config(
    given: dict[str, Any], stated: dict[str, Any], shape: tuple[int, int, int], timeline: Timeline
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
        _fit_ranges(values)
        _fit_speed(values)
        _fit_schedule(values, timeline)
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
    if not 1 <= shape[0] <= _MAX_CHAINS:
        raise ValueError(
            f"the axes do not fit: {found}, but there must be 1 to {_MAX_CHAINS} chains; "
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
    elif values["n_rf"] == 1 and not {"n_rx", "combiner", "time_bandwidth"} & set(values):
        values["combiner"] = "identity"
    elif values.get("n_rx") == values["n_rf"] and "time_bandwidth" not in values:
        values.setdefault("combiner", "identity")
    if values.get("combiner") == "identity":
        values.setdefault("n_rx", values["n_rf"])


def _fit_ranges(values: dict[str, Any]) -> None:
    """From just beyond the leakage to where the prefix ends, or the default if that is farther."""
    spacing_hz = _number(values, "subcarrier_spacing_hz")
    alias_m = SPEED_OF_LIGHT_MPS / 2 / spacing_hz
    reach_m = Config.max_range_m
    if "subcarrier_spacing_hz" in values and values.get("symbol_period_s") is not None:
        prefix_m = SPEED_OF_LIGHT_MPS / 2 * (_number(values, "symbol_period_s") - 1 / spacing_hz)
        reach_m = max(reach_m, float(f"{prefix_m:.3g}"))
    values.setdefault("max_range_m", _within(reach_m, alias_m))
    far_m = _number(values, "max_range_m")
    leakage_m = _LEAKAGE_CELLS * alias_m / max(values["n_subcarriers"], 1)
    near_m = min(Config.min_range_m, float(f"{max(leakage_m, _NEAR_SHARE * far_m):.3g}"))
    values.setdefault("min_range_m", near_m if 2 * near_m < far_m else 0.0)


def _fit_speed(values: dict[str, Any]) -> None:
    if values["n_symbols"] > 1:
        wavelength_m = SPEED_OF_LIGHT_MPS / _number(values, "carrier_hz")
        alias_mps = wavelength_m / (4 * _symbol_period_s(values))
        values.setdefault("max_speed_mps", _within(Config.max_speed_mps, alias_mps))


def _fit_schedule(values: dict[str, Any], timeline: Timeline) -> None:
    """The period at which the frames come, and room for every user."""
    n_users = 1 if timeline.user_id is None else len(np.unique(timeline.user_id))
    n_slots = min(max(n_users, 1), 2**16)
    busy_s = n_slots * values["n_symbols"] * _symbol_period_s(values)
    if "refresh_period_s" not in values:
        period_s = max(_revisit_s(timeline) or Config.refresh_period_s, busy_s)
        values["refresh_period_s"] = period_s
        values.setdefault("lost_after_s", max(Config.lost_after_s, _PERIODS_TO_LOSE * period_s))
    values.setdefault("max_users", max(Config.max_users, n_slots))


def _revisit_s(timeline: Timeline) -> float | None:
    """The median time from one of a user's regular frames to the next."""
    if timeline.time_s is None:
        return None
    times_s, users = timeline.time_s, timeline.user_id
    users = np.zeros(len(times_s)) if users is None else users
    if timeline.is_search is not None:
        times_s, users = times_s[timeline.is_search == 0], users[timeline.is_search == 0]
    order = np.argsort(users, kind="stable")
    steps_s = np.diff(times_s[order])[np.diff(users[order]) == 0]
    steps_s = steps_s[np.isfinite(steps_s) & (steps_s > 0)]
    return float(f"{np.median(steps_s):.5g}") if steps_s.size else None


def _symbol_period_s(values: dict[str, Any]) -> float:
    if values.get("symbol_period_s") is not None:
        return _number(values, "symbol_period_s")
    prefix_s = 2 * _number(values, "max_range_m") / SPEED_OF_LIGHT_MPS
    return 1 / _number(values, "subcarrier_spacing_hz") + prefix_s


def _number(values: dict[str, Any], name: str) -> float:
    return _checks.positive(name, values.get(name, getattr(Config, name)))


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
    value = getattr(config, name)
    if not isinstance(value, str | int | float | None):
        return "set"
    return f"{value:.8g}" if isinstance(value, float) else "none" if value is None else str(value)
