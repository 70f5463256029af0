"""The antenna array: its response, and the weights that steer it."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import eigh_tridiagonal

from rt_kernels.angle.steering import steer_beam, steer_network

from . import _checks
from ._compiling import compiled
from ._config import Config

Weights = NDArray[np.complexfloating[Any, Any]]
_Kernels = tuple[Callable[..., None], Callable[..., None]]


def transmit_weights(config: Config, angle_rad: float, out: Weights | None = None) -> Weights:
    """f, [n_tx]: a unit-norm beam, so that |aᴴ(φ) f|² = n_tx at `angle_rad`.

    Given `out`, a contiguous complex64 or complex128 array, it fills that and allocates nothing.
    """
    sine = math.sin(_checks.angle("angle_rad", angle_rad))
    if out is None:
        return array_response(config, config.n_tx, sine) / math.sqrt(config.n_tx)
    steer = _kernels_for(out, (config.n_tx,))[0]
    steer(math.tau * config.element_spacing_wavelengths * sine, out)
    return out


def receive_weights(config: Config, look_angle_rad: float, out: Weights | None = None) -> Weights:
    """U = D(look)·Ψ, [n_rx, n_rf]. The samples of a frame are Uᴴ · antennas. `out` is as above."""
    sine = math.sin(_checks.angle("look_angle_rad", look_angle_rad))
    if config.combiner == "identity":
        sine = 0.0
    network = _network(config)
    if out is None:
        return array_response(config, config.n_rx, sine)[:, None] * network
    steer = _kernels_for(out, network.shape)[1]
    steer(network, math.tau * config.element_spacing_wavelengths * sine, out)
    return out


def _kernels_for(out: Weights, shape: tuple[int, ...]) -> _Kernels:
    kernels = steering_kernels().get(out.dtype) if isinstance(out, np.ndarray) else None
    if kernels is None:
        kind = out.dtype if isinstance(out, np.ndarray) else type(out).__name__
        raise TypeError(f"out must be a complex64 or complex128 array, got {kind}")
    if out.shape != shape or not out.flags.carray:
        raise ValueError(f"out must be a writable, contiguous array of {shape}, got {out.shape}")
    return kernels


@functools.cache
def steering_kernels() -> dict[np.dtype, _Kernels]:
    """For each type of `out`. A tracker asks for them as it is built, so that no slot has to."""
    return {
        np.dtype(dtype): (
            compiled(steer_beam, 0.0, np.zeros(1, dtype)),
            compiled(steer_network, np.zeros((1, 1), complex), 0.0, np.zeros((1, 1), dtype)),
        )
        for dtype in (np.complex64, np.complex128)
    }


_latest: list[tuple[Config | None, Any]] = [(None, None)]


def _network(config: Config) -> Weights:
    """Ψ as the kernel takes it. Hashing a Config takes longer than steering."""
    known, network = _latest[0]
    if known is not config:
        _latest[0] = config, (network := _build_network(config))
    return network


@functools.lru_cache(maxsize=16)
def _build_network(config: Config) -> Weights:
    return np.ascontiguousarray(fixed_network(config), complex)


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
    if config.combiner == "subarray":
        size = config.n_rx // config.n_rf
        return np.repeat(np.eye(config.n_rf), size, axis=0) / math.sqrt(size)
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
