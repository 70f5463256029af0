from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.signal.windows import dpss

from rt_tracker import Calibration, Config, receive_weights, transmit_weights
from tests import physics


def test_the_defaults_are_the_reference_system():
    config = Config()
    assert config.frame_duration_s == pytest.approx(106.7e-6, abs=0.05e-6)
    assert replace(config, max_range_m=30).symbol_period_s == pytest.approx(1e-6 + 60 / physics.C)
    assert replace(Config(symbol_period_s=2e-6), max_range_m=30).symbol_period_s == 2e-6
    with pytest.raises(FrozenInstanceError):
        config.n_rf = 8


def test_the_nr_preset():
    config = Config.nr_fr2(14)
    assert config.max_range_m == pytest.approx(87.8, abs=0.1)
    assert config.frame_duration_s == pytest.approx(125e-6, rel=0.002)


@pytest.mark.parametrize(
    "config",
    [
        Config(),
        Config.nr_fr2(28, estimator="covariance", time_bandwidth=1.5),
        Config(n_rx=3, n_rf=2, combiner_matrix=[[1, 1j], [0.5, 2], [3, -1]]),
        Config(calibration=Calibration((1, 2j, 3, -0.1), 2e-7)),
    ],
)
def test_a_saved_file_loads_equal(config, tmp_path):
    config.save(tmp_path / "radio.toml")
    assert Config.load(tmp_path / "radio.toml") == config


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n_rf": 0}, "n_rf must be from 1 to 16, got 0"),
        ({"n_rf": 17}, "n_rf"),
        ({"n_symbols": 6.5}, "whole number"),
        ({"carrier_hz": float("nan")}, "carrier_hz must be finite"),
        ({"combiner": "identity"}, "n_rf == n_rx"),
        ({"estimator": "music"}, "'gated' or 'covariance'"),
        ({"max_range_m": 200}, "ranges alias"),
        ({"max_speed_mps": 2000}, "speeds alias"),
        ({"min_range_m": 100}, "below max_range_m"),
        ({"refresh_period_s": 1e-5}, "must hold a frame"),
        ({"calibration": Calibration((1, 1))}, "2 chains"),
    ],
)
def test_a_bad_field_is_named(fields, message):
    with pytest.raises(ValueError, match=message):
        Config(**fields)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_symbol = 3", "did you mean 'n_symbols'"),
        ("n_rf = ", "not valid TOML"),
        ("format_version = 2", "reads up to version 1"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    (tmp_path / "radio.toml").write_text(text)
    with pytest.raises(ValueError, match=f"radio.toml.*{message}"):
        Config.load(tmp_path / "radio.toml")


@pytest.mark.parametrize(("n_rx", "n_rf"), [(64, 4), (33, 2), (128, 16)])
def test_receive_weights_are_scipys_slepians_steered(n_rx, n_rf):
    config = Config(n_rx=n_rx, n_rf=n_rf)
    weights = receive_weights(config, 0.4)
    expected = physics.antennas(config, 0.4)[:, None] * dpss(n_rx, n_rf / 2, n_rf, norm=2).T
    np.testing.assert_allclose(weights, expected, atol=1e-9)
    np.testing.assert_allclose(weights.conj().T @ weights, np.eye(n_rf), atol=1e-9)


def test_transmit_weights_give_the_full_array_gain_at_unit_power():
    weights = transmit_weights(Config(), -0.7)
    assert np.linalg.norm(weights) == pytest.approx(1)
    assert abs(np.vdot(physics.antennas(Config(), -0.7), weights)) ** 2 == pytest.approx(64)
