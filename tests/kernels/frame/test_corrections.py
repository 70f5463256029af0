"""Tones, the leakage and the oscillator's phase, against plain NumPy at odd sizes."""

import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker._receiver import Receiver
from tests import physics
from tests.kernels.frame.test_symbol_removal import plain_blocks

LEAKAGE = physics.Point(0.0, 0.43, 0.0, 40.0)


@pytest.fixture(params=[(4, 64, 512), (3, 13, 203), (7, 37, 301), (1, 9, 331)], ids=str)
def config(request):
    return Config(**dict(zip(("n_rf", "n_symbols", "n_subcarriers"), request.param, strict=True)))


def test_a_subcarrier_with_a_tone_counts_as_unused(config):
    samples, symbols = physics.frame(np.random.default_rng(0), config, [], 0.0)
    taken = [0, 77, config.n_subcarriers - 1]
    samples[-1][:, taken] += 100
    blocks = (receiver := Receiver(config)).sensor.blocks
    receiver.reduce(samples, symbols)
    is_kept = blocks.kept[: config.n_subcarriers].real > 0
    assert not is_kept[taken].any()
    assert is_kept.mean() > 0.96  # on one chain, some noise passes for the tones' skirts
    symbols *= is_kept
    expected, _ = plain_blocks(samples, symbols, blocks.length)
    np.testing.assert_allclose(blocks.channel[..., : config.n_subcarriers], expected, atol=1e-4)


def test_the_leakages_delay_and_phase_are_found_and_the_phase_removed(config):
    rng = np.random.default_rng(0)
    samples, symbols = physics.frame(rng, config, [LEAKAGE], 0.0)
    turns = np.exp(0.2j * rng.standard_normal((config.n_symbols, 1)).cumsum(0)).astype("c8")
    sensor = (receiver := Receiver(config)).sensor
    receiver.reduce(samples * turns, symbols)
    delay = 4 * np.pi * config.subcarrier_spacing_hz * LEAKAGE.range_m / physics.C
    assert sensor.radio[0]["leakage_delay"] == pytest.approx(delay, rel=1e-3)
    found = sensor.blocks.turns[:, None]
    np.testing.assert_allclose(found / found[0], turns / turns[0], atol=5e-3)
    expected, _ = plain_blocks(samples * turns / found, symbols, sensor.blocks.length)
    channel = sensor.blocks.channel[..., : config.n_subcarriers]
    np.testing.assert_allclose(channel, expected, atol=1e-2)
