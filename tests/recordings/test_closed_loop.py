"""A recorded control loop replays to the very same results."""

import itertools

import pytest

from rt_tracker import Config, Tracker
from rt_tracker._cli.open_loop import replay
from rt_tracker.recordings import Recorder, open_recording
from rt_tracker.simulation import Impairments, Route, Scene, Simulator
from rt_tracker.simulation._loop import ClosedLoop
from rt_tracker.simulation._recording import record_drive
from tests.core.mac import Mac, walker

SIZE = {"n_symbols": 16, "n_subcarriers": 128}
ROUTES = {  # each drives through where the one before it left
    1: Route([0, 1], [-10, 0], [30, 30]),
    2: Route([0.3, 2], [-12, 5], [31, 31]),
    3: Route([1.2, 2], [2, -4], [29, 29]),
}
CARS = Scene(body="car", report_period_s=0.5)
COARSE_WEIGHTS = Scene(body="car", impairments=Impairments(phase_bits=3, codebook_beams=64))


def untimed(result):
    return repr(result._replace(latency_s=0, deadline_missed=False))


@pytest.mark.parametrize("name", ["a.sigmf", "a.npz"])
@pytest.mark.parametrize("scene", [CARS, COARSE_WEIGHTS], ids=["exact", "coarse weights"])
def test_users_who_join_report_and_leave(tmp_path, name, scene):
    config = Config(**SIZE)
    live = ClosedLoop(Simulator(config, ROUTES, scene, seed=1), 1).frames()
    record_drive(tmp_path / name, Simulator(config, ROUTES, scene, seed=1), 1, "cf32_le", False)
    with open_recording(tmp_path / name) as recording:
        again = [untimed(result) for _, result in replay(Tracker(recording.config), recording)]
    assert len(again) > 30
    assert again == [untimed(step.result) for step in live]


class Recorded:
    """A tracker whose recorder is told all that it is."""

    def __init__(self, tracker, recorder):
        self.slot_at, self._both = tracker.slot_at, (tracker, recorder)

    def __getattr__(self, name):
        return lambda *arguments: [getattr(each, name)(*arguments) for each in self._both]

    def process(self, *frame):
        self._both[1].write(*frame)
        return self._both[0].process(*frame)


@pytest.mark.parametrize("name", ["a.sigmf", "a.npz"])
def test_a_mac_whose_frames_come_late_twice_or_never(tmp_path, name):
    def fading(user, time_s):
        return None if user == 3 and time_s > 0.3 else walker(user, time_s)

    delays = itertools.cycle([[4], [9], [2], [], [4, 6], [40], [4]])
    mac = Mac(delay=lambda slot: next(delays), first=10**13, truth=fading, lost_after_s=0.4)
    with Recorder(tmp_path / name, mac.config, wait=True) as recorder:
        mac.tracker = Recorded(mac.tracker, recorder)
        for user in (1, 2, 3):
            mac.join(user)
        mac.run(0.5)
        while not any(job[2].user_id == 1 for job in mac.in_flight):
            mac.run(125e-6)
        mac.tracker.remove_user(1)
        mac.run(0.6)
    with open_recording(tmp_path / name) as recording:
        assert recording.config == mac.config
        again = [result for _, result in replay(Tracker(recording.config), recording)]
    assert {"unknown_user", "bad_time"} <= {result.fault for result in again}
    assert (3, "lost") in {(result.user_id, result.status) for result in again}
    assert list(map(untimed, again)) == list(map(untimed, mac.results))
