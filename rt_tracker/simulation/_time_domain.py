"""A frame the long way: waveforms at every antenna, sampled and demodulated.

It checks the frequency-domain model, and holds what that leaves out: interference between
subcarriers from Doppler, and between symbols from an echo that outlasts the cyclic prefix.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from .._config import Config
from .._grid import symbol_starts_s
from ._channel import Complexes, Leak, Paths
from ._noise import gaussian
from ._route import Floats


def receive(
    config: Config,
    paths: Paths,
    beams: Complexes,
    combiner: Complexes,
    symbols: NDArray[np.complex64],
    rng: Generator | None,
    leak: Leak | None = None,
    time_s: float = 0.0,
) -> NDArray[np.complex64]:
    """[chain, n, m], from `symbols` [stream, n, m]. With no `rng` there is no noise."""
    instants_s = symbol_starts_s(config, time_s)[:, None] + _window_s(config)
    shape = (config.n_rx, *instants_s.shape)
    antennas = np.zeros(shape, np.complex64) if rng is None else gaussian(rng, shape)
    echoes = [
        (amplitude, step_out ** np.arange(config.n_tx), step_in ** np.arange(config.n_rx), *rest)
        for amplitude, step_out, step_in, *rest in zip(*paths, strict=True)
    ]
    if leak is not None:
        echoes.append((1, *leak, 0.0))
    for amplitude, departure, arrival, delay_s, doppler_hz in echoes:
        radiated = _mixed(beams, _waveforms(config, symbols, delay_s))
        at_target = _mixed(departure.conj(), radiated)
        # A path's phase is given for the middle of the first symbol.
        doppler = np.exp(2j * math.pi * doppler_hz * (instants_s - instants_s[0].mean()))
        antennas += _mixed(arrival[:, None], (amplitude * doppler * at_target)[None])
    return fft.fft(_mixed(combiner.conj().T, antennas), norm="ortho")


def _mixed(matrix: Complexes, signals: np.ndarray) -> NDArray[np.complex64]:
    """matrix · signals, for signals [input, n, i]."""
    return np.tensordot(matrix.astype(np.complex64), signals.astype(np.complex64, copy=False), 1)


def _window_s(config: Config) -> Floats:
    """From a symbol's start: the receiver skips the prefix, then takes M samples."""
    prefix_s = config.symbol_period_s - 1 / config.subcarrier_spacing_hz
    sample_rate_hz = config.n_subcarriers * config.subcarrier_spacing_hz
    return prefix_s + np.arange(config.n_subcarriers, dtype=np.float64) / sample_rate_hz


def _waveforms(config: Config, symbols: NDArray[np.complex64], delay_s: float) -> Complexes:
    """s(t − τ) for each stream at the sampling instants, exactly, for any τ.

    s(t) = Σ ζ[n, m] · rect((t − nT₀)/T₀) · exp(j2π m Δf (t − T_cp − nT₀)) / √M
    """
    period_s, n_symbols = config.symbol_period_s, config.n_symbols
    frequency_hz = config.subcarrier_spacing_hz * np.arange(config.n_subcarriers)
    # How many symbols earlier each of a window's samples was sent: 0 while the prefix lasts.
    lags = -np.floor((_window_s(config) - delay_s) / period_s + 1e-12).astype(int)
    waveforms = np.zeros(symbols.shape, complex)
    for lag in np.unique(lags[lags < n_symbols]):
        ramp = np.exp(-2j * math.pi * frequency_hz * (delay_s - lag * period_s))
        pulses = fft.ifft(symbols[:, : n_symbols - lag] * ramp, norm="ortho")
        waveforms[:, lag:, lags == lag] = pulses[..., lags == lag]
    return waveforms
