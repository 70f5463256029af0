"""The presets against TS 38.211, section 5.3.1, in its own units."""

import numpy as np
import pytest

from rt_tracker import Config, Estimator, Slot, Tracker
from rt_tracker._grid import symbol_starts_s
from tests import physics

T_C, KAPPA = 1 / (480e3 * 4096), 64
PRESETS = [(Config.nr_fr1, mu) for mu in (0, 1, 2)] + [(Config.nr_fr2, mu) for mu in (2, 3, 5, 6)]


def useful_starts_s(mu, subframes=4):
    """When each symbol's part after the prefix begins."""
    symbol = np.arange(subframes * 14 * 2**mu)
    prefixes = 144 * KAPPA * 2.0**-mu + 16 * KAPPA * (symbol % (7 * 2**mu) == 0)
    return T_C * (np.cumsum(prefixes) + symbol * 2048 * KAPPA * 2.0**-mu)


@pytest.mark.parametrize(("preset", "mu"), PRESETS)
@pytest.mark.parametrize("n_symbols", [2, 14, 42])
def test_symbols_slots_and_range(preset, mu, n_symbols):
    config = preset(n_symbols, subcarrier_spacing_hz=15e3 * 2**mu)
    assert config.slot_period_s == pytest.approx(1e-3 / 2**mu, rel=1e-15)
    assert config.max_range_m == pytest.approx(physics.C / 2 * 144 * KAPPA * T_C / 2**mu)
    for slot in range(2**mu + 1):
        true_s = useful_starts_s(mu)[14 * slot :][:n_symbols]
        found_s = symbol_starts_s(config, slot * config.slot_period_s)
        assert found_s == pytest.approx(true_s - true_s[0], abs=1e-13)


def frame(config, mu, slot, rate_mps):
    time_s = useful_starts_s(mu)[14 * slot :][: config.n_symbols, None]
    turns = time_s * 2 * rate_mps / config.wavelength_m
    turns = turns + np.arange(config.n_subcarriers) * config.subcarrier_spacing_hz * 16 / physics.C
    noise = np.random.default_rng(0).normal(0, 1e-4, (4, *turns.shape, 2)) @ [1, 1j]
    return (np.exp(-2j * np.pi * turns) + noise).astype("c8"), np.ones(turns.shape, "c8")


@pytest.mark.parametrize(
    ("mu", "n_symbols", "slot"), [(2, 56, 0), (3, 28, 3), (3, 14, 1), (6, 28, 31)]
)
def test_long_prefixes_do_not_bias_the_range_rate(mu, n_symbols, slot):
    array = {"n_rx": 4, "combiner": "identity", "n_subcarriers": 792}
    config = Config.nr_fr2(n_symbols, subcarrier_spacing_hz=15e3 * 2**mu, **array)
    tracker = Tracker(config)
    tracker.add_user(1, 0.0, 8.0)
    given = Slot(1, 1.8e9 + slot * config.slot_period_s, 0.0)
    result = tracker.process(given, *frame(config, mu, slot, 20.0))
    alone = Estimator(config).estimate(*frame(config, mu, 0, 20.0), 0.0)
    times = useful_starts_s(mu)[14 * slot :][:n_symbols] / config.symbol_period_s
    ignoring = np.polyfit(np.arange(n_symbols), times, 1)[0] - 1  # 0.08% to 2.5%
    found_mps = [result.range_rate_mps, alone.range_rate_mps]
    assert found_mps == pytest.approx([20, 20], rel=1e-4 + 0.1 * ignoring)
