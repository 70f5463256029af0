"""Frames from an array file: samples, settings and timeline."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._calibration import Calibration
from .._source import RawFrame, Source, Timeline
from ..foreign import NO_SYMBOLS, Layout
from ._axes import NamedAxes, sample_axes, symbol_axes
from ._names import ALIGNMENT_NAMES, SCALARS, TIMES, TRUTH_NAMES, VariableFinder
from ._variables import Variable, iq_fields

_MAX_MATRIX_SIZE = 4096 * 16


def open_arrays(
    kind: str, path: Path, variables: list[Variable], layout: Layout, given: dict[str, Any]
) -> Source:
    """`given` are the caller's `Config` fields: the file's own need not be readable for those."""
    finder = VariableFinder(variables, layout.variables)
    assumed: dict[str, Any] = {}
    found = finder.find("samples")
    if found is None:
        found = finder.only_candidate()
        assumed["samples"] = found.name
    samples = sample_axes(found, layout)
    if layout.axes is None:
        assumed["axes"] = ",".join(samples.axes)
    found = finder.find("symbols")
    symbols = None if found is None else symbol_axes(found, samples, layout)

    def read(index: int) -> RawFrame:
        values, at_full_scale = samples.read(index)
        return RawFrame(values, symbols.read(index)[0][0] if symbols else None, at_full_scale)

    settings = _settings(finder, given)
    _check_plausible(samples, layout)
    timeline = _timeline(finder, samples.n_frames)
    if symbols is None and "symbols" not in layout.variables:
        _warn_of_unnamed_symbols(finder, samples, layout)
    finder.warn_of_near_misses(given)
    has_symbols, contents = symbols is not None, finder.describe()
    return Source(
        kind, [path], samples.shape, has_symbols, timeline, read, settings, contents, assumed
    )


def _check_plausible(samples: NamedAxes, layout: Layout) -> None:
    """Stop before a wrong order of axes shows up as some other complaint."""
    chains = samples.shape[0]
    if not samples.variable.size and samples.n_frames:
        raise ValueError(f"the samples are empty: {samples.variable}")
    if not 2 <= chains <= 16 and layout.chain_order is None:
        raise ValueError(
            f"the axes do not fit: {samples.variable} read as {','.join(samples.axes)} has "
            f"{chains} chains, not 2 to 16; name the axes with --axes (any other name is an extra "
            "axis, for --index), or choose chains with --chain-order"
        )


def _warn_of_unnamed_symbols(finder: VariableFinder, samples: NamedAxes, layout: Layout) -> None:
    for variable in finder.unused():
        if variable.is_complex:
            try:
                symbol_axes(variable, samples, layout)
            except ValueError:
                continue
            warnings.warn(
                f"{variable.name!r} is ignored, but could be the symbols: "
                f"say --symbols {variable.name} or --symbols {NO_SYMBOLS}",
                stacklevel=2,
            )


def _settings(finder: VariableFinder, given: dict[str, Any]) -> dict[str, Any]:
    settings = {}
    finder.pass_over_pickles(("time_bandwidth", "combiner_matrix", "calibration"))
    for name in SCALARS:
        if variable := finder.find(name):
            try:
                settings[name] = _scalar(variable)
            except ValueError:
                if name not in given:
                    raise
    if variable := finder.find("combiner_matrix"):
        settings["combiner_matrix"] = _small_complex(variable)
    if variable := finder.find("calibration_chain_gains"):
        delay = finder.find("calibration_delay_s")
        gains = tuple(_small_complex(variable).ravel())
        settings["calibration"] = Calibration(gains, _scalar(delay) if delay else 0.0)
    return settings


def _scalar(variable: Variable) -> Any:
    variable.require_usable()
    if variable.size != 1 or variable.dtype.kind not in "fiuSU":
        raise ValueError(f"expected one real number or one word, got {variable}")
    value = variable.whole().reshape(())
    if value.dtype.kind in "SU":
        return str(value.astype(str)).strip().lower()
    return float(str(value)) if value.dtype.kind == "f" else value.item()  # float32's 0.1 is 0.1


def _small_complex(variable: Variable) -> np.ndarray:
    if variable.size > _MAX_MATRIX_SIZE:
        raise ValueError(f"{variable} is over the limit of {_MAX_MATRIX_SIZE} entries")
    values = variable.whole()
    fields = iq_fields(values.dtype)
    return values[fields[0]] + 1j * values[fields[1]] if fields else values


def _timeline(finder: VariableFinder, n_frames: int) -> Timeline:
    def column(name: str) -> np.ndarray | None:
        variable = finder.find(name)
        return None if variable is None else _per_frame(variable, n_frames).astype(float)

    def columns(names: tuple[str, ...]) -> np.ndarray | None:
        found = [column(name) for name in names]
        if all(values is None for values in found):
            return None
        return np.column_stack([np.full(n_frames, np.nan) if v is None else v for v in found])

    look_rad = column("look_angle_rad")
    if look_rad is None and (look_deg := column("look_angle_deg")) is not None:
        look_rad = np.radians(look_deg)
    users = finder.find("user_id")
    return Timeline(
        np.arange(n_frames),
        user_id=None if users is None else _user_ids(users, n_frames),
        time_s=_times_s(finder, n_frames),
        look_angle_rad=look_rad,
        is_search=column("is_search"),
        clipped=column("clipped"),
        truth=columns(TRUTH_NAMES),
        alignment=columns(ALIGNMENT_NAMES),
    )


def _per_frame(variable: Variable, n_frames: int, kinds: str = "fiub") -> np.ndarray:
    """A row, a column, or one value for all frames."""
    variable.require_usable()
    if variable.size not in (1, n_frames) or sum(length > 1 for length in variable.shape) > 1:
        raise ValueError(
            f"{variable} must have one value for each of the {n_frames} frames; "
            "if that is not the number of frames, check --axes"
        )
    if variable.dtype.kind not in kinds:
        raise ValueError(f"{variable} must hold real numbers")
    return np.broadcast_to(variable.whole().reshape(-1), n_frames)


def _user_ids(variable: Variable, n_frames: int) -> np.ndarray:
    values = _per_frame(variable, n_frames, "fiuSU")
    try:
        ids = values.astype(np.int64)
    except (ValueError, OverflowError):
        raise ValueError(f"{variable} must hold whole numbers, not names") from None
    if values.dtype.kind in "fu" and (ids != values).any():
        raise ValueError(f"{variable} must hold whole numbers, got {values[ids != values][0]}")
    return ids


def _times_s(finder: VariableFinder, n_frames: int) -> np.ndarray | None:
    for name, per_second in TIMES.items():
        if (variable := finder.find(name)) is None:
            continue
        values = _per_frame(variable, n_frames, "fiuMm")
        if values.dtype.kind in "Mm":
            elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
            return elapsed.astype("timedelta64[ns]") / np.timedelta64(1, "s")
        if values.dtype.kind == "f" and n_frames > 1:
            step_s = float(np.spacing(np.abs(np.median(values)))) / per_second
            if values.dtype.itemsize < 8 and step_s > 0.01:
                raise ValueError(
                    f"{variable} resolves only {step_s:g} s at times this large: save it as float64"
                )
        return values.astype(float) / per_second
    return None
