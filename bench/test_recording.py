"""What recording adds to the tracking of a frame, with the writer at work on another core."""

import itertools
import time

import numpy as np
import pytest

from rt_tracker import Config, frame_buffers
from rt_tracker.recordings import Recorder

from . import loads
from .timing import side_by_side

_PERIODS_S = {"back to back": 0.0, "every 4 ms": 4e-3}  # the pause lets the caches go cold
_RING_FRAMES = 32  # a whole burst fits
_CALLS = 300


class Loop:
    """A driver fills the next buffers, untimed. Then the loop tracks, and may record."""

    def __init__(self, config, period_s, recorder, method, offered):
        self._frame = loads.reference_frame(config)
        self.tracking = loads.Tracking(config, [self._frame])
        self._process, self._recorder, self._offered = self.tracking.call, recorder, offered
        self._own = itertools.cycle([frame_buffers(config) for _ in range(_RING_FRAMES + 1)])
        self._lent = recorder.buffers() if method == "swap" else None
        self.call = {"swap": self._swap, "write": self._write, None: self._track}[method]
        self._period_s, self._records, self._due_s = period_s, method is not None, 0.0

    def arguments(self):
        if (early_s := self._due_s - time.perf_counter()) > 0:
            time.sleep(early_s)
        # A dropped frame would be quick, and a yardstick beside a busy writer slow.
        while len(self._offered) - self._recorder.written > self._records * (_RING_FRAMES - 2):
            assert self._recorder.error is None
            time.sleep(1e-3)
        self._due_s = time.perf_counter() + self._period_s
        samples, symbols = self._lent or next(self._own)
        samples[:], symbols[:] = self._frame
        slot = self.tracking.arguments()[0]
        self._offered += [slot] * self._records
        return slot, samples, symbols

    def _track(self, slot, samples, symbols):
        self._process(slot, samples, symbols)

    def _swap(self, slot, samples, symbols):
        self._process(slot, samples, symbols)
        self._lent = self._recorder.swap(slot, samples, symbols)

    def _write(self, slot, samples, symbols):
        self._process(slot, samples, symbols)
        self._recorder.write(slot, samples, symbols)


@pytest.mark.parametrize(
    ("method", "pace", "target"),
    [("swap", "back to back", 1.1), ("swap", "every 4 ms", 1.1), ("write", "back to back", None)],
)
def test_recording(tmp_path, measure, note_ratio, method, pace, target):
    config, path, offered = Config(), tmp_path / "a.sigmf-meta", []
    with Recorder(path, config, ring_frames=_RING_FRAMES) as recorder:
        recording, bare = (
            Loop(config, _PERIODS_S[pace], recorder, how, offered) for how in (method, None)
        )
        both = side_by_side(recording, bare, _CALLS)
        measure(recording, 25)
    path.with_suffix(".sigmf-data").unlink()
    ours, theirs = (1e6 * np.median(times) for times in both)
    note_ratio(f"process and Recorder.{method} / process, {pace}", ours, theirs, "µs", target)
    assert recorder.dropped == 0
    recording.tracking.check()
