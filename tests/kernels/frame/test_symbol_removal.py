"""The pass over a frame, and what it feeds, against plain NumPy at odd sizes."""

import numpy as np
import pytest

from rt_kernels.frame.band import TAPERED
from rt_kernels.frame.taps import ENERGY_FLOOR
from rt_tracker import Calibration, Config
from rt_tracker._receiver import Receiver
from tests import physics

SIZES = [(4, 64, 512), (4, 13, 37), (4, 1, 8), (1, 9, 3), (2, 7, 129), (3, 33, 1), (16, 10, 23)]


def reduced(size, unused_share=0.0, junk=np.nan, **fields):
    """A sensor after a frame of noise under 64-QAM, and that frame with zeros where unused."""
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2], **fields)
    rng, receiver = np.random.default_rng(size[2]), Receiver(config)
    samples, symbols = physics.noise(rng, config), physics.qam(rng, config, 64)
    unused = rng.random(symbols.shape) < unused_share
    symbols[unused], samples[:, unused] = -0.0, junk
    assert receiver.reduce(samples, symbols) == 0
    return receiver, np.where(unused, 0, samples), symbols


def plain_blocks(samples, symbols, length, taps=None):
    """channel [block, chain, m] and weights [block, m]."""
    taps, channel, weights = symbols if taps is None else taps, [], []
    for first in range(0, len(symbols), length):
        block = slice(first, first + length)
        energy = np.sum(symbols[block] * taps[block].conj(), axis=0).real
        level = energy[energy > 0].mean() if energy.any() else 1.0
        gain = level / np.maximum(energy, ENERGY_FLOOR * level)
        channel.append(np.sum(samples[:, block] * taps[block].conj(), axis=1) * gain)
        weights.append(energy * gain)
    return np.array(channel), np.array(weights)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("unused_share", [0.0, 0.3])
def test_block_sums(size, unused_share):
    receiver, samples, symbols = reduced(size, unused_share)
    blocks, frame = receiver.sensor.blocks, receiver.sensor.blocks.frame[0]
    channel, weights = plain_blocks(samples, symbols, blocks.length)
    np.testing.assert_allclose(blocks.channel[..., : size[2]], channel, atol=2e-4)
    np.testing.assert_allclose(blocks.weights[:, : size[2]].real, weights, atol=2e-4)
    assert not blocks.channel[..., size[2] :].any()
    assert frame["n_used"] == np.count_nonzero(symbols)
    assert frame["sample_energy"] == pytest.approx(np.sum(abs(samples) ** 2), rel=1e-5)
    assert frame["symbol_energy"] == pytest.approx(np.sum(abs(symbols) ** 2), rel=1e-5)


