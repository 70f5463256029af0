import numpy as np
import pytest

from rt_kernels.angle.music import music_direction
from rt_tracker import Config
from rt_tracker._manifold import build_music, field_of_view
from tests import paper

CONFIGS = [
    Config(),
    Config(n_rf=2),
    Config(n_rf=3, n_rx=33),
    Config(n_rf=16, n_rx=128),
    Config(n_rf=5, n_rx=5, combiner="identity"),
    Config(element_spacing_wavelengths=0.7),
]


@pytest.mark.parametrize("config", CONFIGS)
def test_a_clean_source_is_found_far_below_the_grid(config):
    music = build_music(config)
    offsets = np.random.default_rng(0).uniform(-0.85, 0.85, 50) * field_of_view(config)[1]
    for offset, a in zip(offsets, paper.beam_space(config, 0.0, np.arcsin(offsets)), strict=True):
        music.covariance[:] = np.outer(a, a.conj()) + np.eye(config.n_rf)
        assert music_direction(music).offset == pytest.approx(offset, abs=0.02 * music.step)


@pytest.mark.parametrize("config", CONFIGS)
def test_matches_the_noise_subspace_form_on_a_dense_grid(config):
    music, rng = build_music(config), np.random.default_rng(1)
    offsets, step = np.linspace(*field_of_view(config), 8001, retstep=True)
    responses = paper.beam_space(config, 0.0, np.arcsin(offsets))
    for index in rng.integers(2500, 5500, 10):
        noise = rng.standard_normal((config.n_rf, 40)) + 1j * rng.standard_normal((config.n_rf, 40))
        source = 4 * responses[index] / np.linalg.norm(responses[index])
        music.covariance[:] = matrix = paper.covariance(noise + source[:, None])
        expected = offsets[paper.music(matrix, responses)]
        assert music_direction(music).offset == pytest.approx(expected, abs=step)


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_degenerate_covariance_stays_on_the_grid(value):
    music = build_music(Config())
    music.covariance[:] = value
    assert 0 <= music_direction(music).nearest < len(music.manifold)
