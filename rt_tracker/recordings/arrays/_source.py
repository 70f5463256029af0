"""Frames from an array file: samples, settings and timeline."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._calibration import Calibration
from ..._config import FIELD_NAMES, Config
from .._source import RawFrame, Source
from ..foreign import NO_SYMBOLS, Layout
from ._axes import NamedAxes, sample_axes, symbol_axes
from ._names import SCALARS, TIMES, VERSION, VERSION_NAME, VariableFinder
from ._timeline import read_timeline
from ._variables import Variable, as_complex

_MAX_MATRIX_SIZE = 4096 * 16


def open_arrays(
    kind: str, path: Path, variables: list[Variable], layout: Layout, given: dict[str, Any]
) -> Source:
    """`given` are the caller's `Config` fields: the file's own need not be readable for those."""
    finder = VariableFinder(variables, layout.variables)
    if (version := finder.find(VERSION_NAME)) and _scalar(version) != VERSION:
        raise ValueError(f"{VERSION_NAME} is {_scalar(version)}; this release reads {VERSION}")
    assumed: dict[str, Any] = {}
    found = finder.find("samples")
    if found is None:
        found = finder.only_candidate()
        assumed["samples"] = found.name
    n_times = max((times.size for times in map(finder.find, TIMES) if times), default=0)
    samples = sample_axes(found, layout, n_times)
    if layout.axes is None:
        assumed["axes"] = ",".join(samples.axes)
    found = finder.find("symbols")
    symbols = None if found is None else symbol_axes(found, samples, layout)

    def read(index: int) -> RawFrame:
        values, at_full_scale = samples.read(index)
        return RawFrame(values, symbols.read(index)[0][0] if symbols else None, at_full_scale)

    settings = _settings(finder, given)
    _check_plausible(samples, layout)
    timeline = read_timeline(finder, samples.n_frames)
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
    if not 1 <= chains <= 16 and layout.chain_order is None:
        raise ValueError(
            f"the axes do not fit: {samples.variable} read as {','.join(samples.axes)} has "
            f"{chains} chains, not 1 to 16; name the axes with --axes (any other name is an extra "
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
    finder.pass_over_pickles(tuple(n for n in FIELD_NAMES if getattr(Config, n) is None))
    for name in SCALARS:
        if variable := finder.find(name):
            try:
                value = _scalar(variable)
                settings[name] = str(value).upper() if name == "slot_pattern" else value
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
    return as_complex(variable.whole())
