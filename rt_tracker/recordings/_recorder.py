"""A recorder that a control loop can call: a fixed ring of frames, emptied by a writer thread."""

import atexit
import errno
import os
from collections import deque
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from .. import _checks
from .._config import Config
from .._results import Slot
from ._datatypes import at_full_scale
from ._frame import Alignment, BeamReport, Frame, Truth
from ._packing import pack
from ._paths import recorded_files, recorded_meta, staged_meta
from ._ring import Cell, Ring
from .sigmf import PairWriter, extension

_RING_BYTES = 64 * 2**20  # by default: 51 reference frames
_RING_FRAMES = (2, 1024)
_MAX_WAITING_REPORTS = 64  # for a user whose frames have stopped


class _News:
    """What the loop told the tracker of a user since that user's last recorded frame."""

    def __init__(
        self, alignment: Alignment | None = None, range_std_m: float | None = None
    ) -> None:
        self.alignment, self.range_std_m = alignment, range_std_m
        self.reports: deque[BeamReport] = deque(maxlen=_MAX_WAITING_REPORTS)


_NO_NEWS = _News()


class Recorder:
    """Records frames as a SigMF archive (`.sigmf`), a pair (`.sigmf-meta`) or an `.npz`.

    `write` copies a frame into the ring, and `swap` hands one over with no copy. If the ring is
    full the frame is dropped and counted, unless `wait` is set, as it should be offline. Call the
    recorder from one thread at a time.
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
        self._weights_shape = (config.n_rx, config.n_rf)
        self._ring = Ring(config, _ring_length(config, ring_frames))
        self._news: dict[int, _News] = {}
        self._departed: tuple[int, ...] = ()
        self._n_offered = self._n_refused = self._n_unwritten = 0
        self._error: Exception | None = None
        self._is_closed = False
        _make_way(self._path, overwrite)
        self._writer = PairWriter(self._meta_path, config, datatype, _global_fields or {})
        self._ring.start(self._store)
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

    def add_user(
        self,
        user_id: int,
        angle_rad: float,
        range_m: float | None = None,
        range_std_m: float | None = None,
    ) -> None:
        """Note the values given to `Tracker.add_user`, so that replay starts the user alike."""
        alignment = (
            _checks.angle("angle_rad", angle_rad),
            None if range_m is None else _checks.positive("range_m", range_m),
        )
        std_m = None if range_std_m is None else _checks.finite("range_std_m", range_std_m)
        self._news[extension.user_id(user_id)] = _News(alignment, std_m)

    def remove_user(self, user_id: int) -> None:
        """Note a `Tracker.remove_user`. Replay repeats it before the next frame."""
        self._news.pop(user_id := extension.user_id(user_id), None)
        if user_id not in self._departed:
            self._departed += (user_id,)

    def report_beam(self, user_id: int, time_s: float, angle_rad: float) -> None:
        """Note a `Tracker.report_beam`. Replay repeats it before the user's next frame."""
        report = BeamReport(
            extension.user_id(user_id),
            _checks.finite("time_s", time_s),
            _checks.angle("angle_rad", angle_rad),
        )
        self._news.setdefault(report.user_id, _News()).reports.append(report)

    def write(
        self,
        slot: Slot,
        samples: np.ndarray,
        symbols: np.ndarray,
        truth: Truth | None = None,
        weights: np.ndarray | None = None,
    ) -> bool:
        """Queue a copy of one frame, and say whether there was room.

        `weights` are those given to `Tracker.process`, if any.
        """
        return self._copy_in(slot, samples, symbols, truth, weights, clipped=False)

    def buffers(self, dtype: DTypeLike = np.complex64) -> tuple[np.ndarray, np.ndarray]:
        """New (samples, symbols), as from `frame_buffers`, that `swap` can take.

        It allocates: before the loop, take one pair for each frame that can be in flight.
        """
        if np.dtype(dtype) not in (np.complex64, np.int16):
            raise TypeError(f"dtype must be complex64 or int16, got {np.dtype(dtype)}")
        cell = self._ring.new_cell()
        cell.is_lent = self._ring.is_polled = True
        self._ring.wake()
        return cell.integers if np.dtype(dtype) == np.int16 else cell.floats, cell.symbols

    def swap(
        self,
        slot: Slot,
        samples: np.ndarray,
        symbols: np.ndarray,
        truth: Truth | None = None,
        weights: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Queue a filled pair of `buffers` with no copy, and return the pair to fill next.

        The old pair is now the recorder's. If the frame was dropped, the same pair comes back.
        """
        cell = self._ring.cells.get(id(samples))
        if cell is None or symbols is not cell.symbols or not cell.is_lent:
            raise ValueError("swap takes the pair that `buffers` or the last `swap` returned")
        if not type(slot.time_s) is type(slot.look_angle_rad) is float or type(slot[0]) is not int:
            slot = _plain_slot(slot)
        if truth is not None or weights is not None:
            truth = self._checked_extras(truth, weights)
        if (fresh := self._take_cell()) is None:
            return samples, symbols
        cell.is_lent, fresh.is_lent = False, True
        self._queue(cell, samples, slot, truth, weights, False)
        if self._wait:  # otherwise the thread polls: waking it costs the loop a system call
            self._ring.wake()
        return fresh.floats if samples is cell.floats else fresh.integers, fresh.symbols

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

    def _write_frame(self, frame: Frame) -> None:
        """A frame from another recording, with all that is known of it."""
        self._departed = frame.departed
        if frame.alignment is not None:
            self.add_user(frame.slot.user_id, *frame.alignment, frame.range_std_m)
        if frame.reports:
            news = self._news.setdefault(frame.slot.user_id, _News())
            news.reports = deque(frame.reports)
        self._copy_in(*frame[:4], frame.weights, frame.clipped)

    def _copy_in(
        self,
        slot: Slot,
        samples: np.ndarray,
        symbols: np.ndarray,
        truth: Truth | None,
        weights: np.ndarray | None,
        clipped: bool,
    ) -> bool:
        self._check(samples, symbols)
        slot, truth = _plain_slot(slot), self._checked_extras(truth, weights)
        if (cell := self._take_cell()) is None:
            return False
        copy = cell.integers if samples.dtype == np.int16 else cell.floats
        np.copyto(copy, samples)
        np.copyto(cell.symbols, symbols)
        self._queue(cell, copy, slot, truth, weights, clipped)
        self._ring.wake()
        return True

    def _queue(
        self,
        cell: Cell,
        samples: np.ndarray,
        slot: Slot,
        truth: Truth | None,
        weights: np.ndarray | None,
        clipped: bool,
    ) -> None:
        """With the news that waited for it. A frame that is dropped leaves those waiting."""
        if weights is not None:
            cell.weights[:], weights = weights, cell.weights
        news = self._news.pop(slot[0], _NO_NEWS) if self._news else _NO_NEWS
        self._ring.queued.append(
            (
                cell,
                self._n_offered - 1,
                news,
                slot,
                samples,
                truth,
                clipped,
                weights,
                self._departed,
            )
        )
        self._departed = ()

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
        self._ring.stop()
        return True

    def _check(self, samples: np.ndarray, symbols: np.ndarray) -> None:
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

    def _checked_extras(self, truth: Truth | None, weights: np.ndarray | None) -> Truth | None:
        is_numbers = isinstance(weights, np.ndarray) and weights.dtype.kind in "cf"
        if weights is not None and not (is_numbers and weights.shape == self._weights_shape):
            raise ValueError(
                f"weights must be complex [n_rx, n_rf] = {self._weights_shape}, "
                f"got {' '.join(map(str, _form(weights)))}"
            )
        return None if truth is None else Truth(*map(float, truth))

    def _take_cell(self) -> Cell | None:
        """Room for the frame that is on offer. None if it has to be dropped."""
        if self._is_closed:
            raise ValueError("the recorder is closed")
        self._n_offered += 1
        if self._wait:
            self._raise_error()
        elif self._error or self._ring.free.empty():
            self._n_refused += 1
            return None
        return self._ring.free.get()

    def _store(self, cell: Cell, ordinal: int, news: _News, *queued: Any) -> None:
        """On the ring's thread. Clipping is noted, since it cannot be seen in floats."""
        if self._error is None:
            try:
                slot, samples, truth, clipped, weights, departed = queued
                known = truth, news.alignment, clipped, news.range_std_m, tuple(news.reports)
                frame = Frame(_plain_slot(slot), samples, cell.symbols, *known, weights, departed)
                limited = at_full_scale(frame.samples)
                if limited is not None and (limited & (frame.symbols != 0)).any():
                    frame = frame._replace(clipped=True)
                self._writer.append(ordinal, frame)
            except Exception as error:  # handed to the caller's thread by `close`
                self._error = error
        self._n_unwritten += self._error is not None

    def _raise_error(self) -> None:
        if isinstance(self._error, OSError):
            kept = f"{self._error.strerror}; the {self.written} frames written so far replay"
            raise OSError(self._error.errno, kept, str(self._path))
        if self._error is not None:
            raise self._error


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
