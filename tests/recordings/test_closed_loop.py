"""A recorded control loop replays to the very same results."""

import pytest

from rt_tracker import Config, Tracker
from rt_tracker._cli.open_loop import replay
from rt_tracker.recordings import open_recording
from rt_tracker.simulation import Route, Scene, Simulator
from rt_tracker.simulation._loop import ClosedLoop
from rt_tracker.simulation._recording import record_drive

SIZE = {"n_symbols": 16, "n_subcarriers": 128}
ROUTES = {  # each drives through where the one before it left
    1: Route([0, 1], [-10, 0], [30, 30]),
    2: Route([0.3, 2], [-12, 5], [31, 31]),
    3: Route([1.2, 2], [2, -4], [29, 29]),
}
CARS = Scene(body="car", report_period_s=0.5)


def untimed(result):
    return repr(result._replace(latency_s=0, deadline_missed=False))


@pytest.mark.parametrize(("name", "settings"), [("a.sigmf", {}), ("a.npz", {})])
def test_users_who_join_report_and_leave(tmp_path, name, settings):
    config = Config(**SIZE, **settings)
    live = ClosedLoop(Simulator(config, ROUTES, CARS, seed=1), 1).frames()
    record_drive(tmp_path / name, Simulator(config, ROUTES, CARS, seed=1), 1, "cf32_le", False)
    with open_recording(tmp_path / name) as recording:
        again = [untimed(result) for _, result in replay(Tracker(recording.config), recording)]
    assert len(again) > 30
    assert again == [untimed(step.result) for step in live]
