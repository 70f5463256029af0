"""The paper's channel: the radar equation, and what both arrays do to each echo."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from .._array import array_response
from .._config import SPEED_OF_LIGHT_MPS, Config
from ._route import Floats
from ._scene import Scene

Complexes = NDArray[np.complex128]


class Paths(NamedTuple):
    """H(t, τ) = Σ amplitude · b(arrival) · aᴴ(departure) · δ(τ − delay) · exp(j2π doppler t).

    A direction is held as its phase step from one element to the next, so a[i] = departureⁱ.
    """

    amplitude: Complexes  # [path], in units of the noise's RMS, with all of the transmit power
    departure: NDArray[np.complex64]
    arrival: NDArray[np.complex64]
    delay_s: Floats
    doppler_hz: Floats


class Leak(NamedTuple):
    """The transmitter's leakage. It is in the near field, so it looks like no direction."""

    departure: Complexes  # [n_tx]
    arrival: Complexes  # [n_rx], in units of the noise's RMS
    delay_s: float


def noise_power_w(config: Config, scene: Scene) -> float:
    """N₀·M·Δf."""
    return scene.noise_density_w_per_hz * config.n_subcarriers * config.subcarrier_spacing_hz


def element_snr(config: Config, scene: Scene, range_m: ArrayLike, rcs_dbsm: ArrayLike) -> Floats:
    """P·|h|² over the noise, with |h|² = λ²σ / ((4π)³d⁴): the SNR per sample with no arrays."""
    rcs_m2 = 10 ** (np.asarray(rcs_dbsm) / 10)
    distance_m = np.maximum(range_m, config.wavelength_m)
    gain = config.wavelength_m**2 * rcs_m2 / ((4 * math.pi) ** 3 * distance_m**4)
    return scene.tx_power_w * gain / noise_power_w(config, scene)


def echo_paths(config: Config, scene: Scene, points: Floats) -> Paths:
    """One path for each row of (angle_rad, range_m, range_rate_mps, rcs_dbsm)."""
    angle_rad, range_m, range_rate_mps, rcs_dbsm = points.T
    carrier_phase = np.exp(-4j * math.pi * range_m / config.wavelength_m)
    step = phase_step(config, np.sin(angle_rad))
    return Paths(
        amplitude=np.sqrt(element_snr(config, scene, range_m, rcs_dbsm)) * carrier_phase,
        departure=step,
        arrival=step,
        delay_s=2 * range_m / SPEED_OF_LIGHT_MPS,
        doppler_hz=-2 * range_rate_mps / config.wavelength_m,
    )


def phase_step(config: Config, sine: Floats) -> NDArray[np.complex64]:
    """exp(j2π (d/λ) sin φ)."""
    return np.exp(2j * math.pi * config.element_spacing_wavelengths * sine).astype(np.complex64)


def faded(rng: Generator, fading_db: float, count: int) -> Floats:
    """Amplitudes whose power is log-normal with a mean of one: the cross-sections are means."""
    spread = fading_db * math.log(10) / 10
    return np.sqrt(rng.lognormal(-(spread**2) / 2, spread, count))


def joined(parts: list[Paths]) -> Paths:
    """All of the paths as one set."""
    if len(parts) == 1:
        return parts[0]
    return Paths(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def transmit_beams(config: Config, angles_rad: ArrayLike) -> Complexes:
    """f(φ̂ₖ)/√K, [n_tx, stream]: the served users share the power equally."""
    responses = array_response(config, config.n_tx, np.sin(angles_rad))
    return responses.T / math.sqrt(responses.size)


def nearest_beam_rad(sine: float, n_beams: int) -> float:
    """Of beams evenly spaced in sin φ."""
    beam = min(max(math.floor((sine + 1) * n_beams / 2), 0), n_beams - 1)
    return math.asin((2 * beam + 1) / n_beams - 1)


def beam_gain(
    config: Config, beam_rad: ArrayLike, user_rad: ArrayLike, true_spacing: float | None = None
) -> Floats:
    """|aᴴ(φ) f(φ̂)|² / n_tx: 1 for a perfectly aimed beam."""
    spacing = config.element_spacing_wavelengths
    cycles = (true_spacing or spacing) * np.sin(user_rad) - spacing * np.sin(beam_rad)
    cycles -= np.round(cycles)
    return (np.sinc(config.n_tx * cycles) / np.sinc(cycles)) ** 2


def half_beam(config: Config) -> float:
    """In sin φ, the most by which a DFT codebook's best beam is off. Capped for tiny arrays."""
    return min(1 / (2 * config.n_tx * config.element_spacing_wavelengths), 0.1)
