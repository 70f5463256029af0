"""A frame as the OFDM demodulator delivers it, straight from the paper's sampled model.

y[n, m] = Σ_streams ζ[n, m] Σ_paths coupling · exp(j2π(n T₀ ν − m Δf τ)) + noise
"""

import cmath
import math

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from numpy.typing import NDArray

from rt_kernels.runtime.jit import inline, kernel

from .._config import Config
from ._channel import Complexes, Paths, couplings
from ._noise import draw_noise

_NEGLIGIBLE = 1e-4  # an echo's energy over a whole frame, against one sample of noise


def receive(
    config: Config,
    paths: Paths,
    beams: Complexes,
    combiner: Complexes,
    symbols: NDArray[np.complex64],
    rng: Generator | None,
) -> NDArray[np.complex64]:
    """[chain, n, m], from `symbols` [stream, n, m]. With no `rng` there is no noise."""
    shape = (config.n_rf, config.n_symbols, config.n_subcarriers)
    samples = np.zeros(shape, np.complex64) if rng is None else _noise(rng, combiner, shape)
    coupling = couplings(paths, beams, combiner)
    coupling[np.abs(coupling) ** 2 * symbols[0].size < _NEGLIGIBLE] = 0
    ramps = _phase_ramps(-config.subcarrier_spacing_hz * paths.delay_s, shape[2])
    turns = _phase_ramps(config.symbol_period_s * paths.doppler_hz, shape[1])
    scratch = np.empty((2, 2, shape[2]), np.float32)
    moves = paths.doppler_hz != 0
    sent, received = symbols.view(np.float32), samples.view(np.float32)
    _add_echoes(coupling.astype(np.complex64), moves, turns, ramps, sent, scratch, received)
    return samples


def _noise(rng: Generator, combiner: Complexes, shape: tuple[int, int, int]) -> ndarray:
    """Uᴴ · (white noise at the antennas), whose covariance is UᴴU."""
    noise, covariance = draw_noise(rng, shape), combiner.conj().T @ combiner
    if np.abs(covariance - np.eye(shape[0])).max() < 1e-6:
        return noise
    return np.tensordot(np.linalg.cholesky(covariance).astype(np.complex64), noise, axes=1)


def _phase_ramps(cycles_per_step: ndarray, length: int) -> ndarray:
    """exp(j2π · i · cycles_per_step[path]) as [path, (real, imaginary), i], which vectorises."""
    ramps = np.empty((cycles_per_step.size, 2, length), np.float32)
    _fill_ramps(cycles_per_step, ramps)
    return ramps


@kernel
def _fill_ramps(cycles_per_step: ndarray, out: ndarray) -> None:
    for p in range(out.shape[0]):
        value, step = 1 + 0j, cmath.exp(2j * math.pi * cycles_per_step[p])
        for i in range(out.shape[2]):
            out[p, 0, i], out[p, 1, i] = value.real, value.imag
            value *= step


@inline
def _add_scaled(weight: complex, ramp: ndarray, out: ndarray) -> None:
    """out += weight · ramp."""
    for m in range(out.shape[1]):
        real, imag = ramp[0, m], ramp[1, m]
        out[0, m] = out[0, m] + weight.real * real - weight.imag * imag
        out[1, m] = out[1, m] + weight.real * imag + weight.imag * real


@inline
def _add_modulated(response: ndarray, symbols: ndarray, out: ndarray) -> None:
    """out += response · symbols, where those two alternate real and imaginary parts."""
    for m in range(response.shape[1]):
        real, imag = symbols[2 * m], symbols[2 * m + 1]
        out[2 * m] += response[0, m] * real - response[1, m] * imag
        out[2 * m + 1] += response[0, m] * imag + response[1, m] * real


@inline
def _copy(source: ndarray, out: ndarray) -> None:
    for part in range(2):
        for m in range(out.shape[1]):
            out[part, m] = source[part, m]


@kernel
def _add_echoes(
    coupling: ndarray,
    moves: ndarray,
    turns: ndarray,
    ramps: ndarray,
    symbols: ndarray,
    scratch: ndarray,
    samples: ndarray,
) -> None:
    """Static paths are the same on every symbol, so they are summed only once."""
    n_paths, n_streams, n_chains = coupling.shape
    static, response = scratch[0], scratch[1]
    for stream in range(n_streams):
        for chain in range(n_chains):
            weights = coupling[:, stream, chain]
            static[:] = 0
            for p in range(n_paths):
                if weights[p] != 0 and not moves[p]:
                    _add_scaled(weights[p], ramps[p], static)
            for n in range(samples.shape[1]):
                _copy(static, response)
                for p in range(n_paths):
                    if weights[p] != 0 and moves[p]:
                        turn = complex(turns[p, 0, n], turns[p, 1, n])
                        _add_scaled(weights[p] * turn, ramps[p], response)
                _add_modulated(response, symbols[stream, n], samples[chain, n])
