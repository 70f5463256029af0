"""The antenna array: its response, and the weights that steer it."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh_tridiagonal

from . import _checks
from ._config import Config


def transmit_weights(config: Config, angle_rad: float) -> NDArray[np.complex128]:
    """f, [n_tx]: a unit-norm beam, so that |aᴴ(φ) f|² = n_tx at `angle_rad`."""
    sine = math.sin(_checks.angle("angle_rad", angle_rad))
    return array_response(config, config.n_tx, sine) / math.sqrt(config.n_tx)


def receive_weights(config: Config, look_angle_rad: float) -> NDArray[np.complex128]:
    """U = D(look)·Ψ, [n_rx, n_rf]. The samples of a frame are Uᴴ · antennas."""
    sine = math.sin(_checks.angle("look_angle_rad", look_angle_rad))
    if config.combiner == "identity":
        sine = 0.0
    return array_response(config, config.n_rx, sine)[:, None] * fixed_network(config)


def array_response(config: Config, n_elements: int, sine: ArrayLike) -> NDArray[np.complex128]:
    """exp(+j2π (d/λ) i sin φ) for element i, which is the last axis."""
    phase = 2 * np.pi * config.element_spacing_wavelengths * np.asarray(sine, dtype=float)
    return np.exp(1j * phase[..., None] * np.arange(n_elements))


def fixed_network(config: Config) -> NDArray[np.inexact]:
    """Ψ, [n_rx, n_rf]: the combiner as it is when it looks at broadside."""
    if config.combiner_matrix is not None:
        return np.array(config.combiner_matrix)
    if config.combiner == "identity" or config.n_rx == 1:
        return np.eye(config.n_rx)
    return _slepian(config.n_rx, time_bandwidth(config), config.n_rf)


def time_bandwidth(config: Config) -> float:
    """Half the Slepian passband, in beam widths."""
    return config.time_bandwidth or min(config.n_rf, config.n_rx - 1) / 2


@functools.lru_cache(maxsize=16)
def _slepian(length: int, time_bandwidth: float, count: int) -> NDArray[np.float64]:
    """The first Slepian sequences as orthonormal columns, signed as SciPy's `dpss` signs them.

    They are the leading eigenvectors of Slepian's tridiagonal matrix. Importing scipy.signal
    for `dpss` itself would take half of the start-up budget.
    """
    i = np.arange(length)
    from_centre = (length - 1) / 2 - i
    _, vectors = eigh_tridiagonal(
        from_centre**2 * np.cos(2 * np.pi * time_bandwidth / length),
        i[1:] * (length - i[1:]) / 2,
        select="i",
        select_range=(length - count, length - 1),
    )
    sequences = np.ascontiguousarray(vectors[:, ::-1])
    for order, sequence in enumerate(sequences.T):
        first_lobe = sequence[sequence**2 >= (1 - 1e-9) / length][0]
        sequence *= np.sign(first_lobe if order % 2 else sequence.sum()) or 1.0
    sequences.flags.writeable = False
    return sequences
