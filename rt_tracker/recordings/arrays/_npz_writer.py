"""A recording as an `.npz`, written frame by frame. Equal recordings give equal bytes."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Iterable
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from ..._config import to_plain
from ._names import (
    ALIGNMENT_NAMES,
    DEPARTURE_NAMES,
    RANGE_STD_NAME,
    REPORT_NAMES,
    TRUTH_NAMES,
    VERSION,
    VERSION_NAME,
    WEIGHTS_NAME,
)

if TYPE_CHECKING:
    from .._recording import Recording


def write_npz(recording: Recording, file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w") as npz:
        config, count = recording.config, len(recording)
        grid = (config.n_symbols, config.n_subcarriers)
        samples = (frame.samples for frame in recording)
        _stream(npz, "samples", (count, config.n_rf, *grid), samples)
        _stream(npz, "symbols", (count, *grid), (frame.symbols for frame in recording))
        if recording._timeline.weights:
            none = np.full((config.n_rx, config.n_rf), np.nan)
            weights = (none if w is None else w for w in map(recording._weights, range(count)))
            _stream(npz, WEIGHTS_NAME, (count, *none.shape), weights, "<c16")
        for name, value in _small_arrays(recording).items():
            with _member(npz, name) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def _small_arrays(recording: Recording) -> dict[str, Any]:
    config, timeline = recording.config, recording._timeline
    arrays = {VERSION_NAME: VERSION} | to_plain(config)
    if config.combiner_matrix is not None:
        arrays["combiner_matrix"] = config.combiner_matrix
    if config.calibration is not None:
        del arrays["calibration"]
        arrays["calibration_chain_gains"] = config.calibration.chain_gains
        arrays["calibration_delay_s"] = config.calibration.delay_s
    for name in ("user_id", "time_s", "look_angle_rad", "is_search", "clipped"):
        if getattr(timeline, name) is not None:
            arrays[name] = getattr(timeline, name)
    for names, columns in ((TRUTH_NAMES, timeline.truth), (ALIGNMENT_NAMES, timeline.alignment)):
        if columns is not None:
            arrays |= dict(zip(names, columns.T, strict=True))
    if timeline.range_std_m is not None:
        arrays[RANGE_STD_NAME] = timeline.range_std_m
    reports = [
        (recording._user_ids[index], *report, recording._times_s[index])
        for index, arrived in timeline.reports.items()
        for report in arrived
    ]
    departures = [(user, index) for index, users in timeline.departed.items() for user in users]
    for titles, rows in ((REPORT_NAMES, reports), (DEPARTURE_NAMES, departures)):
        arrays |= dict(zip(titles, zip(*rows, strict=True), strict=False))
    return arrays


def _stream(
    npz: zipfile.ZipFile,
    name: str,
    shape: tuple[int, ...],
    frames: Iterable[np.ndarray],
    dtype: str = "<c8",
) -> None:
    header = {"descr": dtype, "fortran_order": False, "shape": shape}
    with _member(npz, name, is_large=np.dtype(dtype).itemsize * math.prod(shape) > 2**30) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for frame in frames:
            member.write(frame.astype(dtype, copy=False).tobytes())


def _member(npz: zipfile.ZipFile, name: str, is_large: bool = False) -> IO[bytes]:
    return npz.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=is_large)
