"""Frames from SigMF: ours, or anybody's once the frame's size is known."""

import functools
import math
import warnings
from typing import Any

import numpy as np

from ... import _checks
from ..._config import FIELD_NAMES
from .. import _datatypes, _limits
from .._source import FRAME_AXES, Progress, RawFrame, Source, Timeline
from .._stores import Store
from ..foreign import NO_SYMBOLS, Layout
from . import _extension, _spatial
from ._dataset import Dataset
from ._extension import Json
from ._files import open_datasets, with_other_chains
from ._framing import Framing, lay_frames
from ._metadata import count
from ._times import times_s

_SIZE_OF = {"chain": "n_rf", "symbol": "n_symbols", "subcarrier": "n_subcarriers"}


def open_sigmf(
    store: Store, name: str, layout: Layout, given: dict[str, Any], verify: bool
) -> Source:
    """`given` are the caller's `Config` fields, which may supply the frame's size."""
    datasets, collection = open_datasets(store, name, verify)
    settings = _stated_config([collection, *(dataset.fields for dataset in datasets)])
    is_native = "n_symbols" in settings and "n_subcarriers" in settings
    converted_with = datasets[0].fields.get(_extension.CONVERTED_WITH)
    if converted_with == layout.to_plain():
        layout = Layout()
    is_one_channel = len(datasets) == datasets[0].n_channels == 1
    if is_one_channel and not (is_native or collection or "chain" in (layout.axes or ())):
        datasets = with_other_chains(store, name, datasets[0], given.get("n_rf"))
    frames = _FrameReader(datasets, layout, given | settings)
    if not is_native:
        chains = frames.shape[0], frames.symbols_channel
        radio, frames.order = radio_settings(datasets, collection, *chains, layout, given)
        settings = radio | settings
    return Source(
        format=f"SigMF{' collection' if collection else ''}",
        files=store.files,
        shape=frames.shape,
        has_symbols=frames.symbols_channel is not None,
        timeline=frames.timeline(),
        read=frames.read,
        settings=settings,
        contents=[describe(dataset) for dataset in datasets],
        assumed={} if is_native or layout.axes else {"axes": "frame,symbol,subcarrier"},
        is_native=is_native,
        converted_with=converted_with,
        verify=functools.partial(verify_all, datasets),
    )


class _FrameReader:
    """The frames that every dataset holds whole."""

    def __init__(self, datasets: list[Dataset], layout: Layout, sizes: dict[str, Any]) -> None:
        self._datasets = datasets
        self.order: list[int] | None = None  # of the chains, if not the file's
        n_channels = sum(dataset.n_channels for dataset in datasets)
        self.symbols_channel = _symbols_channel(datasets, layout)
        self._chains = [c for c in range(n_channels) if c != self.symbols_channel]
        self._axes = _axes_in_time(layout, n_channels)
        _refuse_if_lacking(datasets, len(self._chains), self._axes, sizes)
        size = {a: _checks.whole(_SIZE_OF[a], sizes[_SIZE_OF[a]], 1, 2**40) for a in self._axes}
        self.shape = (size.get("chain", len(self._chains)), size["symbol"], size["subcarrier"])
        self._block_shape = tuple(size.values())
        self._length = math.prod(self._block_shape)
        _limits.check_size(0, self._length * n_channels)
        self._framings = _common([lay_frames(dataset, self._length) for dataset in datasets])

    def timeline(self) -> Timeline:
        annotated = [any(_extension.TIME in c for c in d.captures) for d in self._datasets]
        lead = annotated.index(True) if any(annotated) else 0
        dataset, framing = self._datasets[lead], self._framings[lead]
        ordinal = (framing.global_start - dataset.global_starts[0]) / self._length
        captures = [dataset.captures[index] for index in framing.capture]
        timeline = _extension.read_timeline(captures, ordinal, self.shape[0])
        if timeline.time_s is None:
            timeline.time_s = times_s(dataset, framing.global_start, framing.capture)
        _report_gaps(dataset, ordinal)
        return timeline

    def read(self, index: int) -> RawFrame:
        channels: list[np.ndarray] = []
        limited: dict[int, np.ndarray] = {}
        for dataset, framing in zip(self._datasets, self._framings, strict=True):
            spans = list(dataset.spans(int(framing.start[index]), self._length))
            for pairs in dataset.read(int(framing.start[index]), self._length):
                is_symbols = len(channels) == self.symbols_channel
                if not is_symbols and (mask := _datatypes.at_full_scale(pairs)) is not None:
                    limited[len(channels)] = mask
                channels.append(_datatypes.to_complex(pairs))
                for capture, span in spans:
                    if (factor := scale_and_phase(capture, is_symbols)) != 1:
                        channels[-1][span] *= factor
        nowhere = np.zeros(self._length, bool)
        sent = self.symbols_channel
        return RawFrame(
            self._arrange([channels[c] for c in self._chains]),
            None if sent is None else self._arrange([channels[sent]])[0],
            self._arrange([limited.get(c, nowhere) for c in self._chains]) if limited else None,
        )

    def _arrange(self, channels: list[np.ndarray]) -> np.ndarray:
        """[channel][sample] to [chain, symbol, subcarrier]."""
        if "chain" in self._axes:
            axes, block = self._axes, channels[0].reshape(self._block_shape)
        else:
            axes, block = ("chain", *self._axes), np.stack(channels).reshape(-1, *self._block_shape)
        block = block.transpose([axes.index(axis) for axis in FRAME_AXES])
        return block[self.order] if self.order and len(block) > 1 else block


