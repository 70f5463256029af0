import itertools
import math

import pytest

from rt_tracker import Fault, Status


class Clock:
    """Moves on by `tick_s` at each reading."""

    def __init__(self, tick_s):
        self.now_s, self.tick_s = 0.0, tick_s

    def __call__(self):
        self.now_s += self.tick_s
        return self.now_s


def test_an_overrun_is_flagged_and_counted_but_changes_no_result(make_bench):
    quick, slow = make_bench(Clock(1e-5)), make_bench(Clock(5.0))
    for early, late in zip(quick.settle(), slow.settle(), strict=True):
        assert early[:-2] == late[:-2]
        assert (early.latency_s, early.deadline_missed) == (pytest.approx(1e-5), False)
        assert (late.latency_s, late.deadline_missed) == (5.0, True)
    assert (quick.tracker.stats().deadline_misses, slow.tracker.stats().deadline_misses) == (0, 10)


def test_shedding_returns_the_prediction(make_bench):
    clock = Clock(1e-5)
    bench = make_bench(clock, overrun_policy="shed")
    bench.settle()
    prediction = bench.tracker.beam_angle(7, 1.1)
    clock.tick_s = 2e-3
    result = bench.step(1.0)
    assert (result.fault, result.status, result.detected) == (Fault.SHED, Status.COASTING, False)
    assert (result.next_angle_rad, result.deadline_missed) == (prediction, True)
    clock.tick_s = 1e-5
    bench.assert_on_track(bench.step(1.1), 1.1)
    assert (bench.tracker.stats().shed_frames, bench.tracker.stats().bad_frames) == (1, 0)


def test_the_budget_is_checked_again_after_the_transform(make_bench):
    readings = itertools.chain([0.0, 1e-4], itertools.repeat(1.0))
    assert make_bench(readings.__next__, overrun_policy="shed").step(0.0).fault == Fault.SHED


def test_the_histogram_gives_percentiles_at_a_fixed_size(make_bench):
    clock = Clock(0.0)
    bench = make_bench(clock)
    empty = bench.tracker.stats()
    for count in range(1, 101):
        clock.tick_s = count * 1e-5
        bench.step(0.01 * count)
    stats = bench.tracker.stats()
    assert math.isnan(empty.latency_percentile_s(50))
    assert len(stats.latency_counts) == len(empty.latency_counts) == len(stats.latency_edges_s) - 1
    for percent in (1, 50, 99, 100):
        assert 0.999 <= stats.latency_percentile_s(percent) / (percent * 1e-5) < 1.048
