"""Take one frame out of an array whose axes are in any order."""

import difflib
import itertools
import math
import warnings

import numpy as np

from .. import _datatypes, _limits
from .._source import FRAME_AXES
from ..foreign import Layout
from ._variables import Variable, iq_fields

_IQ = "iq"
_KNOWN = ("frame", *FRAME_AXES, _IQ)


class NamedAxes:
    """A variable with named axes. An axis that it lacks has length 1."""

    def __init__(self, variable: Variable, axes: tuple[str, ...], index: dict[str, int]) -> None:
        if len(axes) < len(variable.shape) or not _is_numeric(variable):
            raise ValueError(f"the axes {','.join(axes)} do not fit {variable}")
        self.variable, self.axes = variable, axes
        self._lengths = dict(itertools.zip_longest(axes, variable.shape, fillvalue=1))
        self._fixed = {a: self._extra_index(a, index) for a in axes if a not in _KNOWN}
        self.n_frames = self._lengths.get("frame", 1)
        chains, symbols, subcarriers = (self._lengths.get(axis, 1) for axis in FRAME_AXES)
        self.shape = (chains, symbols, subcarriers)
        _limits.check_size(self.n_frames, math.prod(self.shape))
        if _IQ in axes and (self._lengths[_IQ] != 2 or variable.is_complex):
            raise ValueError(
                f"the axis iq must hold two real numbers, which does not fit {variable}"
            )

    def read(self, frame: int) -> tuple[np.ndarray, np.ndarray | None]:
        """Complex [chain, symbol, subcarrier], and where integers are at full scale."""
        chosen = self._fixed | {"frame": frame if self.n_frames > 1 else 0}
        stored = self.axes[: len(self.variable.shape)]
        part = np.asarray(self.variable.read(tuple(chosen.get(a, slice(None)) for a in stored)))
        axes = [axis for axis in stored if axis not in chosen]
        if fields := iq_fields(part.dtype):
            part, axes = np.stack([part[name] for name in fields], axis=-1), [*axes, _IQ]
        part = part.transpose([axes.index(a) for a in (*FRAME_AXES, _IQ) if a in axes])
        if _IQ not in axes:
            values = part.reshape(self.shape)
            return values if values.dtype.kind == "c" else values.astype(complex), None
        pairs = part.reshape(*self.shape, 2)
        if pairs.dtype.kind == "i" and pairs.dtype.itemsize == 8:  # Python's ints: no ADC's range
            pairs = pairs.astype(float)
        return _datatypes.to_complex(pairs), _datatypes.at_full_scale(pairs)

    def _extra_index(self, axis: str, index: dict[str, int]) -> int:
        length = self._lengths[axis]
        chosen = index.get(axis, index.get("", 0 if length == 1 else None))
        if chosen is None:
            nearest = difflib.get_close_matches(axis, _KNOWN, n=1, cutoff=0.7)
            raise ValueError(
                f"the extra axis {axis!r} has {length} entries: choose one with --index {axis}=0"
                + (f", or did you mean {nearest[0]!r}?" if nearest else "")
            )
        if chosen >= length:
            raise ValueError(f"the index of {axis!r} must be from 0 to {length - 1}, got {chosen}")
        return chosen


def sample_axes(variable: Variable, layout: Layout, n_times: int) -> NamedAxes:
    """The samples, along the layout's axes or else the standard ones.

    `n_times` is the number of frame times that the file lists.
    """
    variable.require_usable()
    named = _with_iq(variable, layout.axes) if layout.axes else None
    if not variable.is_complex and not (_IQ in named if named else variable.shape[-1:] == (2,)):
        raise ValueError(
            f"the samples must be complex, got {variable}: if an axis holds I and Q, call it iq "
            f"in --axes; {_datatypes.HOW_TO_MAKE_COMPLEX}"
        )
    axes = named or _standard_axes(variable, n_times)
    if unknown := set(layout.index) - {"", *(axis for axis in axes if axis not in _KNOWN)}:
        raise ValueError(
            f"index names {min(unknown)!r}, which is no extra axis of {','.join(axes)}"
        )
    if layout.index and set(axes) <= set(_KNOWN):
        raise ValueError(f"an index is given, but {','.join(axes)} has no extra axis")
    if len(axes) > len(variable.shape):
        axes = _with_axes_missing(variable, axes)
    return NamedAxes(variable, axes, layout.index)


