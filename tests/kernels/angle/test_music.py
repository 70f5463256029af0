import numpy as np
import pytest

from rt_kernels.angle.music import snapshot_direction
from rt_tracker import Config, receive_weights
from rt_tracker._manifold import beam_width, field_of_view
from rt_tracker._receiver import Receiver
from tests import paper, physics

CONFIGS = [
    Config(),
    Config(n_rf=2),
    Config(n_rf=3, n_rx=33),
    Config(n_rf=16, n_rx=128),
    Config(n_rf=5, n_rx=5, combiner="identity"),
    Config(element_spacing_wavelengths=0.7),
]


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


@pytest.mark.parametrize("config", CONFIGS)
def test_a_clean_source_is_found_far_below_the_grid(config):
    music, beam = Receiver(config).sensor.music, beam_width(config, config.n_rx)
    offsets = np.random.default_rng(0).uniform(-0.85, 0.85, 50) * field_of_view(config)[1]
    responses, beside = (paper.beam_space(config, 0.0, np.arcsin(offsets + d)) for d in (0, 1e-6))
    for offset, a, b in zip(offsets, responses, beside, strict=True):
        found = snapshot_direction(music, a.astype(complex), 1e9)
        assert found.offset == pytest.approx(offset, abs=1e-4 * beam)
        sharpness = (1 - abs(np.vdot(unit(a), unit(b))) ** 2) / 1e-12
        assert found.sharpness == pytest.approx(sharpness, rel=0.02)


@pytest.mark.parametrize("config", CONFIGS)
def test_matches_the_noise_subspace_form_on_a_dense_grid(config):
    music, rng = Receiver(config).sensor.music, np.random.default_rng(1)
    offsets, step = np.linspace(*field_of_view(config), 8001, retstep=True)
    responses = paper.beam_space(config, 0.0, np.arcsin(offsets))
    for index in rng.integers(2500, 5500, 10):
        noise = rng.standard_normal((config.n_rf, 40)) + 1j * rng.standard_normal((config.n_rf, 40))
        matrix = paper.covariance(noise + 4 * unit(responses[index])[:, None])
        source = np.linalg.eigh(matrix)[1][:, -1].astype(complex)
        expected = offsets[paper.music(matrix, responses)]
        assert snapshot_direction(music, source, 1e9).offset == pytest.approx(expected, abs=step)


@pytest.mark.parametrize(("n_rx", "n_rf"), [(64, 4), (37, 3), (9, 7)])
def test_the_table_is_the_whitened_response_of_any_weights(n_rx, n_rf):
    config, rng, look = Config(n_rx=n_rx, n_rf=n_rf, n_symbols=4), np.random.default_rng(0), 0.4
    weights = receive_weights(config, look) * np.exp(1j * rng.uniform(-1, 1, (n_rx, n_rf)))
    receiver = Receiver(config)
    receiver.reduce(*physics.frame(rng, config, [], look), 3 * weights, look)
    beams = receiver.sensor.music.beams
    sines = np.sin(look) + beams.first_offset + beams.step * np.arange(beams.n_points)
    responses = weights.conj().T @ np.exp(1j * np.pi * np.outer(np.arange(n_rx), sines))
    expected = np.linalg.solve(np.linalg.cholesky(weights.conj().T @ weights), responses)
    found = beams.response[:, : beams.n_points]
    power = np.sum(abs(expected) ** 2, axis=0)
    np.testing.assert_allclose(beams.power[: beams.n_points].real, power, rtol=3e-3)
    np.testing.assert_allclose(abs(np.sum(expected.conj() * found, axis=0)), power, rtol=3e-3)


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_degenerate_snapshot_stays_on_the_grid(value):
    music = Receiver(Config()).sensor.music
    found = snapshot_direction(music, np.full(4, value, complex), 100.0)
    assert 1 <= found.position <= music.beams.n_points - 2
