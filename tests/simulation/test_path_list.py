"""A channel from a list of paths, against a plain sum over them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Slot, receive_weights
from rt_tracker.simulation import PathList, Simulator
from tests.simulation.test_channel import QUIET, SMALL, C, power_db, radial

ONE = [1e-7], [2e-7], [0.0], [0.1], [0.1]


def random_paths(rng, count, top_hz):
    gain = 1e-7 * rng.normal(size=(count, 2)) @ [1, 1j]
    sines = rng.uniform(0.1, 0.3, (2, count))
    return gain, rng.uniform(0, 9e-7, count), rng.uniform(-top_hz, top_hz, count), *sines


def plain_sum(config, paths, look_rad, since_s=0.0):
    gain, delay_s, doppler_hz, departure, arrival = paths
    elements = 1j * np.pi * np.arange(64)
    sent = np.exp(np.outer(math.sin(look_rad) - departure, elements)).sum(axis=1) / 8
    heard = np.exp(np.outer(arrival, elements)) @ receive_weights(config, look_rad).conj()
    time_s = since_s + config.symbol_period_s * np.arange(config.n_symbols)
    over_n = np.exp(2j * np.pi * np.outer(doppler_hz, time_s))
    delay_s = delay_s - doppler_hz * since_s / config.carrier_hz
    over_m = np.exp(-2j * np.pi * np.outer(delay_s, 1e6 * np.arange(config.n_subcarriers)))
    snr = QUIET.tx_power_w / (QUIET.noise_density_w_per_hz * config.n_subcarriers * 1e6)
    weights = math.sqrt(snr) * (gain * sent)[:, None] * heard
    return np.array([(over_n * weight[:, None]).T @ over_m for weight in weights.T])


@pytest.mark.parametrize(
    ("config", "count", "top_hz"),
    [(Config(), 2000, 12e3), (SMALL, 3, 12e3), (Config(n_symbols=128, n_subcarriers=37), 300, 1e5)],
)
@pytest.mark.parametrize("time_s", [0.1, 0.13, 0.06])
def test_a_frame_is_the_sum_of_the_nearest_instants_paths(config, count, top_hz, time_s):
    rng = np.random.default_rng(0)
    moving, static = [random_paths(rng, count, top_hz) for _ in range(3)], random_paths(rng, 50, 0)
    paths = PathList([0, 0.1, 0.2], moving, static)
    simulator = Simulator(config, {0: radial(0.2, 30)}, QUIET, paths=paths)
    samples, symbols = simulator.exchange(Slot(0, time_s, 0.2))
    expected = plain_sum(config, moving[1], 0.2, time_s - 0.1) + plain_sum(config, static, 0.2)
    assert power_db(samples - expected * symbols) - power_db(expected) < -80


@pytest.mark.parametrize("model", ["frequency_domain", "time_domain"])
def test_the_radar_equations_path_is_the_simulators_own_point(model):
    wavelength, scene, routes = C / 60e9, replace(QUIET, model=model), {0: radial(0.3, 40, -9)}
    gain = math.sqrt(wavelength**2 * 100 / (4 * math.pi) ** 3) / 40**2
    gain *= np.exp(-4j * np.pi * 40 / wavelength)
    path = np.array([[gain], [80 / C], [18 / wavelength], [math.sin(0.3)], [math.sin(0.3)]])
    listed, point = (
        Simulator(SMALL, routes, scene, paths=paths).exchange(Slot(0, 0.04, 0.31))[0]
        for paths in (PathList(0.0, [(path[0], *path[1:].real)]), None)
    )
    nearer = ((40 - 9 * 0.04) / 40) ** 2  # a listed path keeps its strength between instants
    assert power_db(listed - point * nearer) - power_db(point) < -70


@pytest.mark.parametrize(
    ("time_s", "paths", "message"),
    [
        ([0, 1], [ONE], "one set of paths for each instant"),
        ([1, 1], [ONE, ONE], "increase"),
        ([0], [ONE[:4]], "five arrays"),
        ([0], [([-140], *ONE[1:])], "not decibels"),
        ([0], [(ONE[0], [200], *ONE[2:])], "in seconds"),
        ([0], [(*ONE[:4], [30])], "not an angle"),
        ([0], [(*ONE[:4], [math.nan])], "not finite"),
    ],
)
def test_a_bad_list_is_named(time_s, paths, message):
    with pytest.raises(ValueError, match=message):
        PathList(time_s, paths)


def test_paths_of_no_gain_are_padding_whatever_their_delay():
    padded = PathList(
        [0], [[[*column, pad] for column, pad in zip(ONE, (0, -1, 0, 0, 0), strict=True)]]
    )
    frames = [
        Simulator(SMALL, {0: radial(0, 30)}, paths=paths).exchange(Slot(0, 0.0, 0.1))[0]
        for paths in (padded, PathList([0], [ONE]))
    ]
    assert np.array_equal(*frames)
