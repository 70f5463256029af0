"""The whole of `Tracker.process`, on a tracked user."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Tracker

from . import loads
from .conftest import side_by_side


@pytest.fixture(params=["gated", "covariance"])
def config(request):
    return Config(estimator=request.param)


@pytest.fixture
def frame(config):
    return loads.reference_frame(config)


def test_latency(config, frame, percentiles):
    tracking = loads.Tracking(config, [frame])
    percentiles(f"process, {config.estimator}", tracking, calls=20_000)
    tracking.check()


def test_cached(config, frame, compare):
    tracking = loads.Tracking(config, [frame])
    compare(f"{config.estimator}: in cache / bare FFT", tracking, loads.bare_fft(), 1.0, 5000)
    tracking.check()


def test_from_memory(config, frame, compare):
    tracking = loads.Tracking(config, loads.in_memory(*frame))
    reading = loads.read_once(loads.in_memory(*frame))
    compare(f"{config.estimator}: from memory / one read", tracking, reading, 2.0)
    tracking.check()


def test_against_numpy(config, frame, compare):
    tracking, plain = loads.Tracking(config, [frame]), loads.plain_numpy(config, *frame)
    compare(f"{config.estimator}: in cache / NumPy and SciPy", tracking, plain, 1 / 15, 500)
    tracking.check()


def test_937_users(config, frame, compare):
    many = loads.Tracking(replace(config, max_users=937), [frame], 937)
    one = loads.Tracking(config, [frame])
    compare(f"{config.estimator}: 937 users / one", many, one, 1.1, 5000)
    many.check()


@pytest.mark.parametrize("axis", ["n_symbols", "n_subcarriers"])
def test_ten_times_the_samples(config, frame, axis, compare, note_ratio):
    large = replace(config, **{axis: 10 * getattr(config, axis)})
    tracking = loads.Tracking(large, loads.in_memory(*loads.reference_frame(large)))
    usual = loads.Tracking(config, loads.in_memory(*frame))
    name = f"{config.estimator}: 10 × {axis} / reference"
    compare(f"{name}, time", tracking, usual, 13, 500)
    note_ratio(f"{name}, memory", _mebibytes(large), _mebibytes(config), "MiB", 13)
    tracking.check()


def test_int16(config, frame, compare):
    samples, symbols = frame
    integers = loads.Tracking(config, loads.in_memory(loads.as_int16(samples), symbols))
    floats = loads.Tracking(config, loads.in_memory(samples, symbols))
    compare(f"{config.estimator}: int16 / complex64, from memory", integers, floats)
    integers.check()


@pytest.mark.parametrize("n_symbols", [14, 56])
def test_nr_fr2(n_symbols, measure, note_ratio):
    config = Config.nr_fr2(n_symbols)
    tracking = loads.Tracking(config, loads.in_memory(*loads.reference_frame(config)))
    median_us = 1e6 * np.median(side_by_side(tracking, loads.fixed_work(), 1000)[0])
    name = f"NR FR2, {n_symbols} symbols, from memory / air time"
    note_ratio(name, median_us, 1e6 * config.frame_duration_s, "µs", None)
    measure(tracking)
    tracking.check()


def _mebibytes(config):
    """The most that building a tracker holds at once."""
    tracemalloc.start()
    try:
        Tracker(config)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()
