"""From the blocks to an echo's parameters, against plain sums and SciPy's optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize

from rt_kernels.detect.range_doppler import range_profile
from rt_kernels.detect.refinement import sum_blocks
from rt_kernels.runtime.pinning import pin
from rt_tracker import Config, Estimator
from rt_tracker._receiver import Receiver
from tests import physics
from tests.kernels.calling import call

SIZES = [(4, 64, 512), (3, 13, 37), (7, 37, 301), (2, 5, 129)]


def config_of(size):
    return Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2])


def after_noise(size):
    receiver = Receiver(config := config_of(size))
    receiver.reduce(*physics.frame(np.random.default_rng(0), config, [], 0.0))
    return receiver


@pytest.mark.parametrize("size", SIZES)
def test_the_blocks_sums_at_a_doppler(size):
    refiner = after_noise(size).sensor.refiner
    sums = refiner.sums[call(sum_blocks, pin(refiner), 0.037, 0.0)]
    turns = np.exp(0.037j * refiner.block_time)
    expected = np.tensordot([turns, turns * refiner.block_time], refiner.channel, 1)
    np.testing.assert_allclose(sums, expected, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize("size", SIZES)
def test_the_range_profile(size):
    (receiver := after_noise(size)).transform()
    out, (power, turn) = receiver.sensor.map, receiver.sensor.blocks.rows[:2]
    call(range_profile, pin(out), 0.1, power, turn)
    cells = 0.1 * out.spectrum
    np.testing.assert_allclose(power.real, np.sum(abs(cells) ** 2, (0, 1)), rtol=1e-4)
    np.testing.assert_allclose(turn, np.sum(cells[:-1] * cells[1:].conj(), (0, 1)), atol=1e-2)


@pytest.mark.parametrize("size", SIZES)
def test_the_estimate_is_the_peak_of_the_blocks_likelihood(size):
    config, point = config_of(size), physics.Point(0.31, 42.3, -7.7, 0.0)
    estimator = Estimator(config)
    found = estimator.estimate(*physics.frame(np.random.default_rng(0), config, [point], 0.3), 0.3)
    blocks, m = estimator._receiver.sensor.blocks, np.arange(size[2])
    deviations = physics.deviations(found)[1:]

    def misfit(steps):
        range_m, rate_mps = (found.range_m, found.range_rate_mps) + steps * deviations
        over_m = np.exp(4j * np.pi * m * config.subcarrier_spacing_hz * range_m / physics.C)
        times_s = blocks.block_time * config.symbol_period_s
        over_t = np.exp(4j * np.pi * times_s * rate_mps / config.wavelength_m)
        return -np.sum(abs(over_t @ (blocks.channel[..., m] @ over_m)) ** 2) / np.prod(size[1:])

    peak = minimize(misfit, [0, 0], method="Nelder-Mead").x
    assert peak == pytest.approx([0, 0], abs=0.3)  # deviations, which adds under 5% to the error


@pytest.mark.parametrize("size", [(4, 64, 512), (3, 13, 203), (7, 37, 301)])
def test_holes_are_filled_with_what_the_whole_band_would_have_held(size):
    config, rng = config_of(size), np.random.default_rng(0)
    points = [physics.Point(0.0, 0.4, 0.0, 60.0), physics.Point(0.01, 31.7, -9.0, 50.0)]
    samples, symbols = physics.frame(rng, config, points, 0.0)
    is_hole = np.isin(np.arange(size[2]) // 7, [4, 9, 10, 21])
    whole, holed = Receiver(config), Receiver(config)
    whole.reduce(samples, symbols)
    holed.reduce(samples, symbols * ~is_hole)
    expected = whole.sensor.blocks.channel
    difference = (holed.sensor.blocks.channel - expected)[..., : size[2]]
    assert abs(difference[..., ~is_hole]).max() < 1e-5 * abs(expected).max()
    noise = whole.sensor.blocks.length  # what the holes cannot know
    assert np.mean(abs(difference[..., is_hole]) ** 2) < noise + 1e-5 * np.mean(abs(expected) ** 2)


@pytest.mark.parametrize("size", [(4, 64, 512), (5, 37, 301)])
def test_two_echoes_under_one_peak_are_told_apart_by_their_directions(size):
    config = config_of(size)
    pair = [physics.Point(0.29, 40.0, 0.0, 20.0), physics.Point(0.315, 40.1, 1.5, 20.0)]
    frame = physics.frame(np.random.default_rng(0), config, pair, 0.3)
    found = sorted(Estimator(config).detections(*frame, 0.3)[:2], key=lambda it: it.angle_rad)
    for it, point in zip(found, pair, strict=True):
        assert (abs(physics.errors(it, point)) < 4 * physics.deviations(it)).all()
        assert (physics.deviations(it) < [0.002, 0.02, 0.5]).all()
