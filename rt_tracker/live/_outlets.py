"""Where results go: rows, a socket, a recording and the view."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import zmq

from .._cli.rows import COLUMNS, WriteRow, as_cell, cells
from .._config import Config
from .._results import Result, Track
from .._tracker import Tracker
from ..recordings import Frame, Recorder
from ._sockets import bound

Outlet = Callable[[Frame, Result, Track | None], None]

_VERSION = 1  # of the published objects
_ROWS_AT_ONCE = 16
_PUBLISHED_QUEUE = 1000  # results; a subscriber that is further behind misses some
_VIEW_QUEUE = 256  # snapshots: a dozen seconds
_VIEW_EXIT_S = 20.0


class Rows:
    """Writes a few rows at a time: between frames the formatting code has left the cache."""

    def __init__(self, write_row: WriteRow) -> None:
        self._write_row = write_row
        self._waiting: list[tuple[Result, Track | None]] = []

    def add(self, _: Frame, result: Result, track: Track | None) -> None:
        self._waiting.append((result, track))
        if len(self._waiting) >= _ROWS_AT_ONCE:
            self.flush()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        for row in waiting:
            self._write_row(*row)


@contextlib.contextmanager
def publisher(address: str, tracker: Tracker) -> Iterator[Outlet]:
    """Each row as a JSON object, with the user's `beam_angle_rad` at the frame's time."""
    with bound(zmq.PUB, address, _PUBLISHED_QUEUE, linger_s=1) as socket:

        def publish(_: Frame, result: Result, track: Track | None) -> None:
            beam_rad = tracker.beam_angle(result.user_id, result.time_s)
            row = dict(zip(COLUMNS, cells(result, track), strict=True))
            socket.send_json(
                row | {"beam_angle_rad": as_cell(beam_rad), "format_version": _VERSION}
            )

        yield publish


@contextlib.contextmanager
def recorder(path: Path, config: Config, overwrite: bool) -> Iterator[Outlet]:
    """Every frame that the tracker saw. A slow disk makes the loop drop frames from both alike."""
    with Recorder(path, config, wait=True, overwrite=overwrite) as file:
        yield lambda frame, *_: file._write_frame(frame)


@contextlib.contextmanager
def view(
    picture: Path | None, heading: dict[str, Any]
) -> Iterator[Callable[[dict[str, Any]], None]]:
    """A function that shows a snapshot, and never waits: another process draws."""
    command = [sys.executable, "-m", "rt_tracker.live._view", *([str(picture)] if picture else [])]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=os.name == "posix")
    snapshots: queue.Queue[dict[str, Any] | None] = queue.Queue()
    feeder = threading.Thread(target=_feed, args=(snapshots, process), name="rt-view", daemon=True)
    snapshots.put(heading)
    feeder.start()
    try:
        yield lambda snapshot: snapshots.put(snapshot) if snapshots.qsize() < _VIEW_QUEUE else None
    finally:
        snapshots.put(None)
        try:
            process.wait(_VIEW_EXIT_S)
        except (subprocess.TimeoutExpired, KeyboardInterrupt):
            process.kill()
            process.wait()


def _feed(snapshots: queue.Queue[dict[str, Any] | None], process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError), process.stdin as pipe:  # its window may have been closed
        while (snapshot := snapshots.get()) is not None:
            pipe.write(json.dumps(snapshot).encode() + b"\n")
            pipe.flush()
