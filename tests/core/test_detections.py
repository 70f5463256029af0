"""The list in which sensing ends, against echoes written from the equations."""

import numpy as np
import pytest

from rt_tracker import Config, Estimator
from tests import physics
from tests.physics import Point

CONFIG = Config()


def listed(points, *gates, seed=0):
    frame = physics.frame(np.random.default_rng(seed), CONFIG, points, 0.2)
    return Estimator(CONFIG).detections(*frame, 0.2, *gates)


def test_every_echo_is_listed_once_strongest_first():
    points = [Point(0.2 + 0.004 * (k - 4), 10 + 9 * k, 5 * (k - 4), 4 - 2 * k) for k in range(9)]
    found = listed(points)
    assert len(found) == len(points)
    for it, point in zip(found, points, strict=True):
        assert it.angle_rad == pytest.approx(point.angle_rad, abs=4 * it.angle_std_rad)
        assert it.range_m == pytest.approx(point.range_m, abs=4 * it.range_std_m)
        assert it.range_rate_mps == pytest.approx(point.rate_mps, abs=4 * it.range_rate_std_mps)


def test_the_list_has_a_fixed_size_and_keeps_the_strongest():
    found = listed([Point(0.2, 5 + 3 * k, 0, -0.5 * k) for k in range(30)])
    assert [it.range_m for it in found] == pytest.approx([5 + 3 * k for k in range(16)], abs=0.05)


def test_gates_are_those_of_estimate():
    points = [Point(0.2, 20, 0, 10), Point(0.2, 40, 9, 0), Point(0.2, 60, -9, 5)]
    assert [round(it.range_m) for it in listed(points, (30, 90))] == [60, 40]
    assert [round(it.range_m) for it in listed(points, None, (1, 30))] == [40]
    assert listed([]) == []


def test_two_echoes_under_one_peak_are_told_apart_by_direction():
    found = listed([Point(0.19, 30, 1.2, 10), Point(0.21, 30.15, 0, 10)])
    assert sorted(it.angle_rad for it in found) == pytest.approx([0.19, 0.21], abs=0.002)


def test_deviations_cover_an_echo_that_is_no_point():
    rng, errors = np.random.default_rng(0), []
    for seed in range(60):
        limbs = [Point(0.2, 30 + rng.normal(0, 0.08), 1 + rng.normal(0, 1), 5) for _ in range(6)]
        it = listed(limbs, seed=seed)[0]
        errors.append((it.range_m - np.mean([limb.range_m for limb in limbs])) / it.range_std_m)
    assert np.median(np.abs(errors)) < 2  # by thermal noise alone it would be about 100
