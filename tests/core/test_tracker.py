"""A track's life cycle, and the frames and time stamps that must not spoil it."""

import math

import numpy as np
import pytest

from rt_tracker import Config, Fault, Slot, Status, Tracker
from tests import physics


@pytest.fixture(
    params=[
        ("gated", "imm"),
        ("covariance", "imm"),
        ("gated", "three_point"),
        ("covariance", "three_point"),
    ],
    ids="-".join,
)
def bench(request, make_bench):
    return make_bench(estimator=request.param[0], predictor=request.param[1])


@pytest.mark.parametrize("origin_s", [0.0, -5.0, 1.8e9])
def test_tracks_on_any_time_base_and_aims_between_frames(bench, origin_s):
    results = bench.settle(origin_s)
    bench.assert_on_track(results[-1], 0.9)
    assert results[0].time_s == origin_s  # results stay as they were
    aim_rad = bench.tracker.beam_angle(7, origin_s + 0.94)
    assert aim_rad == pytest.approx(bench.truth(0.94).angle_rad, abs=1e-3)


def test_the_uncertainty_grows_until_the_next_echo(make_bench):
    bench = make_bench()
    bench.settle()
    deviations = [bench.tracker.beam_angle_std(7, 0.9 + ahead) for ahead in (0, 0.05, 0.1, 1)]
    assert deviations == sorted(set(deviations))
    assert deviations[0] < 3e-4 < 0.01 < deviations[-1]


def test_life_cycle(bench):
    tracker = bench.tracker
    assert bench.step(0.0, frame=bench.frame(0.0, present=False)).status == Status.ACQUIRING
    assert tracker.beam_angle(7, 0.05) == pytest.approx(0.2)
    assert bench.step(0.1).status == Status.TRACKING
    statuses = [
        bench.step(0.1 * k, frame=bench.frame(0, present=False)).status for k in range(2, 23)
    ]
    assert statuses == [Status.COASTING] * 19 + [Status.LOST] * 2
    assert tracker.users == ()
    assert tracker.next_slot() is None
    assert tracker.beam_angle(7, 3.0) == pytest.approx(0.2, abs=0.02)
    assert tracker.beam_angle_std(7, 3.0) == math.inf
    tracker.add_user(7, 0.24)
    assert bench.step(2.3).status == Status.TRACKING


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e25, 0.0])
def test_a_bad_frame_is_counted_and_coasted_over(bench, value):
    bench.settle()
    samples, symbols = bench.frame(1.0)
    result = bench.step(1.0, frame=(np.full_like(samples, value), symbols))
    assert (result.status, result.detected) == (Status.COASTING, False)
    assert result.fault is not None
    assert result.next_angle_rad == pytest.approx(bench.truth(1.1).angle_rad, abs=5e-3)
    bench.assert_on_track(bench.step(1.1), 1.1)
    stats = bench.tracker.stats()
    assert (stats.frames, stats.detections, stats.bad_frames) == (12, 11, 1)


@pytest.mark.parametrize("stamp_s", [0.9, 0.3, -1e9, math.nan, math.inf])
def test_a_bad_time_stamp_changes_nothing(bench, stamp_s):
    bench.settle()
    before = bench.tracker.beam_angle(7, 1.0)
    assert bench.step(4.0, stamp_s).fault == Fault.BAD_TIME
    assert bench.tracker.beam_angle(7, 1.0) == before
    bench.assert_on_track(bench.step(1.0), 1.0)


@pytest.mark.parametrize("stamp_s", [1.7, 60.0, 1.8e9])
def test_one_stamp_from_the_future_is_undone(bench, stamp_s):
    bench.settle()
    before = bench.tracker.beam_angle(7, 1.05)
    assert bench.step(1.0, stamp_s).status != Status.LOST
    assert bench.tracker.beam_angle(7, 1.05) == before
    bench.assert_on_track(bench.step(1.1), 1.1)


@pytest.mark.parametrize("shift_s", [3600.0, -3600.0])
def test_a_clock_that_is_set_is_followed(bench, shift_s):
    bench.settle()
    results = [bench.step(0.1 * k, 0.1 * k + shift_s) for k in range(10, 20)]
    bench.assert_on_track(results[-1], 1.9)


def test_dropped_frames_are_bridged(bench):
    bench.settle()
    bench.assert_on_track(bench.step(1.5), 1.5)


def test_an_unknown_user_is_a_fault_in_a_frame_and_an_error_elsewhere(bench):
    bench.settle()
    assert bench.tracker.process(Slot(8, 1.0, 0.2), *bench.frame(1.0)).fault == Fault.UNKNOWN_USER
    bench.assert_on_track(bench.step(1.0), 1.0)
    with pytest.raises(KeyError, match="unknown user 8"):
        bench.tracker.beam_angle(8, 1.0)
    with pytest.raises(KeyError, match="unknown user 8"):
        bench.tracker.remove_user(8)


def test_mistakes_of_the_caller_raise_and_leave_the_track_alone(bench):
    bench.settle()
    samples, symbols = bench.frame(1.0)
    with pytest.raises(ValueError, match="probably degrees"):
        bench.tracker.process(Slot(7, 1.0, 12.0), samples, symbols)
    with pytest.raises(ValueError, match="samples must be"):
        bench.tracker.process(Slot(7, 1.0, 0.2), samples[:3], symbols)
    with pytest.raises(ValueError, match="already tracked"):
        bench.tracker.add_user(7, 0.0)
    bench.assert_on_track(bench.step(1.0), 1.0)


@pytest.mark.parametrize(
    ("points", "range_m", "expected_m"),
    [
        ([(30, 0, 25), (60, 4, -10), (70, -9, -15)], None, 60),
        ([(30, 0, -10), (60, 0, 0)], None, 60),
        ([(30, 0, 15), (33, 4, 0), (70, 9, 20)], 30.5, 33),
        ([(30, 0, 0), (45, 4, 0)], 32.0, 30),
    ],
    ids=["strongest mover", "nothing moves", "mover near the range", "parked near the range"],
)
def test_the_first_echo(points, range_m, expected_m):
    tracker, echoes = Tracker(Config()), [physics.Point(0.2, *point) for point in points]
    tracker.add_user(1, 0.2, range_m)
    frame = physics.frame(np.random.default_rng(0), Config(), echoes, 0.2)
    assert tracker.process(tracker.next_slot(), *frame).range_m == pytest.approx(
        expected_m, abs=0.05
    )


def test_users_whose_ranges_are_each_nearer_the_others_echo_end_up_with_their_own():
    tracker, rng = Tracker(Config()), np.random.default_rng(0)
    tracker.add_user(1, 0.2, 64.5)  # at 62 m
    tracker.add_user(2, 0.2, 66.0)  # at 65 m
    for _ in range(4):
        slot = tracker.next_slot()
        cars = [physics.Point(0.2, r + v * slot.time_s, v, 0) for r, v in ((62, -2), (65, 3))]
        result = tracker.process(slot, *physics.frame(rng, Config(), cars, slot.look_angle_rad))
        if slot.time_s > 0:
            assert result.range_m == pytest.approx(cars[slot.user_id - 1].range_m, abs=0.05)
