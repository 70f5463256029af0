import numpy as np
import pytest

from rt_kernels.frame import health
from rt_kernels.frame.combining import combine_chains
from rt_kernels.frame.covariance import finish_covariance
from rt_kernels.frame.symbol_removal import remove_symbols
from rt_tracker import Config
from rt_tracker._sensor import build_sensor
from tests import paper, physics

SIZES = [(4, 64, 512), (4, 13, 37), (4, 1, 8), (4, 9, 3), (2, 7, 129), (3, 33, 1), (16, 10, 23)]


def build(n_rf, n_symbols, n_subcarriers, estimator="covariance"):
    config = Config(
        n_rf=n_rf, n_symbols=n_symbols, n_subcarriers=n_subcarriers, estimator=estimator
    )
    rng = np.random.default_rng(n_subcarriers)
    return (
        build_sensor(config)[0].blocks,
        physics.noise(rng, config),
        physics.qam(rng, config, 64),
        rng,
    )


def plain_block_sums(samples, symbols, length, floor):
    for first in range(0, len(symbols), length):
        x, y = symbols[first : first + length], samples[:, first : first + length]
        energy = np.sum(abs(x) ** 2, axis=0)
        mean = energy[energy > 0].mean() if energy.any() else 1.0
        yield (
            np.sum(np.where(x != 0, y, 0) * x.conj(), axis=1)
            * mean
            / np.maximum(energy, floor * mean)
        )


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("estimator", ["gated", "covariance"])
@pytest.mark.parametrize("unused_share", [0.0, 0.3])
def test_block_sums_match_numpy(size, estimator, unused_share):
    blocks, samples, symbols, rng = build(*size, estimator)
    unused = rng.random(symbols.shape) < unused_share
    symbols[unused], samples[:, unused] = -0.0, np.nan
    assert remove_symbols(samples, symbols, blocks) == health.GOOD
    expected = list(plain_block_sums(samples, symbols, blocks.length, blocks.energy_floor))
    np.testing.assert_allclose(blocks.channel[..., : size[2]], expected, atol=2e-4)
    assert not blocks.channel[..., size[2] :].any()
    assert blocks.frame[0]["n_used"] == np.count_nonzero(symbols)
    assert blocks.frame[0]["sample_energy"] == pytest.approx(np.nansum(abs(samples) ** 2), rel=1e-5)


@pytest.mark.parametrize("size", SIZES)
def test_covariance_matches_numpy(size):
    blocks, samples, symbols, rng = build(*size)
    unused = rng.random(symbols.shape) < 0.2
    symbols[unused], samples[:, unused] = 0, np.inf
    remove_symbols(samples, symbols, blocks)
    found = np.zeros((size[0], size[0]), complex)
    finish_covariance(blocks.covariance_lanes, 1 / np.count_nonzero(symbols), found)
    np.testing.assert_allclose(found, paper.covariance(samples[:, ~unused]), atol=1e-5)


@pytest.mark.parametrize("size", SIZES)
def test_int16_is_read_as_its_values(size):
    blocks, samples, symbols, _ = build(*size)
    integers = np.rint(3000 * samples[..., None].view(np.float32)).astype(np.int16)
    remove_symbols(integers.astype(np.float32).view(np.complex64)[..., 0], symbols, blocks)
    expected = blocks.channel.copy()
    remove_symbols(integers, symbols, blocks)
    np.testing.assert_array_equal(blocks.channel, expected)


def test_block_times_are_centres_of_energy():
    blocks, samples, symbols, _ = build(4, 32, 40)
    symbols[:] = 1
    symbols[:7] = 0
    remove_symbols(samples, symbols, blocks)
    centres, weights = np.array([7, 11.5, 19.5, 27.5]), np.array([1, 8, 8, 8])
    np.testing.assert_allclose(blocks.block_time, centres - np.average(centres, weights=weights))


@pytest.mark.parametrize("size", SIZES)
def test_combining_matches_numpy(size):
    blocks, samples, symbols, rng = build(*size)
    remove_symbols(samples, symbols, blocks)
    steering = rng.standard_normal(size[0]) + 1j * rng.standard_normal(size[0])
    combined = np.ones_like(blocks.channel[:, :1])
    combine_chains(blocks.channel, steering, combined)
    np.testing.assert_allclose(combined[:, 0], steering.conj() @ blocks.channel, atol=1e-3)
