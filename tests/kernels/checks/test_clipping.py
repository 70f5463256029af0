import numpy as np
import pytest

from rt_tracker import Config, Estimator
from tests import physics


@pytest.mark.parametrize("size", [(4, 64, 512), (3, 13, 203), (1, 2, 51)])
def test_a_symbol_is_foretold_by_the_one_before_on_the_loudest_chain(size):
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2])
    samples, symbols = physics.frame(np.random.default_rng(0), config, [], 0.0, 16)
    samples[-1] *= 2
    (estimator := Estimator(config)).estimate(samples, symbols, 0.0)
    sensor, n = estimator._receiver.sensor, size[1] // 2
    rows = np.array([samples[-1, n], samples[-1, n - 1] / symbols[n - 1] * symbols[n]])
    expected = np.fft.ifft(rows / np.linalg.norm(rows[0]), sensor.map.n_fft, norm="forward")
    np.testing.assert_allclose(sensor.waves[1, :, : sensor.map.n_fft], expected, atol=1e-5)
