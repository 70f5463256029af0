"""Lay frames over a dataset's captures, minding gaps and an early end."""

import warnings
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ... import _checks
from .. import _limits
from . import _extension
from ._dataset import Dataset


class Framing(NamedTuple):
    """One row a whole frame."""

    start: np.ndarray  # its first sample in the dataset
    global_start: np.ndarray  # and in the radio's stream
    capture: np.ndarray


class _Run(NamedTuple):
    """Samples with no gap among them."""

    start: int
    global_start: int
    length: int


def lay_frames(dataset: Dataset, length: int) -> Framing:
    """The whole frames of `length` samples. Warns of what is left out."""
    _limits.check_size(dataset.n_samples // length, length * dataset.n_channels)
    if any(_extension.TIME in capture for capture in dataset.captures):
        starts = _one_frame_a_capture(dataset, length)
    else:
        starts = _frames_in_runs(dataset, length)
    capture = np.searchsorted(dataset.starts, starts, side="right") - 1
    shift = np.subtract(dataset.global_starts, dataset.starts)
    framing = Framing(starts, starts + shift[capture], capture)
    _report_end(dataset, framing, length)
    return framing


def times_s(dataset: Dataset, framing: Framing) -> np.ndarray | None:
    """Each frame's time from `core:datetime`, the global index and `core:sample_rate`."""
    stamps = [_unix_time(capture.get("core:datetime")) for capture in dataset.captures]
    stamped = np.flatnonzero([stamp is not None for stamp in stamps])
    rate = dataset.fields.get("core:sample_rate")
    if not stamped.size:
        return None if rate is None else framing.global_start / _rate(rate)
    anchor = stamped[np.maximum(np.searchsorted(stamped, framing.capture, side="right") - 1, 0)]
    since_anchor = framing.global_start - np.array(dataset.global_starts)[anchor]
    if rate is None and since_anchor.any():
        return None
    return np.array(stamps, dtype=float)[anchor] + since_anchor / _rate(rate or 1)


def _one_frame_a_capture(dataset: Dataset, length: int) -> np.ndarray:
    starts, ends = np.array(dataset.starts), np.array(dataset.ends)
    spans = np.diff(starts)
    if (spans % length).any() and not np.diff(np.subtract(dataset.global_starts, starts)).any():
        raise ValueError(
            f"a capture holds {spans[spans % length != 0][0]} samples, which does not fit frames "
            f"of n_symbols · n_subcarriers = {length}"
        )
    if surplus := int(np.maximum((ends - starts) // length - 1, 0).sum()):
        _warn(f"{surplus} frames have no capture of their own, and are left out")
    return starts[ends - starts >= length]


def _frames_in_runs(dataset: Dataset, length: int) -> np.ndarray:
    """Bursts each begin with a frame. A stream that lost samples keeps its original rhythm."""
    runs = _runs(dataset)
    origin, last = runs[0].global_start, runs[-1]
    is_stream = any(run.length % length for run in runs[:-1]) or bool(
        last.length % length and not (last.global_start + last.length - origin) % length
    )
    pieces = []
    for run in runs:
        skipped = (origin - run.global_start) % length if is_stream else 0
        pieces.append(np.arange(run.start + skipped, run.start + run.length - length + 1, length))
    if is_stream:
        _warn("core:global_index shows samples lost within frames; those frames are left out")
    return np.concatenate(pieces)


def _runs(dataset: Dataset) -> list[_Run]:
    runs: list[_Run] = []
    for start, end, index in zip(dataset.starts, dataset.ends, dataset.global_starts, strict=True):
        if runs and index - start == runs[-1].global_start - runs[-1].start:
            runs[-1] = runs[-1]._replace(length=runs[-1].length + end - start)
        else:
            runs.append(_Run(start, index, end - start))
    return runs


def _report_end(dataset: Dataset, framing: Framing, length: int) -> None:
    n_frames = len(framing.start)
    end = int(framing.start[-1]) + length if n_frames else 0
    left_over = (dataset.n_samples - end) % length
    has_frames_listed = bool(n_frames) or _extension.TIME in dataset.captures[-1]
    if left_over or (has_frames_listed and dataset.starts[-1] >= end):
        dataset.is_truncated = True
        doubt = "" if _extension.CONFIG in dataset.fields else ", or the frame size is wrong"
        _warn(
            f"{dataset.name} is truncated{doubt}: it ends after {n_frames} whole frames, "
            f"at sample {dataset.n_samples}, {left_over} samples into the next"
        )
    elif dataset.fields.get(_extension.UNFINISHED):
        _warn(f"{dataset.name} was never closed: it ends after {n_frames} whole frames")


def _rate(value: object) -> float:
    return max(_checks.positive("core:sample_rate", value), 1e-100)


def _unix_time(stamp: object) -> float | None:
    if stamp is None:
        return None
    text = str(stamp).upper()
    is_leap_second = text[16:19] == ":60"
    try:
        moment = datetime.fromisoformat(f"{text[:17]}59{text[19:]}" if is_leap_second else text)
    except ValueError:
        raise ValueError(f"core:datetime must be an ISO 8601 time, got {stamp!r}") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + is_leap_second


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
