"""Frames from a capture: one pass finds them all, and each is demodulated when it is asked for."""

import bisect
import warnings
from array import array

import numpy as np

from ..._config import Config
from ..._waveform import Waveform
from ...iq import FrontEnd
from ...iq._shared import Diagnostician, Timing
from .. import _limits
from .._source import Progress, RawFrame, Timeline
from ._capture import Capture

_BLOCK_BYTES = 2**21


class Frames:
    """It keeps seven numbers a frame, and no samples."""

    def __init__(
        self, capture: Capture, config: Config, waveform: Waveform, progress: Progress
    ) -> None:
        self._capture, self._config, self._waveform = capture, config, waveform
        self._front_end = FrontEnd(config, waveform)
        self._rows = self._find_all(progress)
        self._explain()

    def timeline(self) -> Timeline:
        positions = self._rows[:, 0] + self._rows[:, 1]
        period, rate_hz = self._front_end._grid.period, self._front_end._grid.sample_rate_hz
        steps = np.maximum(np.round(np.diff(positions) / period), 1)
        times_s = self._capture.times_s(positions)
        return Timeline(
            ordinal=np.concatenate([[0], np.cumsum(steps)]),
            time_s=positions / rate_hz if times_s is None else times_s,
            clipped=self._rows[:, -1] != 0,
        )

    def read(self, index: int) -> RawFrame:
        sample, fraction, which, drift, offset, has_nr_phase, _ = self._rows[index].tolist()
        timing = Timing(int(sample), fraction, int(which), drift, offset, bool(has_nr_phase))
        samples = self._front_end._demodulate_again(timing, self._read_padded)
        return RawFrame(samples.copy(), self._waveform.symbols[timing.frame_index].copy())

    def _find_all(self, progress: Progress) -> np.ndarray:
        capture, front_end, rows = self._capture, self._front_end, array("d")
        size = max(_BLOCK_BYTES // capture.item_bytes, 1)
        for run in capture.runs:
            position = run.start
            while (position := max(position, front_end._needed_from)) < run.stop:
                block = capture.read(position, min(size, run.stop - position))
                for frame in front_end.push(block, position):
                    rows.extend((*front_end._timing, frame.clipped))
                position += len(block)
                _limits.at_most("frames", len(rows) // 7, _limits.MAX_FRAMES)
                progress(position * capture.item_bytes, capture.runs[-1].stop * capture.item_bytes)
        for frame in front_end.flush():
            rows.extend((*front_end._timing, frame.clipped))
        return np.frombuffer(rows).reshape(-1, 7)

    def _read_padded(self, begin: int, end: int) -> np.ndarray:
        """With zeros for the sample or two by which a frame may reach out of its run."""
        runs = self._capture.runs
        run = runs[bisect.bisect_right(runs, (begin + end) // 2, key=lambda it: it.start) - 1]
        first, last = max(begin, run.start), min(end, run.stop)
        block = self._capture.read(first, last - first)
        if (first, last) == (begin, end):
            return block
        return np.pad(block, [(first - begin, end - last)] + [(0, 0)] * (block.ndim - 1))

    def _explain(self) -> None:
        """Say why there are no frames, or few, or why those that were counted off mean nothing."""
        health, is_counted = self._front_end.health(), self._waveform.start_sample != "leakage"
        if health.dropped_frames or health.lost_locks:
            _warn(
                f"frames are missing: {health.dropped_frames} between the {health.frames} that "
                f"were found, and the lock was lost {health.lost_locks} times"
            )
        if health.frames and not is_counted:
            return
        capture, diagnostician = self._capture, Diagnostician(self._config, self._waveform)
        raw, position = capture.excerpt(diagnostician.wanted_bytes)
        found = diagnostician.diagnose(raw, capture.sample_type, position)
        if found is not None and found.is_certain:
            is_single = (
                found.message.startswith("the samples hold 1 chain ") and capture.n_chains > 1
            )
            raise ValueError(found.message + "; with one file a chain, name them all" * is_single)
        if not health.frames:
            cause = found.message if found else health.problem or "none is whole"
            raise ValueError(f"no frame is found: {cause}")
        if found is not None:
            _warn(found.message)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
