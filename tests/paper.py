"""The paper's estimator, transcribed into plain NumPy and SciPy."""

import numpy as np
import scipy.fft
import scipy.linalg

from .physics import C, antennas, combiner


def covariance(samples):
    y = samples.reshape(len(samples), -1)
    return y @ y.conj().T / y.shape[1]


def beam_space(config, look_rad, angles_rad):
    """Uᴴb(φ), [angle, chain]."""
    return antennas(config, angles_rad[:, None]) @ combiner(config, look_rad).conj()


def music(covariance_matrix, responses):
    """The index of the peak of ‖Uᴴb‖²/‖EₙᴴUᴴb‖²."""
    noise_space = scipy.linalg.eigh(covariance_matrix)[1][:, :-1]
    leak = np.sum(abs(responses @ noise_space.conj()) ** 2, axis=1)
    return np.argmax(np.sum(abs(responses) ** 2, axis=1) / leak)


def combine(samples, response):
    """y' = bᴴU y/(bᴴUUᴴb)."""
    weights = (response.conj() / np.vdot(response, response)).astype(samples.dtype)
    return np.tensordot(weights, samples, 1)


def range_and_rate(config, combined, symbols, padding):
    """The peak of |Σ y' ζ* exp(−j2π(nT₀ν − mΔfτ))| on a grid `padding` times finer than a bin."""
    n_doppler, n_delay = padding * config.n_symbols, padding * config.n_subcarriers
    over_n = scipy.fft.fft(combined * symbols.conj(), n_doppler, axis=0)
    surface = abs(scipy.fft.ifft(over_n, n_delay, axis=1))
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    doppler_hz = scipy.fft.fftfreq(n_doppler, config.symbol_period_s)[row]
    delay_s = column / (n_delay * config.subcarrier_spacing_hz)
    return C * delay_s / 2, -doppler_hz * C / config.carrier_hz / 2


def estimate(config, samples, symbols, angles_rad, responses, padding=2):
    """(angle, range, range rate). `responses` is `beam_space` of `angles_rad`."""
    best = music(covariance(samples), responses)
    combined = combine(samples, responses[best])
    return angles_rad[best], *range_and_rate(config, combined, symbols, padding)
