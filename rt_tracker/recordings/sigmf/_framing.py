"""Lay frames over a dataset's captures, minding gaps and an early end."""

import warnings
from typing import NamedTuple

import numpy as np

from .. import _limits
from . import _extension
from ._dataset import Dataset
from ._times import count_stamped_gaps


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
        count_stamped_gaps(dataset, length)
        starts = _frames_in_runs(dataset, length)
    capture = np.searchsorted(dataset.starts, starts, side="right") - 1
    shift = np.subtract(dataset.global_starts, dataset.starts)
    framing = Framing(starts, starts + shift[capture], capture)
    _report_end(dataset, framing, length)
    return _without_calibration(dataset, framing, length)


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
        _warn("the captures show samples lost within frames; those frames are left out")
    return np.concatenate(pieces)


def _runs(dataset: Dataset) -> list[_Run]:
    runs: list[_Run] = []
    for start, end, index in zip(dataset.starts, dataset.ends, dataset.global_starts, strict=True):
        if runs and index - start == runs[-1].global_start - runs[-1].start:
            runs[-1] = runs[-1]._replace(length=runs[-1].length + end - start)
        else:
            runs.append(_Run(start, index, end - start))
    return runs


def _without_calibration(dataset: Dataset, framing: Framing, length: int) -> Framing:
    """A capture with `spatial:calibration` holds a test signal, not echoes."""
    n_before = np.cumsum([0, *("spatial:calibration" in capture for capture in dataset.captures)])
    beyond = np.searchsorted(dataset.starts, framing.start + length)
    is_kept = n_before[beyond] == n_before[framing.capture]
    if not is_kept.all():
        _warn(f"{(~is_kept).sum()} frames of spatial:calibration are left out")
    return Framing(*(column[is_kept] for column in framing))


def _report_end(dataset: Dataset, framing: Framing, length: int) -> None:
    n_frames = len(framing.start)
    end = int(framing.start[-1]) + length if n_frames else 0
    left_over = (dataset.n_samples - end) % length
    is_listed = _extension.TIME in dataset.captures[-1]
    dataset.is_truncated = dataset.starts[-1] >= (end if is_listed else dataset.n_samples + 1)
    dataset.ends_within_frame = bool(left_over)
    where = (
        f"it ends after {n_frames} whole frames, at sample {dataset.n_samples}, "
        f"{left_over} samples into the next"
    )
    if dataset.is_truncated:
        _warn(f"{dataset.name} is truncated, so no checksum can be tested: {where}")
    elif left_over:
        _warn(f"{dataset.name} is truncated, or the frame size is wrong: {where}")
    elif dataset.fields.get(_extension.UNFINISHED):
        _warn(f"{dataset.name} was never closed: it ends after {n_frames} whole frames")


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
