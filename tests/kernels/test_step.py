"""The whole compiled path on any size and content. CI runs this folder with bounds checks, too."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from rt_tracker import Calibration, Config, Estimator, Tracker
from tests import physics

configs = st.builds(
    lambda n_rf, delay_s, **fields: Config(
        n_rf=n_rf, calibration=Calibration((1j,) * n_rf, delay_s), **fields
    ),
    n_rf=st.sampled_from([1, 2, 3, 4, 4, 7, 16]),
    delay_s=st.sampled_from([0.0, -3e-7, 9e-7]),
    n_symbols=st.integers(1, 80),
    n_subcarriers=st.sampled_from([1, 2, 7, 16, 31, 33, 100]),
    max_range_m=st.sampled_from([5.0, 149.0]),
    max_speed_mps=st.sampled_from([0.1, 30.0, 600.0]),
    estimator=st.sampled_from(["gated", "covariance"]),
    predictor=st.sampled_from(["imm", "three_point"]),
)
SEVEN_CHAINS_COMBINED = Config(
    n_rf=7,
    calibration=Calibration((1j,) * 7),
    n_symbols=1,
    n_subcarriers=7,
    max_range_m=5.0,
    max_speed_mps=0.1,
    estimator="covariance",
)


@pytest.mark.filterwarnings("ignore")
@given(configs, st.integers(0, 1000))
@example(SEVEN_CHAINS_COMBINED, 158)  # a misfit is judged on a snapshot of one element
def test_every_result_is_usable(config, seed):
    rng = np.random.default_rng(seed)
    tracker, estimator = Tracker(config), Estimator(config)
    tracker.add_user(1, 0.2, rng.choice([None, 3.0, 1e4]))
    points = [
        physics.Point(0.2, rng.uniform(0, 150), rng.normal(), 20.0),
        physics.Point(0.2, 3, 0, 20),
    ]
    for _ in range(12):
        slot = tracker.next_slot()
        samples, symbols = physics.frame(rng, config, points, 0.2, 256)
        symbols[rng.random(symbols.shape) < rng.choice([0, 0, 0.5, 0.99])] = 0
        if rng.random() < 0.2:
            samples = rng.integers(0, 2**32, 2 * samples.size, np.uint32).view(np.complex64)
            samples = samples.reshape(-1, *symbols.shape)
        result = tracker.process(slot, samples, symbols)
        assert abs(result.next_angle_rad) <= math.pi / 2
        assert abs(slot.look_angle_rad) <= math.pi / 2
        for found in (result, estimator.estimate(samples, symbols, 0.2, (0, 1e9))):
            values = [found.range_m, found.range_rate_mps, found.snr_db]
            values += [found.angle_rad] * (config.n_rf > 1)
            assert np.isfinite(values).all() if found.detected else np.isnan(values).all()
