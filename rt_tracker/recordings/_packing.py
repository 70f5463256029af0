"""Turn the pair that the recorder has finished into one file. Equal pairs give equal bytes."""

import math
import os
import tarfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._config import to_plain
from ._catalogue import ALIGNMENT_NAMES, TRUTH_NAMES
from ._recording import open_recording


def pack(meta_path: Path, target: Path) -> None:
    """Write `target`, and only then remove the pair."""
    temporary = target.with_name(f".{target.name}.tmp")
    try:
        with temporary.open("wb") as file:
            if target.suffix.lower() == ".npz":
                _write_npz(meta_path, file)
            else:
                _write_archive(meta_path, file, target.stem)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    meta_path.unlink()
    meta_path.with_suffix(".sigmf-data").unlink()


def _write_archive(meta_path: Path, file: IO[bytes], name: str) -> None:
    """The metadata goes first, so that a copy that is cut short still replays."""
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
        folder = tarfile.TarInfo(name)
        folder.type, folder.mode = tarfile.DIRTYPE, 0o755
        archive.addfile(folder)
        for path in (meta_path, meta_path.with_suffix(".sigmf-data")):
            member = tarfile.TarInfo(f"{name}/{name}{path.suffix}")
            member.size = path.stat().st_size
            with path.open("rb") as content:
                archive.addfile(member, content)


def _write_npz(meta_path: Path, file: IO[bytes]) -> None:
    with open_recording(meta_path, verify=False) as recording, zipfile.ZipFile(file, "w") as npz:
        config, count = recording.config, len(recording)
        grid = (config.n_symbols, config.n_subcarriers)
        samples = (frame.samples for frame in recording)
        _stream(npz, "samples", (count, config.n_rf, *grid), samples)
        _stream(npz, "symbols", (count, *grid), (frame.symbols for frame in recording))
        for name, value in _small_arrays(recording).items():
            with _member(npz, name) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def _small_arrays(recording: Any) -> dict[str, Any]:
    config, timeline = recording.config, recording._timeline
    arrays = to_plain(config)
    if config.combiner_matrix is not None:
        arrays["combiner_matrix"] = config.combiner_matrix
    if arrays.pop("calibration", None):
        arrays["calibration_chain_gains"] = config.calibration.chain_gains
        arrays["calibration_delay_s"] = config.calibration.delay_s
    for name in ("user_id", "time_s", "look_angle_rad", "is_search", "clipped"):
        if getattr(timeline, name) is not None:
            arrays[name] = getattr(timeline, name)
    for names, columns in ((TRUTH_NAMES, timeline.truth), (ALIGNMENT_NAMES, timeline.alignment)):
        if columns is not None:
            arrays |= dict(zip(names, columns.T, strict=True))
    return arrays


def _stream(
    npz: zipfile.ZipFile, name: str, shape: tuple[int, ...], frames: Iterable[np.ndarray]
) -> None:
    header = {"descr": "<c8", "fortran_order": False, "shape": shape}
    with _member(npz, name, is_large=8 * math.prod(shape) > 2**30) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for frame in frames:
            member.write(frame.astype("<c8", copy=False).tobytes())


def _member(npz: zipfile.ZipFile, name: str, is_large: bool = False) -> IO[bytes]:
    return npz.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=is_large)
