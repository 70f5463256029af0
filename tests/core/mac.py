"""A MAC that asks about every slot, and a small radio whose frames come from the equations."""

import heapq
import itertools

import numpy as np

from rt_tracker import Config, Tracker
from tests import physics

SLOT_S = 125e-6
SMALL = {"n_symbols": 16, "n_subcarriers": 64, "slot_period_s": SLOT_S, "slot_pattern": "DDDSU"}


def walker(user, time_s):
    """Users are 0.2 rad apart, and recede at 2 m/s."""
    return physics.Point(0.2 * (user % 7 - 3), 30 + 2 * time_s, 2.0, 10.0)


class Mac:
    """`delay(slot)` gives how many slots late each copy of a frame is; none if it is never sent."""

    def __init__(self, users=(), delay=lambda slot: [4], first=0, truth=walker, **fields):
        self.config = Config(**SMALL | fields)
        self.tracker, self.delay, self.truth = Tracker(self.config), delay, truth
        self.number, self.origin_s = first, first * SLOT_S
        self.rng, self.order = np.random.default_rng(0), itertools.count()
        self.in_flight, self.slots, self.results = [], [], []
        for user in users:
            self.join(user)

    @property
    def time_s(self):
        return self.number * SLOT_S

    def join(self, user):
        self.tracker.add_user(user, *self.truth(user, self.time_s - self.origin_s)[:2])

    def frame(self, slot):
        point = self.truth(slot.user_id, slot.time_s - self.origin_s)
        points = [point] if point and abs(point.angle_rad - slot.look_angle_rad) < 0.03 else []
        return physics.frame(self.rng, self.config, points, slot.look_angle_rad)

    def run(self, seconds, asks=lambda number: True):
        for _ in range(round(seconds / SLOT_S)):
            while self.in_flight and self.in_flight[0][0] <= self.number:
                self.results.append(self.tracker.process(*heapq.heappop(self.in_flight)[2:]))
            if asks(self.number) and (slot := self.tracker.slot_at(self.time_s)):
                self.slots.append(slot)
                frame = self.frame(slot)
                for late in self.delay(slot):
                    heapq.heappush(
                        self.in_flight, (self.number + late, next(self.order), slot, *frame)
                    )
            self.number += 1
        return self
