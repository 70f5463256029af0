"""The whole of `Tracker.process`, on easy frames and hard ones."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rt_kernels.runtime.simd import LANES
from rt_tracker import Config, Tracker

from . import loads
from .timing import side_by_side

REFERENCE = Config()


def target(avx512, avx2):
    return avx512 if LANES == 16 else avx2


def from_memory(config, convert=lambda samples: samples):
    steps = loads.moving_user(config, loads.frames_in_memory(config))
    return loads.Driving(config, [s._replace(samples=convert(s.samples)) for s in steps], False)


@pytest.fixture(scope="module")
def drive():
    return loads.moving_user(REFERENCE)


@pytest.fixture(scope="module")
def usual():
    return from_memory(REFERENCE)


@pytest.fixture(scope="module")
def fft():
    return loads.bare_fft()


@pytest.mark.parametrize("estimator", ["gated", "covariance"])
def test_latency(estimator, drive, percentiles):
    driving = loads.Driving(Config(estimator=estimator), drive, True)
    percentiles(f"process, {estimator}", driving, calls=20_000)
    driving.check()


def test_moving_user(drive, fft, compare):
    driving = loads.Driving(REFERENCE, drive, True)
    compare("a moving user, in cache / bare FFT", driving, fft, target(0.7, 1.0), 4000)
    driving.check()


def test_covariance(drive, fft, compare):
    driving = loads.Driving(Config(estimator="covariance"), drive, True)
    compare("the covariance estimator / bare FFT", driving, fft, target(0.9, 1.3))
    driving.check()


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("a miss", loads.missed_user),
        ("a search", loads.searched_user),
        ("a look at a body in clutter", loads.body_in_clutter),
    ],
    ids=["miss", "search", "body"],
)
def test_hard_frame(name, steps, fft, compare):
    driving = loads.Driving(REFERENCE, steps(REFERENCE), True)
    compare(f"{name} / bare FFT", driving, fft, target(0.9, 1.3), 1000)
    driving.check()


def test_first_frame(drive, fft, compare):
    first = drive[0]._replace(is_timed=True, status=None)
    driving = loads.Driving(REFERENCE, [first], True, knows_range=False)
    compare("a first frame, with no range / bare FFT", driving, fft, target(0.9, 1.3), 1000)
    assert driving.tracker.stats().detections == driving.tracker.stats().frames


def test_from_memory(usual, compare):
    reading = loads.read_once(usual.steps)
    compare("a moving user, from memory / one read", usual, reading, target(1.4, 1.7))
    usual.check()


@pytest.mark.parametrize("n_symbols", [14, 56])
def test_nr_fr2(n_symbols, compare, note_ratio):
    driving, name = from_memory(Config.nr_fr2(n_symbols)), f"NR FR2, {n_symbols} symbols"
    most = target(1.8, 2.5) if n_symbols == 14 else None
    compare(f"{name}, from memory / one read", driving, loads.read_once(driving.steps), most, 1000)
    median_us = 1e6 * np.median(side_by_side(driving, loads.fixed_work(), 500)[0])
    air_us = 1e6 * driving.tracker.config.frame_duration_s
    note_ratio(f"{name}, from memory / air time", median_us, air_us, "µs", None)
    driving.check()


@pytest.mark.parametrize("n_rf", [2, 3, *range(5, 17)])
def test_chains(n_rf, usual, measure, note_ratio):
    driving = from_memory(Config(n_rf=n_rf))
    per_mebibyte = [
        1e6 * np.median(times) * 2**20 / loads.frame_bytes(load.tracker.config)
        for load, times in zip((driving, usual), side_by_side(driving, usual, 500), strict=True)
    ]
    note_ratio(f"{n_rf} chains / four, a MiB from memory", *per_mebibyte, "µs", 1.25)
    measure(driving, 100)
    driving.check()


@pytest.mark.parametrize("axis", ["n_symbols", "n_subcarriers"])
def test_ten_times_the_samples(axis, usual, compare, note_ratio):
    large = replace(REFERENCE, **{axis: 10 * getattr(REFERENCE, axis)})
    driving, name = from_memory(large), f"10 × {axis} / reference"
    compare(f"{name}, time", driving, usual, 11, 500)
    note_ratio(f"{name}, memory", _mebibytes(large), _mebibytes(REFERENCE), "MiB", 11)
    driving.check()


@pytest.mark.parametrize("n_users", [10, 937])
def test_many_users(n_users, drive, compare):
    many = loads.Driving(Config(max_users=937), drive, True, n_users)
    compare(f"{n_users} users / one", many, loads.Driving(REFERENCE, drive, True), 1.1, 4000)
    many.check()


def test_int16(usual, compare):
    integers = from_memory(REFERENCE, loads.as_int16)
    compare("int16 / complex64, from memory", integers, usual)
    integers.check()


def test_against_numpy(compare):
    frame = loads.reference_frame(REFERENCE)
    tracking, plain = loads.Tracking(REFERENCE, [frame]), loads.plain_numpy(REFERENCE, *frame)
    compare("a standing user, in cache / NumPy and SciPy", tracking, plain, 1 / 15, 500)
    tracking.check()


def _mebibytes(config):
    """The most that building a tracker holds at once."""
    tracemalloc.start()
    try:
        Tracker(config)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()
