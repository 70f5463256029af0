import math

import pytest

from rt_tracker._cli.pacing import Pacer


class Clock:
    now_s = 100.0

    def sleep(self, seconds):
        self.now_s += seconds


def release_times(stamps, work_s):
    clock, times = Clock(), []
    pacer = Pacer(lambda: clock.now_s, clock.sleep)
    for stamp, work in zip(stamps, work_s, strict=True):
        pacer.wait_for(stamp)
        times.append(clock.now_s - 100)
        clock.sleep(work)
    return times, pacer.max_lag_s


def test_a_slow_frame_does_not_shift_the_rest():
    times, lag_s = release_times([1.7e9 + 0.1 * k for k in range(5)], [0, 0.25, 0, 0, 0])
    assert times == pytest.approx([0, 0.1, 0.35, 0.35, 0.4], abs=1e-6)
    assert lag_s == pytest.approx(0.15, abs=1e-6)


def test_bad_stamps_are_due_at_once():
    with pytest.warns(UserWarning, match="jump in time"):
        times, _ = release_times([0, 1, 1, 0.5, math.nan, 2, 1e9, 3, 4], [0] * 9)
    assert times == pytest.approx([0, 1, 1, 1, 1, 2, 2, 2, 3])
