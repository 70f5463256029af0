"""Frames through the tracker to the outlets, and what is done between frames."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterable
from typing import Any

from .._cli.open_loop import replay
from .._cli.progress import progress_bar
from .._cli.rows import track_after
from .._cli.summary import Summary
from .._results import Result
from .._tracker import Tracker
from ..recordings import Frame
from ._outlets import Outlet
from ._status import snapshot, status_line, stream_report
from ._stream import Stream
from ._watch import Watch

_LAST_WORDS_S = 0.5  # of silence after the simulated radio has ended


class Loop:
    """Replay's own loop, so that users start alike and a recording gives the same rows."""

    def __init__(self, tracker: Tracker, stream: Stream, max_frames: int | None) -> None:
        self.tracker, self._stream, self._max_frames = tracker, stream, max_frames
        self.outlets: list[Outlet] = []
        self.chores: list[Callable[[], None]] = []  # done at each tick
        self.view: Callable[[dict[str, Any]], None] | None = None
        self.radio: subprocess.Popen[str] | None = None  # a simulated one: the run ends with it
        self._summary = Summary()
        self._latest: Result | None = None
        self._bar: Any = None
        self._first_heard_s = math.nan

    def run(self, frames: Iterable[Frame]) -> None:
        """Until the frames end, or there have been enough."""
        with progress_bar(self._max_frames, "live") as self._bar:
            for count, (frame, result) in enumerate(replay(self.tracker, frames), 1):
                track = track_after(self.tracker, result)
                for outlet in self.outlets:
                    outlet(frame, result, track)
                self._summary.add(result, None)
                self._bar.update()
                self._latest = result
                if count == self._max_frames or self._stream.is_stopping:
                    return

    def tick(self, watch: Watch, now_s: float) -> None:
        """Some times a second, whether or not frames come."""
        stream = self._stream
        for chore in self.chores:
            chore()
        watch.tick(now_s)
        self.show(watch.trouble)
        if not stream.n_samples:
            self._first_heard_s = now_s
        if hasattr(self._bar, "set_postfix_str"):
            line = status_line(self.tracker, stream, self._latest)
            self._bar.set_postfix_str(line, refresh=False)
        if self.radio and self.radio.poll() is not None and now_s - stream.heard_s > _LAST_WORDS_S:
            stream.is_stopping = True

    def show(self, trouble: str | None) -> None:
        """Hand the view the present state."""
        if self.view is not None:
            self.view(snapshot(self.tracker, self._stream, self._latest) | {"trouble": trouble})

    def say(self, message: str) -> None:
        """A line on standard error, above the progress bar."""
        getattr(self._bar, "write", print)(f"live: {message}", file=sys.stderr)

    def report(self) -> list[str]:
        """Replay's summary, and the stream's."""
        elapsed_s = max(self._stream.heard_s - self._first_heard_s, 1e-9)
        lines = self._summary.lines(self.tracker, None)
        return lines + stream_report(self._stream, elapsed_s) if self._stream.n_samples else lines
