"""Cramér-Rao bounds for one echo of unknown amplitude and phase, in white noise."""

import math

import numpy as np

from .._array import array_response, receive_weights
from .._config import Config, unambiguous_range_m, unambiguous_speed_mps
from ..simulation._shared import Polar


def tone_std_cycles(frame_snr: float, length: int) -> float:
    """The bound on a tone's frequency, in cycles per sample, from the SNR of all its energy."""
    if length < 2:
        return math.inf
    return math.sqrt(6 / (frame_snr * (length**2 - 1))) / (2 * math.pi)


def cramer_rao_std(config: Config, snr: float, angle_rad: float, look_rad: float) -> Polar:
    """The least standard deviations, where `snr` is per sample and after both arrays."""
    return bound_behind(receive_weights(config, look_rad), config, snr, angle_rad)


def bound_behind(weights: np.ndarray, config: Config, snr: float, angle_rad: float) -> Polar:
    """The same for any combiner [n_rx, n_rf], with `snr` as it is once the noise is whitened."""
    frame_snr = snr * config.n_symbols * config.n_subcarriers
    combiner = np.linalg.qr(weights).Q.conj().T
    b = array_response(config, config.n_rx, math.sin(angle_rad))
    slope = 2j * math.pi * config.element_spacing_wavelengths * math.cos(angle_rad)
    seen, change = combiner @ b, combiner @ (slope * np.arange(b.size) * b)
    change -= seen * np.vdot(seen, change) / np.vdot(seen, seen)  # the rest looks like amplitude
    return Polar(
        float(np.linalg.norm(seen) / np.linalg.norm(change)) / math.sqrt(2 * frame_snr),
        unambiguous_range_m(config) * tone_std_cycles(frame_snr, config.n_subcarriers),
        2 * unambiguous_speed_mps(config) * tone_std_cycles(frame_snr, config.n_symbols),
    )