@pytest.mark.parametrize("size", SIZES)
def test_change_from_block_to_block(size):
    receiver, samples, symbols = reduced(size, 0.3)
    blocks = receiver.sensor.blocks
    channel, weights = plain_blocks(samples, symbols, blocks.length)
    steps = channel[1:] * weights[:-1, None] - channel[:-1] * weights[1:, None]
    expected = np.sum(abs(steps / blocks.levels[1:, None, None]) ** 2, axis=(0, 1))
    np.testing.assert_allclose(blocks.change[: size[2]].real, expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("size", [(4, 64, 512), (3, 21, 203)])
def test_a_strong_mover_under_qam_is_divided_by_its_symbols(size):
    config = Config(n_rf=size[0], n_symbols=size[1], n_subcarriers=size[2])
    receiver, point = Receiver(config), physics.Point(0.0, 30.0, 25.0, 40.0)
    samples, symbols = physics.frame(np.random.default_rng(0), config, [point], 0.0, 16)
    receiver.reduce(samples, symbols)
    blocks = receiver.sensor.blocks
    expected, _ = plain_blocks(samples, symbols, blocks.length, 1 / symbols.conj())
    np.testing.assert_allclose(blocks.channel[..., : size[2]], expected, atol=1e-2)
    assert blocks.frame[0]["noise_gain"] == pytest.approx(np.mean(abs(symbols) ** -2), rel=1e-3)


@pytest.mark.parametrize(
    "size", [size for size in SIZES if size[0] > 1] + [(5, 6, 50), (6, 5, 9), (4, 5, 12)]
)
@pytest.mark.parametrize("unused_share", [0.0, 0.2])
def test_covariance_and_combining(size, unused_share):
    receiver, samples, _ = reduced(size, unused_share, np.inf, estimator="covariance")
    sensor, flat = receiver.sensor, samples.reshape(size[0], -1).astype(complex)
    values, vectors = sensor.music.covariance.diagonal(), sensor.music.vectors
    expected = flat @ flat.conj().T / np.sum(abs(flat) ** 2)
    np.testing.assert_allclose((vectors.T * values) @ vectors.conj(), expected, atol=1e-5)
    combined = sensor.music.steering[0].conj() @ sensor.blocks.channel
    np.testing.assert_allclose(sensor.refiner.channel[:, 0], combined, atol=1e-3)


@pytest.mark.parametrize("size", SIZES)
def test_int16_is_read_as_its_values(size):
    receiver, samples, symbols = reduced(size)
    integers = np.rint(3000 * samples[..., None].view(np.float32)).astype(np.int16)
    receiver.reduce(integers.astype(np.float32).view(np.complex64)[..., 0], symbols)
    expected = receiver.sensor.blocks.channel.copy()
    receiver.reduce(integers, symbols)
    np.testing.assert_allclose(receiver.sensor.blocks.channel, expected, atol=0.02)  # of 10⁴


def test_chains_are_calibrated_and_then_whitened():
    rng, gains = np.random.default_rng(0), np.array([1.3, 0.8j, -1])
    matrix = rng.standard_normal((64, 3)) + 1j * rng.standard_normal((64, 3)) + 1
    fields = {"combiner_matrix": matrix, "calibration": Calibration(tuple(gains))}
    receiver, samples, symbols = reduced((3, 13, 37), **fields)
    channel, _ = plain_blocks(samples, symbols, receiver.sensor.blocks.length)
    gram = matrix.conj().T @ matrix
    colour = np.linalg.cholesky(gram / gram.diagonal().mean())
    expected = np.linalg.solve(colour, channel / gains[:, None]) * np.mean(abs(gains) ** 2) ** 0.5
    np.testing.assert_allclose(receiver.sensor.blocks.channel[..., :37], expected, atol=1e-3)


def test_block_times_are_centres_of_energy():
    receiver, samples, symbols = reduced((4, 32, 40))
    symbols[:] = 1
    symbols[:7] = 0
    receiver.reduce(samples, symbols)
    centres, weights = np.array([7, 11.5, 19.5, 27.5]), np.array([1, 8, 8, 8])
    expected = centres - np.average(centres, weights=weights)
    np.testing.assert_allclose(receiver.sensor.blocks.block_time, expected)


@pytest.mark.parametrize(("first", "last", "comb"), [(0, 202, 1), (11, 170, 1), (5, 197, 3)])
def test_the_band_its_taper_and_its_holes(first, last, comb):
    receiver, samples, _ = reduced((2, 13, 203))
    m = np.arange(203)
    whole = (m >= first) & (m <= last) & ((m - first) % comb == 0)
    used = whole & ((m < 60) | (m > 70))
    receiver.reduce(samples, np.tile(used, (13, 1)).astype(np.complex64))
    band, shape = receiver.sensor.band, receiver.sensor.band.shape[0]
    taper = 2 * np.sin(np.pi * (m - first + 0.5) / (last + 1 - first)) ** 2
    taper *= (m >= first) & (m <= last)
    assert (shape["first"], shape["last"], shape["comb"]) == (first, last, comb)
    np.testing.assert_allclose(band.tapers[TAPERED, :203].real, taper, atol=1e-6)
    assert shape["holes"] == pytest.approx(taper @ whole / (taper @ used) - 1, rel=1e-4)
    _, mean, variance, noise, _ = band.moments[0, TAPERED]
    expected = np.average(m, weights=taper * used)
    assert mean + band.ramp.size // 2 == pytest.approx(expected, rel=1e-5)
    assert variance == pytest.approx(
        np.average((m - expected) ** 2, weights=taper * used), rel=1e-4
    )
    assert noise == pytest.approx(used.sum() * (taper**2 @ used) / (taper @ used) ** 2, rel=1e-4)
