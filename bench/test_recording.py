"""What recording adds to the tracking of a frame, with the writer at work on another core."""

import itertools
import time

import numpy as np
import pytest

from rt_tracker import Config, frame_buffers
from rt_tracker.recordings import Recorder

from . import loads
from .conftest import side_by_side

_FRAME_PERIOD_S = 4e-3  # at which the writer is busy much of the time
_RING_FRAMES = 16
_CALLS = 400


class Loop:
    """A driver fills the next buffers, untimed. Then the loop tracks, and may record."""

    def __init__(self, config, recorder=None, method=None):
        self._frame = loads.reference_frame(config)
        self.tracking = loads.Tracking(config, [self._frame])
        self._process, self._recorder, self._n_offered = self.tracking.call, recorder, 0
        self._own = itertools.cycle([frame_buffers(config) for _ in range(_RING_FRAMES + 1)])
        self._lent = recorder.buffers() if method == "swap" else None
        self.call = {"swap": self._swap, "write": self._write, None: self._track}[method]
        self._due_s = 0.0

    def arguments(self):
        time.sleep(max(self._due_s - time.perf_counter(), 0))
        while self._recorder and self._n_offered - self._recorder.written > _RING_FRAMES // 2:
            assert self._recorder.error is None
            time.sleep(1e-3)  # a dropped frame would be quick for the wrong reason
        self._due_s, self._n_offered = time.perf_counter() + _FRAME_PERIOD_S, self._n_offered + 1
        samples, symbols = self._lent or next(self._own)
        samples[:], symbols[:] = self._frame
        return self.tracking.arguments()[0], samples, symbols

    def _track(self, slot, samples, symbols):
        self._process(slot, samples, symbols)

    def _swap(self, slot, samples, symbols):
        self._process(slot, samples, symbols)
        self._lent = self._recorder.swap(slot, samples, symbols)

    def _write(self, slot, samples, symbols):
        self._process(slot, samples, symbols)
        self._recorder.write(slot, samples, symbols)


@pytest.mark.parametrize(("method", "target"), [("swap", 1.1), ("write", None)])
def test_recording(tmp_path, measure, note_ratio, method, target):
    config, path = Config(), tmp_path / "a.sigmf-meta"
    with Recorder(path, config, ring_frames=_RING_FRAMES) as recorder:
        recording = Loop(config, recorder, method)
        both = side_by_side(recording, Loop(config), _CALLS)
        measure(recording, 25)
    path.with_suffix(".sigmf-data").unlink()
    for rank, goal in ((50, target), (99, None)):
        ours, theirs = (1e6 * np.percentile(times, rank) for times in both)
        note_ratio(f"process and Recorder.{method} / process, p{rank}", ours, theirs, "µs", goal)
    assert recorder.dropped == 0
    recording.tracking.check()
