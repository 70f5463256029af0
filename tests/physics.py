"""Frames and bounds written straight from the equations, independent of the product's simulator."""

from typing import NamedTuple

import numpy as np
from scipy.signal.windows import dpss

C = 299_792_458.0


class Point(NamedTuple):
    angle_rad: float
    range_m: float
    rate_mps: float
    snr_db: float  # per sample, summed over the chains


def qam(rng, config, order=4):
    side = round(order**0.5)
    levels = (2 * np.arange(side) - side + 1) / np.sqrt(2 * (order - 1) / 3)
    parts = levels[rng.integers(side, size=(config.n_symbols, config.n_subcarriers, 2))]
    return parts.astype(np.float32).view(np.complex64)[..., 0]


def antennas(config, angle_rad):
    spacing = config.element_spacing_wavelengths
    return np.exp(2j * np.pi * spacing * np.arange(config.n_rx) * np.sin(angle_rad))


def combiner(config, look_rad):
    if config.combiner == "identity":
        return np.eye(config.n_rx)
    if config.combiner_matrix is not None:
        network = np.array(config.combiner_matrix)
    else:
        network = _slepian(config.n_rx, config.time_bandwidth or config.n_rf / 2, config.n_rf)
    return antennas(config, look_rad)[:, None] * network


def _slepian(*args, known={}):  # noqa: B006
    if args not in known:
        known[args] = dpss(*args, norm=2).T
    return known[args]


def noise(rng, config):
    shape = (config.n_rf, config.n_symbols, config.n_subcarriers, 2)
    return (rng.standard_normal(shape, np.float32) * np.float32(0.5**0.5)).view(np.complex64)[
        ..., 0
    ]


def echo(config, point, look_rad, symbols, phase=0.0):
    chains = combiner(config, look_rad).conj().T @ antennas(config, point.angle_rad)
    chains *= 10 ** (point.snr_db / 20) * np.exp(1j * phase) / np.linalg.norm(chains)
    doppler_hz = -2 * point.rate_mps * config.carrier_hz / C
    delay_s = 2 * point.range_m / C
    over_n = np.exp(2j * np.pi * np.arange(config.n_symbols) * config.symbol_period_s * doppler_hz)
    frequencies = np.arange(config.n_subcarriers) * config.subcarrier_spacing_hz
    over_m = np.exp(-2j * np.pi * frequencies * delay_s)
    grid = over_n.astype(np.complex64)[:, None] * over_m.astype(np.complex64) * symbols
    return chains.astype(np.complex64)[:, None, None] * grid


def frame(rng, config, points, look_rad, order=4):
    """(samples, symbols), in noise of unit variance."""
    symbols = qam(rng, config, order)
    samples = noise(rng, config)
    for point in points:
        samples += echo(config, point, look_rad, symbols, rng.uniform(0, 2 * np.pi))
    return samples, symbols


def cramer_rao(config, point, look_rad):
    """The least deviations of angle, range and range rate, for an unknown complex amplitude."""
    snr = 10 ** (point.snr_db / 10) * config.n_symbols * config.n_subcarriers
    weights = combiner(config, look_rad).conj().T
    response = weights @ antennas(config, point.angle_rad)
    slope = (weights @ antennas(config, point.angle_rad + 1e-7) - response) / 1e-7
    power = np.vdot(response, response).real
    sharpness = np.vdot(slope, slope).real / power - abs(np.vdot(response, slope) / power) ** 2
    per_metre = 4 * np.pi * config.subcarrier_spacing_hz / C
    per_mps = 4 * np.pi * config.symbol_period_s * config.carrier_hz / C
    information = [
        sharpness,
        per_metre**2 * (config.n_subcarriers**2 - 1) / 12,
        per_mps**2 * (config.n_symbols**2 - 1) / 12,
    ]
    return 1 / np.sqrt(2 * snr * np.array(information))


def random_point(rng, config, snr_db, off_beam=0.015):
    """A point off every grid, and a look angle within `off_beam` of it in sin φ."""
    angle = rng.uniform(-1.0, 1.0)
    range_m = rng.uniform(config.min_range_m, config.max_range_m)
    point = Point(angle, range_m, rng.uniform(-1, 1) * config.max_speed_mps, snr_db)
    return point, np.arcsin(np.sin(angle) + rng.uniform(-off_beam, off_beam))


def errors(measurement, point):
    found = measurement.angle_rad, measurement.range_m, measurement.range_rate_mps
    return np.subtract(found, point[:3])


def deviations(measurement):
    return np.array(
        [measurement.angle_std_rad, measurement.range_std_m, measurement.range_rate_std_mps]
    )
