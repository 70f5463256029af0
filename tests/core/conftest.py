import numpy as np
import pytest

from rt_tracker import Config, Slot, Tracker
from tests import physics


class Bench:
    """A tracker that is fed by hand: user 7 recedes at 5 m/s and drifts in angle."""

    def __init__(self, clock=None, **fields):
        self.config = Config(n_symbols=32, n_subcarriers=128, **fields)
        self.tracker = Tracker(self.config, **({"clock": clock} if clock else {}))
        self.rng = np.random.default_rng(0)
        self.tracker.add_user(7, 0.2, 41.0)

    def truth(self, time_s):
        x, y = 8 + 2 * time_s, 40 + 5 * time_s
        return physics.Point(
            np.arctan2(x, y), np.hypot(x, y), (2 * x + 5 * y) / np.hypot(x, y), 5.0
        )

    def frame(self, time_s, present=True):
        points = [self.truth(time_s)] if present else []
        return physics.frame(self.rng, self.config, points, self.truth(time_s).angle_rad)

    def step(self, time_s, stamp_s=None, frame=None):
        slot = Slot(7, time_s if stamp_s is None else stamp_s, self.truth(time_s).angle_rad)
        return self.tracker.process(slot, *(frame or self.frame(time_s)))

    def settle(self, origin_s=0.0):
        return [self.step(0.1 * period, origin_s + 0.1 * period) for period in range(10)]

    def assert_on_track(self, result, time_s):
        assert (result.status, result.fault) == ("tracking", None)
        assert result.next_angle_rad == pytest.approx(self.truth(time_s + 0.1).angle_rad, abs=3e-3)


@pytest.fixture
def make_bench():
    return Bench