def symbol_axes(variable: Variable, samples: NamedAxes, layout: Layout) -> NamedAxes:
    """The symbols. By default their axes are those of the samples, less the ones they can omit."""
    variable.require_usable()
    if layout.symbol_axes:
        choices = [layout.symbol_axes]
    else:
        ours = [axis for axis in samples.axes if axis != _IQ]
        extra = tuple(axis for axis in ours if axis not in _KNOWN)
        omissions = [("chain", *extra), ("chain", "frame", *extra), ("chain",), extra]
        choices = [tuple(axis for axis in ours if axis not in left) for left in omissions]
        choices += [("frame", "symbol", "subcarrier"), ("symbol", "subcarrier")]
        if samples.shape[1] == 1:
            choices += [("subcarrier",), ("subcarrier", "frame")]
    for axes in choices:
        try:
            frames = NamedAxes(variable, _with_iq(variable, axes), layout.index)
        except ValueError:
            continue
        if frames.shape == (1, *samples.shape[1:]) and frames.n_frames in (1, samples.n_frames):
            return frames
    raise ValueError(
        f"the axes of {variable} do not fit the samples, which need symbols of [frame, symbol, "
        f"subcarrier] = {[samples.n_frames, *samples.shape[1:]]}; check --axes and --symbol-axes"
    )


def _standard_axes(variable: Variable, n_times: int) -> tuple[str, ...]:
    has_iq = not variable.is_complex and variable.shape[-1:] == (2,)
    n_axes = len(variable.shape) - has_iq
    if n_axes not in (3, 4):
        raise ValueError(
            f"the samples must have the axes [frame, chain, symbol, subcarrier], got {variable}: "
            "name its axes with --axes"
        )
    if n_axes == 3 and variable.shape[0] == n_times > 1:  # one chain, saved without its axis
        return ("frame", *FRAME_AXES[1:]) + (_IQ,) * has_iq
    return ("frame", *FRAME_AXES)[-n_axes:] + (_IQ,) * has_iq


def _with_iq(variable: Variable, axes: tuple[str, ...]) -> tuple[str, ...]:
    """A real array's last axis of length 2 is I and Q, if the names leave it over."""
    is_left_over = variable.shape[len(axes) :] == (2,) and _IQ not in axes
    return (*axes, _IQ) if is_left_over and not variable.is_complex else axes


def _with_axes_missing(variable: Variable, axes: tuple[str, ...]) -> tuple[str, ...]:
    """An array with too few axes has lost its last ones, or is one frame saved without its axis."""
    n_axes = len(variable.shape)
    readings = [axes, axes[1:]] if axes[0] == "frame" else [axes]
    never_lost = {"subcarrier", _IQ} if variable.drops_trailing_axes else {*FRAME_AXES, _IQ}
    fitting = [names for names in readings if not never_lost & set(names[n_axes:])]
    if not fitting:
        raise ValueError(f"the axes {','.join(axes)} do not fit {variable}")
    chosen = fitting[0]

    def n_subcarriers(names: tuple[str, ...]) -> int:
        return dict(zip(names, variable.shape, strict=False)).get("subcarrier", 1)

    if n_subcarriers(likelier := max(readings, key=n_subcarriers)) > n_subcarriers(chosen):
        warnings.warn(
            f"{variable} has too few axes, and is read as {','.join(chosen[:n_axes])}; it may be "
            f"{','.join(likelier[:n_axes])}: name just its own axes with --axes",
            stacklevel=2,
        )
    return chosen


def _is_numeric(variable: Variable) -> bool:
    return variable.is_complex or variable.dtype.kind in "fiub"
