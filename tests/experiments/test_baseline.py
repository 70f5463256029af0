"""The baseline's shortcuts against a literal matched filter on simulated frames."""

import math

import numpy as np
import pytest

from rt_tracker import Config, Slot
from rt_tracker.experiments._baseline import array_model, grid_mismatch, linearised_angle_rad
from rt_tracker.experiments._study import gain_by_step
from rt_tracker.simulation import Route, Scene, Simulator, built_in_route

C = 299_792_458.0


def test_the_model_is_what_a_matched_filter_on_every_antenna_gives():
    config = Config(n_tx=16, n_rx=16, n_rf=16, combiner="identity")
    simulator = Simulator(config, {0: Route([0, 1], [3, 5], [9.1, 24])})
    user, beam_rad = simulator.truth(0, 0.0), 0.34
    samples, symbols = simulator.exchange(Slot(0, 0.0, beam_rad))
    n, m = np.ogrid[:64, :512]

    def matched(range_m, rate_mps):
        cycles = n * config.symbol_period_s * rate_mps * 60e9 + m * 1e6 * range_m
        return np.mean(samples * symbols.conj() * np.exp(4j * np.pi * cycles / C), axis=(1, 2))

    perfect = matched(user.range_m, user.range_rate_mps)
    model = array_model(config, user.angle_rad, beam_rad)[0]
    np.testing.assert_allclose(perfect / perfect[0], model / model[0], atol=2e-3)

    response, grid_range_m = grid_mismatch(config, user)
    assert abs(grid_range_m - user.range_m) <= 0.293 / 2
    assert abs(response) < 0.9
    on_grid = matched(grid_range_m, config.wavelength_m / (2 * config.frame_duration_s))
    np.testing.assert_allclose(on_grid / perfect, response, atol=2e-3)


@pytest.mark.parametrize("error_rad", [-0.002, 0.001])
def test_the_linear_step_finds_a_nearby_angle(error_rad):
    output = array_model(Config(), 0.6 + error_rad, 0.6)[0]
    found_rad = linearised_angle_rad(Config(), output, 0.6)
    assert found_rad - 0.6 == pytest.approx(error_rad, rel=0.02)


@pytest.mark.parametrize("road", ["straight", "turn"])
def test_the_baseline_tracks_a_smooth_route(road):
    for seed in range(5):
        gain = gain_by_step("baseline", Config(), Scene(), built_in_route(road), seed)
        assert -10 * math.log10(gain.min()) < 0.05