def radio_settings(
    datasets: list[Dataset],
    collection: Json,
    n_chains: int,
    symbols_channel: int | None,
    layout: Layout,
    given: dict[str, Any],
) -> tuple[dict[str, Any], list[int] | None]:
    """The carrier and the array, as far as other tools state them, and any new order of chains."""
    stated_hz = _spatial.carrier_hz(datasets)
    settings: dict[str, Any] = {"carrier_hz": stated_hz} if stated_hz else {}
    if layout.chain_order is None:
        _spatial.warn_if_rotated(datasets)
    points_m = _spatial.chain_points_m(datasets, collection, n_chains, symbols_channel)
    if points_m is None:
        return settings, None
    if not {"combiner", "combiner_matrix", "n_rx"} & set(given):
        settings["combiner"] = "identity"
    order = layout.chosen_chains(n_chains) or _spatial.left_to_right(points_m)
    if len(order) < 2 or "element_spacing_wavelengths" in given:
        return settings, None
    if not (carrier_hz := given.get("carrier_hz", stated_hz)):
        raise ValueError(f"{_extension.GEOMETRY} is in metres, so it needs --carrier-hz")
    spacing = _spatial.spacing_wavelengths(
        points_m[order], _checks.positive("carrier_hz", carrier_hz)
    )
    if is_reordered := layout.chain_order is None and order != sorted(order):
        warnings.warn(
            f"by {_extension.GEOMETRY} the chains are taken in the order "
            f"{','.join(map(str, order))}, from left to right; --chain-order overrides that",
            stacklevel=2,
        )
    return settings | {"element_spacing_wavelengths": spacing}, order if is_reordered else None


def _stated_config(tables: list[Json]) -> dict[str, Any]:
    config: Any = next((t[_extension.CONFIG] for t in tables if _extension.CONFIG in t), {})
    if not isinstance(config, dict):
        raise ValueError(f"{_extension.CONFIG} must be an object")
    if isinstance(config.get("calibration"), str):
        raise ValueError("its calibration is a path, which leads outside the recording")
    if unknown := sorted(set(config) - set(FIELD_NAMES)):
        warnings.warn(f"settings unknown to this release are ignored: {unknown}", stacklevel=2)
    return {name: value for name, value in config.items() if name in FIELD_NAMES}


def _symbols_channel(datasets: list[Dataset], layout: Layout) -> int | None:
    """Counted over all datasets. The option gives a recording's name or a channel's number."""
    named, first = layout.variables.get("symbols"), 0
    for dataset in datasets:
        if named == dataset.name:
            return first
        if named is None and _extension.SYMBOLS_CHANNEL in dataset.fields:
            channel = dataset.fields[_extension.SYMBOLS_CHANNEL]
            last = dataset.n_channels - 1
            return first + _checks.whole(_extension.SYMBOLS_CHANNEL, channel, 0, last)
        first += dataset.n_channels
    if named in (None, NO_SYMBOLS):
        return None
    if not str(named).isdecimal() or int(str(named)) >= first:
        raise ValueError(
            f"symbols must be a recording of the collection or a channel below {first}, "
            f"got {named!r}"
        )
    return int(str(named))


