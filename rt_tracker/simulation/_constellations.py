"""Random data symbols."""

import functools
import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rt_kernels.runtime.jit import kernel

MODULATIONS = {"qpsk": 4, "16qam": 16, "64qam": 64, "256qam": 256}


def draw_symbols(rng: Generator, modulation: str, shape: tuple[int, ...]) -> NDArray[np.complex64]:
    """Equally likely points of a square constellation of unit mean power."""
    count = math.prod(shape)
    octets = rng.bit_generator.random_raw((count + 7) // 8).view(np.uint8)[:count]
    symbols = np.empty(count, np.complex64)
    _look_up(_point_of_octet(modulation), octets, symbols)
    return symbols.reshape(shape)


@kernel
def _look_up(table: np.ndarray, octets: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = table[octets[i]]


@functools.cache
def _point_of_octet(modulation: str) -> NDArray[np.complex64]:
    side = math.isqrt(MODULATIONS[modulation])
    levels = np.arange(1 - side, side, 2)
    points = (levels[:, None] + 1j * levels).ravel()
    return np.resize(points / np.sqrt(np.mean(np.abs(points) ** 2)), 256).astype(np.complex64)
