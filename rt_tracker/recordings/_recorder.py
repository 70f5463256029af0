"""A recorder that a control loop can call: a fixed ring of frames, emptied by a writer thread."""

import atexit
import errno
import os
import queue
import threading
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from .. import _checks
from .._config import Config
from .._results import Slot
from ._datatypes import at_full_scale
from ._frame import Alignment, Truth
from ._packing import pack
from ._paths import recorded_files, recorded_meta, staged_meta
from .sigmf import PairWriter, extension

_RING_BYTES = 64 * 2**20  # by default: 51 reference frames
_RING_FRAMES = (2, 1024)


class _Cell:
    """Room for one frame in the ring. Its pages are touched here, not in the control loop."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.floats = np.full(shape, 0, np.complex64)
        self.integers = np.ndarray((*shape, 2), np.int16, buffer=self.floats)
        self.symbols = np.full(shape[1:], 0, np.complex64)


class _Job(NamedTuple):
    cell: _Cell
    samples: np.ndarray  # the cell's floats or its integers
    ordinal: int
    slot: Slot
    truth: Truth | None
    alignment: Alignment | None
    clipped: bool


class Recorder:
    """Records frames as a SigMF archive (`.sigmf`), a pair (`.sigmf-meta`) or an `.npz`.

    `write` copies a frame into the ring and returns. If the ring is full it drops the frame and
    counts it, unless `wait` is set, as it should be offline. Call it from one thread at a time.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        config: Config,
        datatype: str = "cf32_le",
        wait: bool = False,
        *,
        overwrite: bool = False,
        ring_frames: int | None = None,
        _global_fields: extension.Json | None = None,
    ) -> None:
        _checks.one_of("datatype", datatype, ("cf32_le", "ci16_le"))
        self._path, self._wait = Path(path), wait
        self._meta_path = recorded_meta(self._path)
        self._shape = (config.n_rf, config.n_symbols, config.n_subcarriers)
        self._free: queue.SimpleQueue[_Cell] = queue.SimpleQueue()
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        for _ in range(_ring_length(config, ring_frames)):
            self._free.put(_Cell(self._shape))
        self._alignments: dict[int, Alignment] = {}
        self._n_offered = self._n_refused = self._n_unwritten = 0
        self._error: Exception | None = None
        self._is_closed = False
        _make_way(self._path, overwrite)
        self._writer = PairWriter(self._meta_path, config, datatype, _global_fields or {})
        self._thread = threading.Thread(target=self._drain, name="rt-recorder", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    @property
    def written(self) -> int:
        """Frames that have reached the file."""
        return self._writer.n_frames

    @property
    def dropped(self) -> int:
        """Frames that never will: the ring was full, or the disk had failed."""
        return self._n_refused + self._n_unwritten

    @property
    def error(self) -> Exception | None:
        """What stopped the writer, such as a full disk. `close` raises it."""
        return self._error

    def add_user(self, user_id: int, angle_rad: float, range_m: float | None = None) -> None:
        """Note the values given to `Tracker.add_user`, so that replay starts the user alike."""
        self._alignments[extension.user_id(user_id)] = (
            _checks.angle("angle_rad", angle_rad),
            None if range_m is None else _checks.positive("range_m", range_m),
        )

    def write(
        self, slot: Slot, samples: np.ndarray, symbols: np.ndarray, truth: Truth | None = None
    ) -> bool:
        """Queue a copy of one frame, and say whether there was room."""
        return self._offer(slot, samples, symbols, truth, clipped=False)

    def close(self) -> None:
        """Write what is in the ring, and finish the file."""
        if not self._stop():
            return
        try:
            self._writer.finish(self.dropped)
            if self._error is None and self._meta_path == staged_meta(self._path):
                pack(self._meta_path, self._path)
        except OSError as error:
            self._error = self._error or error
        self._raise_error()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _offer(
        self,
        slot: Slot,
        samples: np.ndarray,
        symbols: np.ndarray,
        truth: Truth | None,
        clipped: bool,
    ) -> bool:
        self._check(samples, symbols)
        slot = _plain_slot(slot)
        truth = None if truth is None else Truth(*map(float, truth))
        ordinal = self._n_offered
        self._n_offered += 1
        cell = self._take_cell()
        if cell is None:
            self._n_refused += 1
            return False
        copy = cell.integers if samples.dtype == np.int16 else cell.floats
        np.copyto(copy, samples)
        np.copyto(cell.symbols, symbols)
        alignment = self._alignments.pop(slot.user_id, None)
        self._jobs.put(_Job(cell, copy, ordinal, slot, truth, alignment, clipped))
        return True

    def _abandon(self) -> None:
        """Close, and remove all that was written."""
        try:
            if self._stop():
                self._writer.finish(self.dropped)
        finally:
            for file in recorded_files(self._path):
                file.unlink(missing_ok=True)

    def _stop(self) -> bool:
        """End the writer thread. False if that was done before."""
        if self._is_closed:
            return False
        self._is_closed = True
        atexit.unregister(self.close)
        self._jobs.put(None)
        self._thread.join()
        return True

    def _check(self, samples: np.ndarray, symbols: np.ndarray) -> None:
        if self._is_closed:
            raise ValueError("the recorder is closed")
        shape = self._shape
        if _form(samples) not in ((np.complex64, shape), (np.int16, (*shape, 2))):
            raise ValueError(
                f"samples must be complex64 [chain, symbol, subcarrier] = {shape}, or int16 with "
                f"a last axis of I and Q, got {' '.join(map(str, _form(samples)))}"
            )
        if _form(symbols) != (np.complex64, shape[1:]):
            raise ValueError(
                f"symbols must be complex64 [symbol, subcarrier] = {shape[1:]}, "
                f"got {' '.join(map(str, _form(symbols)))}"
            )

    def _take_cell(self) -> _Cell | None:
        if self._wait:
            self._raise_error()
            return self._free.get()
        return None if self._error or self._free.empty() else self._free.get()

    def _drain(self) -> None:
        while (job := self._jobs.get()) is not None:
            if self._error is None:
                try:
                    self._writer.append(job.ordinal, _fields(job), job.samples, job.cell.symbols)
                except Exception as error:  # handed to the caller's thread by `close`
                    self._error = error
            self._n_unwritten += self._error is not None
            self._free.put(job.cell)

    def _raise_error(self) -> None:
        if isinstance(self._error, OSError):
            kept = f"{self._error.strerror}; the {self.written} frames written so far replay"
            raise OSError(self._error.errno, kept, str(self._path))
        if self._error is not None:
            raise self._error


def _fields(job: _Job) -> extension.Json:
    """Clipping is noted, since full scale cannot be seen once integers have become floats."""
    fields = extension.capture_fields(job.slot, job.truth, job.alignment)
    limited = at_full_scale(job.samples)
    if job.clipped or (limited is not None and (limited & (job.cell.symbols != 0)).any()):
        fields[extension.CLIPPED] = True
    return fields


def _ring_length(config: Config, asked: int | None) -> int:
    if asked is not None:
        return _checks.whole("ring_frames", asked, 1, 2**20)
    frame_bytes = 8 * (config.n_rf + 1) * config.n_symbols * config.n_subcarriers
    return int(np.clip(_RING_BYTES // frame_bytes, *_RING_FRAMES))


def _make_way(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    for file in recorded_files(path):
        if overwrite:
            file.unlink(missing_ok=True)
        elif os.path.lexists(file):
            raise FileExistsError(errno.EEXIST, "Exists, and overwrite is not set", str(file))


def _form(array: object) -> tuple[object, ...]:
    return (array.dtype, array.shape) if isinstance(array, np.ndarray) else (type(array).__name__,)


def _plain_slot(slot: Slot) -> Slot:
    """A slot of Python numbers, so that a bad one fails in the caller and not in the writer."""
    return Slot(
        extension.user_id(slot.user_id),
        float(slot.time_s),
        float(slot.look_angle_rad),
        tuple(map(int, slot.served_user_ids)),
        tuple(map(float, slot.served_angles_rad)),
        bool(slot.is_search),
    )
