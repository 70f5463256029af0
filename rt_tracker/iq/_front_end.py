"""Blocks of samples in, frames out."""

import math
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rt_kernels.runtime.jit import Complex64, Samples

from .. import _checks
from .._config import Config
from .._waveform import Waveform
from ._backlog import Backlog
from ._demodulator import Demodulator
from ._fixed_start import FixedStart
from ._grid import Grid, Timing
from ._lock import Lock

_COMPLEX64, _INT16 = np.dtype(np.complex64), np.dtype(np.int16)
_BACKOFF = 1 / 8  # of the prefix: the leakage's pulse begins before its peak
_RELOCKS_COMPARED = 4


class ReceivedFrame(NamedTuple):
    """One frame. `samples` is the front end's own buffer, which the next frame overwrites."""

    time_s: float  # its start's position in the stream, over the sample rate
    samples: Complex64  # [chain, symbol, subcarrier], with the leakage at range zero
    symbols: Complex64  # [symbol, subcarrier]
    clipped: bool  # at the converter


class Health(NamedTuple):
    """What the front end knows of the radio. What it does not know is NaN."""

    is_locked: bool
    frames: int
    dropped_frames: int  # between those; at least one for each time that the lock was lost
    lost_locks: int
    clipped_frames: int
    drift_ppm: float  # of the receiver's sample clock, against the transmitter's
    offset_hz: float  # of the leakage from the carrier, which is taken out of each frame
    leakage_db: float  # over all else that is received
    peak_dbfs: float  # of I and Q in the latest frame's first symbol, against 1 or 32768
    problem: str | None  # why there is no lock


