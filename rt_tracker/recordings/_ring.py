"""A fixed ring of frame buffers, which a control loop fills and a background thread empties."""

import contextlib
import os
import queue
import threading
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .._config import Config
from .._receiver import frame_buffers

_POLL_S = 2e-3  # how often the thread looks for frames that were queued without waking it


class Cell:
    """Room for one frame. Its pages are touched here, not in the control loop."""

    def __init__(self, config: Config) -> None:
        self.floats, self.symbols = frame_buffers(config)
        self.floats[...] = self.symbols[...] = 0
        self.integers = np.ndarray((*self.floats.shape, 2), np.int16, buffer=self.floats)
        self.weights = np.full((config.n_rx, config.n_rf), 0j)
        self.is_lent = False  # to the caller, who fills it


class Ring:
    """Cells go from `free`, through `queued` and `store`, back to `free`."""

    def __init__(self, config: Config, length: int) -> None:
        self.free: queue.SimpleQueue[Cell] = queue.SimpleQueue()
        self.queued: deque[tuple[Any, ...]] = deque()  # the arguments of `store`, a cell first
        self.is_polled = False
        self.cells: dict[int, Cell] = {}  # by the id of their samples
        self._config = config
        self._wakes: queue.SimpleQueue[bool] = queue.SimpleQueue()  # False ends the thread
        for _ in range(length):
            self.free.put(self.new_cell())

    def new_cell(self) -> Cell:
        cell = Cell(self._config)
        self.cells[id(cell.floats)] = self.cells[id(cell.integers)] = cell
        return cell

    def start(self, store: Callable[..., None]) -> None:
        self._thread = threading.Thread(None, self._drain, "rt-recorder", (store,), daemon=True)
        self._thread.start()
        _move_to_background(self._thread.native_id or 0)

    def wake(self) -> None:
        self._wakes.put(True)

    def stop(self) -> None:
        """Store what is queued, and end the thread."""
        self._wakes.put(False)
        self._thread.join()

    def _drain(self, store: Callable[..., None]) -> None:
        is_running = True
        while is_running:
            with contextlib.suppress(queue.Empty):
                is_running = self._wakes.get(timeout=_POLL_S if self.is_polled else None)
            while self.queued:
                job = self.queued.popleft()
                store(*job)
                self.free.put(job[0])


def _move_to_background(thread_id: int) -> None:
    """Undo what a new thread inherits from a real-time loop: its priority and its one core."""
    if not hasattr(os, "sched_setaffinity"):
        return
    with contextlib.suppress(OSError):
        if os.sched_getscheduler(thread_id) in (os.SCHED_FIFO, os.SCHED_RR):
            os.sched_setscheduler(thread_id, os.SCHED_OTHER, os.sched_param(0))
    with contextlib.suppress(OSError):  # there may be no other core
        if len(pinned := os.sched_getaffinity(thread_id)) == 1:
            # The parent's cores leave out those that the system keeps isolated.
            usual = os.sched_getaffinity(os.getppid()) - pinned
            os.sched_setaffinity(thread_id, usual or set(range(os.cpu_count() or 1)) - pinned)
