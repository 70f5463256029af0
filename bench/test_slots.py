"""What a slot costs besides `process`: the schedule, the weights, and the users' beams."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Tracker, receive_weights, transmit_weights

from . import loads
from .timing import side_by_side

CONFIG = Config()
_SETTLING_SLOTS = 20_000  # a new user who stands still takes idle slots too


class Slots:
    """A MAC's regular slots, for users who stand still. A call is all of one but `process`."""

    def __init__(self, frames):
        self.tracker, self._frames, self.slot = Tracker(CONFIG), itertools.cycle(frames), None
        users = range(CONFIG.n_rf_tx)
        for user in users:
            self.tracker.add_user(user, loads.ANGLE_RAD, loads.RANGE_M)
        self._times_s = (
            period * CONFIG.refresh_period_s + user * CONFIG.frame_duration_s
            for period in itertools.count()
            for user in users
        )
        self._combiner = np.zeros((CONFIG.n_rx, CONFIG.n_rf), np.complex64)
        self._beams = list(np.zeros((CONFIG.n_rf_tx, CONFIG.n_tx), np.complex64))

    def arguments(self):
        if self.slot:
            self.tracker.process(self.slot, *next(self._frames))
        return (next(self._times_s),)

    def call(self, time_s):
        slot = self.slot = self.tracker.slot_at(time_s)
        receive_weights(CONFIG, slot.look_angle_rad, self._combiner)
        for angle_rad, beam in zip(slot.served_angles_rad, self._beams, strict=True):
            transmit_weights(CONFIG, angle_rad, beam)


def test_the_whole_slot(note_ratio):
    frames = loads.in_memory(*loads.reference_frame(CONFIG))
    slots, tracking = Slots(frames), loads.Tracking(CONFIG, frames[::-1])
    rest, process = (1e6 * np.median(times) for times in side_by_side(slots, tracking, 2000))
    note_ratio("slot_at and five sets of weights / process, from memory", rest, process, "µs", 0.1)
    assert slots.tracker.stats().detections > 0.95 * slots.tracker.stats().frames


@pytest.mark.parametrize("n_users", [1, 480])
def test_a_free_slot(n_users, percentiles):
    percentiles(f"slot_at gives None, {n_users} users", free_slots(n_users))


def free_slots(n_users):
    """With DDDSU there is room for 480 users, and only the uplink slots are then free."""
    config = replace(CONFIG, slot_period_s=125e-6, slot_pattern="DDDSU", max_users=n_users)
    tracker, frame = Tracker(config), loads.reference_frame(config)
    for user in range(n_users):
        tracker.add_user(user, loads.ANGLE_RAD, loads.RANGE_M)

    def free_times():
        for number in itertools.count():
            is_idle = number % 800 >= 5 * n_users / 3 + 5 and number > _SETTLING_SLOTS
            if number % 5 >= 3 or is_idle:
                yield (number * 125e-6,)
            elif slot := tracker.slot_at(number * 125e-6):
                tracker.process(slot, *frame)

    load = loads.Call(tracker.slot_at, [(-125e-6,)])
    load.arguments = free_times().__next__
    assert all(load.call(*load.arguments()) is None for _ in range(_SETTLING_SLOTS // 2))
    return load
