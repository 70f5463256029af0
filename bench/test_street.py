"""Every frame of a closed-loop street: four vehicles with bodies, clutter, leakage and blockage."""

from collections import deque
from unittest import mock

import numpy as np

from rt_tracker import Config, Status, Tracker
from rt_tracker.simulation import Body, Route, Scene, Simulator
from rt_tracker.simulation._shared import ClosedLoop

from . import loads
from .timing import side_by_side

_SECONDS, _FRAMES = 30, 5000
_BATCH = 200  # frames that are simulated ahead: 250 MiB, so each then comes from main memory
_EVENTS = ("add_user", "remove_user", "report_beam", "next_slot", "process")


def street():
    """Each drives round its own oval at 5 to 8 m/s, and is hidden for a second in every ten."""
    time_s = np.linspace(0, _SECONDS, 20 * _SECONDS)
    routes = {}
    for user, y_m in enumerate((26, 44, 62, 80)):
        phase = 0.45 * time_s + 1.7 * user
        routes[user] = Route(time_s, 18 * np.cos(phase), y_m + 7 * np.sin(phase))
    hidden = [(user, t + 2 * user, t + 2 * user + 1) for user in routes for t in (2, 12, 22)]
    scene = Scene(
        body="car", roadside_reflectors=30, leakage_db=30.0, report_period_s=1.0, blockages=hidden
    )
    return Simulator(Config(), routes, scene, 1, bodies={1: Body("bus"), 2: Body("van")})


class Twin:
    """A second tracker repeats the loop's calls a batch later, without the simulator in between."""

    def __init__(self):
        loop, self._calls, self.results = ClosedLoop(street(), 1), deque(), []
        self.tracker = Tracker(loop.tracker.config)
        self.call, self._passes = self.tracker.process, loop.frames()
        for name in _EVENTS:
            mock.patch.object(loop.tracker, name, self._noting(getattr(loop.tracker, name))).start()

    def arguments(self):
        while True:
            if not self._calls:
                self.results += [next(self._passes).result for _ in range(_BATCH)]
            name, arguments = self._calls.popleft()
            if name == "process":
                return arguments
            getattr(self.tracker, name)(*arguments)

    def _noting(self, method):
        def noted(*arguments):
            copies = [it.copy() if isinstance(it, np.ndarray) else it for it in arguments]
            self._calls.append((method.__name__, copies))
            return method(*arguments)

        return noted


def test_street(note_tail, note_ratio):
    twin = Twin()
    times, jitter = side_by_side(twin, loads.fixed_work(), _FRAMES)
    note_tail("a street of four vehicles, from memory", times, jitter)
    air_us = 1e6 * twin.tracker.config.frame_duration_s
    note_ratio("a frame of the street / air time", 1e6 * np.median(times), air_us, "µs", None)
    stats = twin.tracker.stats()
    results = twin.results[: stats.frames]
    assert stats.detections == sum(result.detected for result in results)
    assert 0.05 < 1 - stats.detections / stats.frames < 0.5
    assert all(result.status != Status.LOST for result in results)
