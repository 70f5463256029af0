"""Range-Doppler transforms in plain NumPy, for looking at a frame away from the real-time path."""

import numpy as np


def remove_symbols(samples: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """samples · symbols*, [chain, symbol, subcarrier], with zero where unused or not finite."""
    with np.errstate(all="ignore"):
        channel = samples.astype(complex) * symbols.conj()
    return np.where(np.isfinite(channel), channel, 0)


def taper(length: int) -> np.ndarray:
    """A Hann taper with no zero ends, which keeps leakage and other reflectors out of an echo."""
    return np.hanning(length + 2)[1:-1]


def range_doppler_power(channel: np.ndarray, range_pad: int) -> np.ndarray:
    """[Doppler, delay] in FFT order, summed over the chains."""
    _, n_symbols, n_subcarriers = channel.shape
    power = np.zeros((n_symbols, range_pad * n_subcarriers))
    for chain in channel:
        delays = np.fft.ifft(chain, power.shape[1], axis=1, norm="forward")
        power += np.abs(np.fft.fft(delays, axis=0)) ** 2
    return power


def focus(channel: np.ndarray, range_pad: int = 2) -> float:
    """The strongest cell over the mean cell: large if the frame follows the echo model."""
    power = range_doppler_power(channel, range_pad)
    return float(power.max() / power.mean()) if power.any() else 0.0