def _axes_in_time(layout: Layout, n_channels: int) -> tuple[str, ...]:
    """The axes along which a channel's samples run within a frame, slowest first."""
    if layout.index or layout.symbol_axes or set(layout.variables) - {"symbols"}:
        raise ValueError("SigMF has no variables or extra axes: leave those options out")
    implied = ("frame", "chain") if n_channels > 1 else ("frame",)
    axes = tuple(axis for axis in layout.axes or FRAME_AXES[1:] if axis not in implied)
    if set(axes) - {"chain"} != {"symbol", "subcarrier"} or "frame" in (layout.axes or ())[1:]:
        raise ValueError("for SigMF, axes can only order chain, symbol and subcarrier in a frame")
    return axes


def _refuse_if_lacking(
    datasets: list[Dataset], n_chains: int, axes: tuple[str, ...], sizes: dict[str, Any]
) -> None:
    lacks = list(dict.fromkeys(lack for dataset in datasets for lack in dataset.lacks))
    if not n_chains:
        lacks.append("a channel besides the symbols")
    if unsized := [_SIZE_OF[axis] for axis in axes if _SIZE_OF[axis] not in sizes]:
        options = " and ".join(f"--{name.replace('_', '-')}" for name in unsized)
        lacks.append(f"the frame size (from the {_extension.NAME} extension, or {options})")
        lacks[-1] += ", or for time-domain samples --config with a [waveform] table"
    if lacks:
        raise ValueError(f"missing {'; '.join(lacks)}")


def _common(framings: list[Framing]) -> list[Framing]:
    """Keep the frames that all chains have, matched by their place in the radio's stream."""
    starts = [framing.global_start for framing in framings]
    if all(np.array_equal(start, starts[0]) for start in starts):
        return framings
    shared = functools.reduce(np.intersect1d, starts)
    if not shared.size:
        raise ValueError("its recordings have no frame in common: check their core:global_index")
    n_partial = len(functools.reduce(np.union1d, starts)) - len(shared)
    warnings.warn(f"{n_partial} frames that some recordings lack are left out", stacklevel=2)
    rows = [np.intersect1d(start, shared, return_indices=True)[1] for start in starts]
    return [Framing(*(column[r] for column in f)) for f, r in zip(framings, rows, strict=True)]


def _report_gaps(dataset: Dataset, ordinal: np.ndarray) -> None:
    gaps = np.flatnonzero(np.diff(ordinal) > 1 + 1e-9)
    n_dropped = count(dataset.fields, _extension.DROPPED, 0)
    parts = [f"the recorder dropped {n_dropped} frames"] if n_dropped else []
    if gaps.size:
        missing = (np.diff(ordinal)[gaps] - 1).sum()
        parts.append(
            f"the captures show {gaps.size} gap{'s' if gaps.size > 1 else ''} of "
            f"{missing:g} frames in all, the first after frame {gaps[0]}"
        )
    if parts:
        warnings.warn("; ".join(parts), stacklevel=2)


def scale_and_phase(capture: Json, is_symbols: bool) -> complex:
    """What undoes the recorder's scale, and a phase offset that the capture declares."""
    key = _extension.SYMBOL_SCALE if is_symbols else _extension.SCALE
    factor: complex = _extension.number(capture.get(key, 1))
    if offset_deg := capture.get("spatial:phase_offset"):
        factor *= complex(np.exp(-1j * np.radians(_extension.number(offset_deg))))
    return factor


def describe(dataset: Dataset) -> str:
    has_checksum = "core:sha512" in dataset.fields
    return (
        f"{dataset.name}: {dataset.fields['core:datatype']}, {dataset.n_channels} channels, "
        f"{dataset.n_samples} samples, {len(dataset.captures)} captures, "
        f"{'a' if has_checksum else 'no'} checksum"
    )


def verify_all(datasets: list[Dataset], progress: Progress) -> None:
    for dataset in datasets:
        dataset.verify(progress)