class FrontEnd:
    """Finds the frames in a stream of time-domain samples, and demodulates them.

    The constructor compiles, plans and allocates. Only finding and correcting the lock allocate
    arrays later. Use it from one thread.
    """

    def __init__(self, config: Config, waveform: Waveform) -> None:
        self._grid = grid = Grid(config, waveform)
        self._n_chains, self._conjugates = config.n_rf, waveform.conjugate
        self._symbols = list(grid.symbols)
        self._start = None if waveform.start_sample == "leakage" else float(waveform.start_sample)
        backoff = int(_BACKOFF * grid.prefixes.min()) if self._start is None else 0
        self._demodulator = Demodulator(grid, config.n_rf, backoff)
        self._clock = (Lock if self._start is None else FixedStart)(grid, self._demodulator)
        self._backlog = Backlog(grid, config.n_rf)
        self._n_frames = self._n_dropped = self._n_lost_locks = self._n_clipped = 0
        self._spacings: deque[int] = deque(maxlen=_RELOCKS_COMPARED)
        self._has_warned, self._position = False, 0
        self._timing = Timing(0, 0.0)  # of the latest frame
        self._restart(0)

    def push(self, block: Samples, position: int | None = None) -> Iterator[ReceivedFrame]:
        """Iterate over the frames that a block of any length completes.

        `block` is complex64 [sample, chain], or int16 with a last axis of (I, Q). `position` is
        the number of its first sample in the stream, if the radio tells: a gap then costs only the
        frames that it touches, and a step back is a restart.
        """
        block = self._checked(block)
        if position is not None and position != self._position:
            return self._after_jump(block, _checks.whole("position", position, 0, 2**63 - 1))
        at, self._position = self._position, self._position + len(block)
        return self._frames(block, at)

    def flush(self) -> Iterator[ReceivedFrame]:
        """At the stream's end: iterate over frames that were waiting for the search to begin."""
        if not self._is_aimed and self._backlog.n_starts > 0:
            yield from self._search()

    def health(self) -> Health:
        """The counters, and the state of the lock."""
        timing, lock, nan = self._demodulator.timing, self._clock, math.nan
        clocks, problem = (nan, nan, nan), None
        if isinstance(lock, Lock) and self._is_aimed:
            leakage_db = 10 * math.log10(lock.share / max(1 - lock.share, 1e-7))
            clocks = timing.drift * 1e6, timing.offset * self._grid.sample_rate_hz, leakage_db
        elif isinstance(lock, Lock):
            problem = lock.obstacle
        peak = self._demodulator.peak
        counts = self._n_frames, self._n_dropped, self._n_lost_locks, self._n_clipped
        return Health(
            self._is_aimed, *counts, *clocks, 20 * math.log10(peak) if peak > 0 else nan, problem
        )

    @property
    def _needed_from(self) -> int:
        """For a reader that can seek: no sample before this position is of use."""
        return self._demodulator.begin if self._is_aimed else 0

    def _demodulate_again(self, timing: Timing, read: Callable[[int, int], Samples]) -> Complex64:
        """After the stream: a frame by its `_timing`, from what `read(begin, end)` gives."""
        demodulator = self._demodulator
        demodulator.aim(timing)
        demodulator.feed(self._checked(read(demodulator.begin, demodulator.end)), demodulator.begin)
        return demodulator.samples

    def _checked(self, block: Samples) -> Samples:
        if not isinstance(block, np.ndarray) or block.dtype not in (_COMPLEX64, _INT16):
            kind = block.dtype if isinstance(block, np.ndarray) else type(block).__name__
            raise TypeError(f"a block must be a complex64 or int16 array, got {kind}")
        shape = (self._n_chains,) if block.dtype == _COMPLEX64 else (self._n_chains, 2)
        if block.shape[1:] != shape:
            axes = "sample, chain" + ", I/Q" * (len(shape) - 1)
            raise ValueError(f"a block must be [{axes}] with {shape[0]} chains, got {block.shape}")
        return conjugated(block) if self._conjugates else np.ascontiguousarray(block)

    def _restart(self, position: int) -> None:
        self._position, self._is_aimed = position, self._start is not None
        self._previous: int | None = None  # where the latest frame started
        self._is_relocked = False
        self._backlog.restart(position)
        if isinstance(self._clock, FixedStart) and self._start is not None:
            self._aim(self._clock.first(self._start), position)

    def _after_jump(self, block: Samples, position: int) -> Iterator[ReceivedFrame]:
        yield from self.flush()
        if position < self._position:
            self._restart(position)
        elif self._is_aimed:
            self._aim(self._demodulator.timing, position)
        else:
            self._backlog.restart(position)
        self._position = position + len(block)
        yield from self._frames(block, position)

    def _aim(self, timing: Timing, position: int) -> None:
        """At that frame, or the first after it that needs no sample from before `position`."""
        demodulator, grid = self._demodulator, self._grid
        demodulator.aim(timing)
        while (missed := position - demodulator.begin) > 0:
            count = math.ceil(missed / (grid.period * (1 + timing.drift)))
            demodulator.aim(grid.following(demodulator.timing, count))

    def _frames(self, block: Samples, at: int) -> Iterator[ReceivedFrame]:
        demodulator, backlog = self._demodulator, self._backlog
        while True:
            if self._is_aimed:
                if at + len(block) <= demodulator.begin or not demodulator.feed(block, at):
                    return
                if frame := self._finish():
                    yield frame
            else:
                backlog.take(block, at)
                if not backlog.is_full:
                    return
                yield from self._search()

    def _search(self) -> Iterator[ReceivedFrame]:
        """Search the backlog, and hand out the frames that it holds."""
        backlog, lock = self._backlog, self._clock
        assert isinstance(lock, Lock)
        timing = lock.acquire(backlog) if backlog.is_worth_searching() else None
        if timing is None:
            backlog.move_on()
            return
        backlog.note_success()
        self._is_aimed, self._is_relocked = True, self._previous is not None
        held, at = backlog.held, backlog.position
        self._aim(timing, at)
        while self._is_aimed and self._demodulator.feed(held, at):
            if frame := self._finish():
                yield frame
        if not self._is_aimed:
            backlog.take(held, at)

    def _finish(self) -> ReceivedFrame | None:
        """Judge and count the demodulator's frame, and aim at the next."""
        demodulator, grid = self._demodulator, self._grid
        if (upcoming := self._clock.follow()) is None:
            self._is_aimed = False
            self._n_lost_locks += 1
            self._backlog.restart(demodulator.end)
            return None
        self._timing = timing = demodulator.timing
        if self._previous is not None:
            spacing = timing.sample - self._previous
            self._n_dropped += max(round(spacing / grid.period) - 1, self._is_relocked)
            if self._is_relocked:
                self._note_relock(spacing)
            elif self._spacings:
                self._spacings.clear()
        self._previous, self._is_relocked, clipped = timing.sample, False, demodulator.clipped
        self._n_frames += 1
        self._n_clipped += clipped
        demodulator.aim(upcoming)
        time_s = (timing.sample + timing.fraction) / grid.sample_rate_hz
        return ReceivedFrame(
            time_s, demodulator.samples, self._symbols[timing.frame_index], clipped
        )

    def _note_relock(self, spacing: int) -> None:
        """A lock that is lost after every frame, and found the same way off, is a wrong period."""
        self._spacings.append(spacing)
        usual, count = Counter(self._spacings).most_common(1)[0]
        if count >= _RELOCKS_COMPARED - 1 and not self._has_warned:
            self._has_warned, period = True, self._grid.period
            likeliest = usual / max(min(round(usual / period), usual // self._grid.length), 1)
            message = (
                f"the lock is lost after every frame: frames are found {usual} samples apart, "
                f"which fits a frame_period_samples of {likeliest:.0f}, say, but not {period}"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)


def conjugated(block: Samples) -> Samples:
    """A block with its spectrum mirrored. Integers swap I and Q, which cannot overflow."""
    return np.ascontiguousarray(block.conj() if block.ndim == 2 else block[..., ::-1])
