"""The studies' formulas against independent ones."""

import math

import numpy as np
import pytest
from scipy import stats

from rt_tracker import Config, receive_weights
from rt_tracker.experiments._bounds import cramer_rao_std
from rt_tracker.experiments._figure_model import distortion
from rt_tracker.experiments._study import mean_and_margin, spectral_efficiency
from rt_tracker.experiments._trials import sample_snr
from rt_tracker.simulation import Scene
from rt_tracker.simulation._route import Polar

C = 299_792_458.0


def test_the_bounds_are_the_inverse_of_a_numerical_fisher_matrix():
    config, look_rad = Config(n_symbols=9, n_subcarriers=20), 0.51
    combiner, (n, m) = receive_weights(config, look_rad), np.ogrid[:9, :20]

    def echo(angle, distance, rate, real, imag):
        chains = combiner.conj().T @ np.exp(1j * np.pi * np.arange(64) * math.sin(angle))
        cycles = -2 * (n * config.symbol_period_s * rate * 60e9 + m * 1e6 * distance) / C
        return (real + 1j * imag) * np.outer(chains, np.exp(2j * np.pi * cycles)).ravel()

    truth = np.array([0.5, 40.0, 7.0, 0.1, 0.05])
    slopes = np.array([(echo(*truth + h) - echo(*truth - h)) / 2e-6 for h in 1e-6 * np.eye(5)])
    bound = np.sqrt(np.diag(np.linalg.inv(2 * (slopes.conj() @ slopes.T).real)))
    snr = np.sum(np.abs(echo(*truth)) ** 2) / 180
    assert cramer_rao_std(config, snr, 0.5, look_rad) == pytest.approx(bound[:3], rel=1e-4)


def test_spectral_efficiency_by_the_link_budget():
    snr_db = 16.99 + 18.06 - 108.01 + 89.90  # dBm sent, array gain, 100 m of free space, noise
    found = spectral_efficiency(Config(), Scene(), np.array([100.0]), np.array([1.0]))
    assert found == pytest.approx(math.log2(1 + 10 ** (snr_db / 10)), abs=0.01)


def test_the_snr_axis_is_per_sample_after_both_arrays():
    config = Config(n_tx=16, n_rx=16, n_rf=16, combiner="identity")
    snr = sample_snr(config, Scene(), Polar(0.2, 100.0, 0.0), 0.2)
    assert 10 * math.log10(snr * (64 / 16) ** 2) == pytest.approx(4.0, abs=0.05)


def test_confidence_bands_are_students():
    runs = np.random.default_rng(0).normal(size=(12, 3))
    mean, margin = mean_and_margin(runs)
    interval = stats.ttest_1samp(runs, 0).confidence_interval()
    np.testing.assert_allclose([mean - margin, mean + margin], interval)


@pytest.mark.parametrize("range_m", [0.37, 41.234, 99.9])
def test_the_two_models_agree_within_the_prefix(range_m):
    echo, interference = distortion(Config(n_symbols=8), range_m, 0.0)
    assert echo == pytest.approx(1, abs=1e-5)
    assert interference < 1e-10


def test_doppler_leaks_between_subcarriers_as_theory_says():
    offset = 2 * 30 * 60e9 / C / 1e6
    _, interference = distortion(Config(n_symbols=16), 50.0, 30.0)
    assert interference == pytest.approx((math.pi * offset) ** 2 / 3, rel=0.05)


def test_a_late_echo_loses_the_part_that_misses_the_window():
    kept = 1 - 2 * 30 / C * 1e6
    echo, interference = distortion(Config(n_symbols=32), 130.0, 0.0)
    assert echo == pytest.approx(kept**2, rel=0.02)
    assert interference == pytest.approx(1 - kept**2, rel=0.05)
