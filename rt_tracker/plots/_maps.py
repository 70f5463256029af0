"""A frame's range-Doppler map, range profile and MUSIC spectrum, in plain NumPy."""

import numpy as np

from .._array import array_response, receive_weights
from .._config import SPEED_OF_LIGHT_MPS, Config, unambiguous_range_m, unambiguous_speed_mps
from .._results import Result
from .._spectra import remove_symbols, taper
from ..recordings import Frame

_N_RATES = 129
_N_ANGLES = 1441
_RANGE_PAD = 4
_MIN_DOPPLER_BINS = 4  # shown on either side, so that a peak's shape can be seen
_SLEPIAN_VIEW = 6.0  # to either side of the look, in beam widths for each two chains
_WALKING_MPS = 1.4
_FLOOR = 1e-12


def calibrated_channel(config: Config, frame: Frame) -> np.ndarray:
    """[chain, symbol, subcarrier], with the symbols and the radio's own response removed."""
    channel = remove_symbols(frame.samples, frame.symbols)
    if config.calibration is None:
        return channel
    gains = np.array(config.calibration.chain_gains)[:, None, None]
    return channel / gains / _delay_phasors(config, config.calibration.delay_s)


def range_doppler_map(config: Config, channel: np.ndarray) -> tuple[np.ndarray, ...]:
    """Ranges, range rates, and the power [rate, range] in dB below the strongest cell."""
    top_mps = max(config.max_speed_mps, _MIN_DOPPLER_BINS * _rate_bin_mps(config))
    rates_mps = np.linspace(-1, 1, _N_RATES) * min(top_mps, unambiguous_speed_mps(config))
    ranges_m, power = _power_map(config, channel, rates_mps)
    return ranges_m, rates_mps, _decibels(power)


def range_profile(config: Config, channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ranges, and the power at each: the most at any range rate within the limit."""
    if shows_movers_alone(config):
        weights = taper(config.n_symbols)
        channel = channel - (weights / weights.sum() @ channel)[:, None]
    either_way = int(config.max_speed_mps / _rate_bin_mps(config) + 0.5) * (config.n_symbols > 1)
    rates_mps = np.arange(-either_way, either_way + 1) * _rate_bin_mps(config)
    ranges_m, power = _power_map(config, channel, rates_mps)
    return ranges_m, power.max(axis=0)


def shows_movers_alone(config: Config) -> bool:
    """Whether a frame is long enough to take out what stands still, and keep someone who walks."""
    return config.n_symbols > 1 and _rate_bin_mps(config) < _WALKING_MPS / 2


def _rate_bin_mps(config: Config) -> float:
    return config.wavelength_m / (2 * config.frame_duration_s)


def _power_map(
    config: Config, channel: np.ndarray, rates_mps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ranges, and the power [rate, range] summed over the chains."""
    n_delays = _RANGE_PAD * config.n_subcarriers
    ranges_m = np.arange(n_delays) * unambiguous_range_m(config) / n_delays
    n_shown = max(int((ranges_m <= config.max_range_m).sum()), 2)
    rows = (_doppler_phasors(config, rates_mps).conj() * taper(config.n_symbols)) @ channel
    cells = np.fft.ifft(rows * taper(config.n_subcarriers), n_delays)[..., :n_shown]
    return ranges_m[:n_shown], (np.abs(cells) ** 2).sum(axis=0)


def music_spectrum(
    config: Config, channel: np.ndarray, frame: Frame, result: Result
) -> tuple[np.ndarray, np.ndarray]:
    """Angles, and ‖a‖²/‖Eₙᴴa‖² in dB, for the echo that was detected or else the whole frame."""
    look_rad = np.nan_to_num(frame.slot.look_angle_rad)
    applied = receive_weights(config, look_rad) if frame.weights is None else frame.weights
    weights, colour = np.linalg.qr(np.nan_to_num(applied))
    snapshots = channel.reshape(config.n_rf, -1)
    if result.detected and config.estimator == "gated":
        delay = _delay_phasors(config, 2 * result.range_m / SPEED_OF_LIGHT_MPS)
        doppler = _doppler_phasors(config, np.nan_to_num(np.array([result.range_rate_mps])))
        snapshots = (channel @ delay.conj()) @ doppler.conj().T
    snapshots = np.linalg.pinv(colour.conj().T) @ snapshots  # with white noise
    noise_space = np.linalg.eigh(snapshots @ snapshots.conj().T).eigenvectors[:, :-1]
    angles_rad = _angles_in_view(config, look_rad)
    antennas = array_response(config, config.n_rx, np.sin(angles_rad))
    manifold = antennas @ weights.conj()
    off_signal = (np.abs(manifold @ noise_space.conj()) ** 2).sum(axis=1)
    norms = (np.abs(manifold) ** 2).sum(axis=1)
    return angles_rad, _decibels(norms / (off_signal + _FLOOR * norms.max()))


def _angles_in_view(config: Config, look_angle_rad: float) -> np.ndarray:
    reach = 2.0
    if config.combiner != "identity":
        reach = _SLEPIAN_VIEW * config.n_rf / (4 * config.n_rx * config.element_spacing_wavelengths)
    edges = np.clip(np.sin(look_angle_rad) + np.array([-reach, reach]), -1, 1)
    return np.linspace(np.arcsin(edges[0]), np.arcsin(edges[1]), _N_ANGLES)


def _delay_phasors(config: Config, delay_s: float) -> np.ndarray:
    return np.exp(
        -2j * np.pi * np.arange(config.n_subcarriers) * config.subcarrier_spacing_hz * delay_s
    )


def _doppler_phasors(config: Config, rates_mps: np.ndarray) -> np.ndarray:
    """[rate, symbol]."""
    times_s = np.arange(config.n_symbols) * config.symbol_period_s
    return np.exp(2j * np.pi * np.outer(-2 * rates_mps / config.wavelength_m, times_s))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power / (power.max() or 1) + _FLOOR)
