"""Receiver noise, far cheaper than drawing each sample.

Fresh Gaussian numbers for one frame take ten times as long as all the rest of it. So each OFDM
symbol of each chain reads a fixed pool of them, from a random place and with a random phase.
"""

import functools

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rt_kernels.runtime.jit import kernel

_POOL_SIZE = 2**20  # two of the reference system's symbols overlap once in a thousand pairs


def chain_noise(rng: Generator, combiner: np.ndarray, shape: tuple[int, int, int]) -> np.ndarray:
    """Uᴴ · (white noise at the antennas), whose covariance is UᴴU."""
    noise, covariance = draw_noise(rng, shape), combiner.conj().T @ combiner
    if np.abs(covariance - np.eye(shape[0])).max() < 1e-6:
        return noise
    powers, directions = np.linalg.eigh(covariance)  # Cholesky fails for a chain that is off
    root = directions * np.sqrt(np.maximum(powers, 0))
    return np.tensordot(root.astype(np.complex64), noise, axes=1)


def draw_noise(rng: Generator, shape: tuple[int, int, int]) -> NDArray[np.complex64]:
    """White circular Gaussian noise of unit power, [chain, symbol, subcarrier]."""
    pool, n_rows = _pool(), shape[0] * shape[1]
    if n_rows * shape[2] > _POOL_SIZE // 2:
        return gaussian(rng, shape)
    starts = rng.integers(0, _POOL_SIZE - shape[2], n_rows)
    phases = np.exp(2j * np.pi * rng.random(n_rows)).astype(np.complex64)
    noise = np.empty((n_rows, shape[2]), np.complex64)
    _read_pool(pool, starts, phases, noise)
    return noise.reshape(shape)


def gaussian(rng: Generator, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """The same noise, with every sample drawn afresh."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32) * np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]


@functools.cache
def _pool() -> NDArray[np.complex64]:
    pool = gaussian(np.random.default_rng(0), (_POOL_SIZE,))
    return pool / np.float32(np.sqrt(np.mean(np.abs(pool) ** 2, dtype=float)))


@kernel
def _read_pool(pool: np.ndarray, starts: np.ndarray, phases: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        row, source, phase = out[i], pool[starts[i] :], phases[i]
        for m in range(row.size):
            row[m] = phase * source[m]
