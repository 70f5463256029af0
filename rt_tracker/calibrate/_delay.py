"""Find the reflector's echo, wherever the system's delay has put it."""

import warnings
from collections.abc import Iterable

import numpy as np

from .._config import SPEED_OF_LIGHT_MPS, Config
from .._spectra import taper

_PAD = 16  # at which a parabola through three cells finds the peak to a ten-thousandth of a bin
_MAIN_LOBE_BINS = 2  # of the Hann taper
_OVER_NOISE = 20.0  # an echo over the profile's median
_SIDELOBES = 1e-3  # the Hann taper's highest is 31 dB down
_RIVAL = 0.25  # an echo this close to the strongest could as well be the reflector
_LEAKAGE_M = 1.0  # the transmitter's leakage appears within this range
_HINT_BINS = 4  # how far from a given delay the echo is looked for


def delay_profile(responses: Iterable[np.ndarray], n_subcarriers: int) -> np.ndarray:
    """Power against delay over one period 1/Δf, summed over each response's [chain, subcarrier]."""
    power = np.zeros(_PAD * n_subcarriers)
    for response in responses:
        delays = np.fft.ifft(response * taper(n_subcarriers), power.size)
        power += (np.abs(delays) ** 2).sum(axis=0)
    return power


def echo_delay_s(
    config: Config, power: np.ndarray, range_m: float, rough_delay_s: float | None
) -> float:
    """The reflector's apparent delay: its round trip and the system's, modulo 1/Δf."""
    cell_s = 1 / (config.subcarrier_spacing_hz * power.size)
    trip = 2 * range_m / SPEED_OF_LIGHT_MPS / cell_s
    echoes = _echoes(power)
    if rough_delay_s is not None:
        expected = trip + rough_delay_s / cell_s
        echoes = [e for e in echoes if abs(_wrap(e - expected, power.size)) <= _HINT_BINS * _PAD]
    if not echoes:
        where = "" if rough_delay_s is None else " near that delay"
        raise ValueError(
            f"no static echo stands out{where}: point the beam at the reflector, keep it still, "
            "and check the layout with --info"
        )
    chosen = _choose(echoes, power, trip, cell_s)
    before, peak, after = np.log(power.take([chosen - 1, chosen, chosen + 1], mode="wrap"))
    return float(chosen + (before - after) / (2 * (before - 2 * peak + after))) * cell_s


def _echoes(power: np.ndarray) -> list[int]:
    """The cells of the peaks that are neither noise nor sidelobes, the strongest first."""
    floor = max(_OVER_NOISE * float(np.median(power)), _SIDELOBES**2 * power.max())
    is_peak = (power > np.roll(power, 1)) & (power >= np.roll(power, -1)) & (power > floor)
    echoes: list[int] = []
    for cell in sorted(np.flatnonzero(is_peak).tolist(), key=lambda cell: -power[cell]):
        bins = np.abs(_wrap(cell - np.array(echoes, int), power.size)) / _PAD
        skirts = power[echoes] * 2 * _SIDELOBES * (2.5 / np.maximum(bins, _MAIN_LOBE_BINS)) ** 6
        if (power[cell] > skirts).all():
            echoes.append(cell)
    return echoes


def _choose(echoes: list[int], power: np.ndarray, trip: float, cell_s: float) -> int:
    """The strongest echo, unless another lies one round trip behind it: then it is leakage."""

    def delay_ns(cell: int) -> str:
        return f"{_wrap(cell - trip, power.size, early=1 / 8) * cell_s * 1e9:.1f} ns"

    strongest, *others = echoes
    slack = 2 * _LEAKAGE_M / SPEED_OF_LIGHT_MPS / cell_s
    for other in others:
        if -slack - _PAD <= _wrap(other - strongest - trip, power.size) <= _PAD:
            warnings.warn(
                "the strongest echo is taken for the transmitter's leakage; if it is the "
                f"reflector, the delay is {delay_ns(strongest)}: say so with --rough-delay-ns",
                stacklevel=3,
            )
            return other
    for other in others:
        is_leakage = -slack - _PAD <= _wrap(strongest - other - trip, power.size) <= _PAD
        if power[other] > _RIVAL * power[strongest] and not is_leakage:
            raise ValueError(
                f"two echoes could be the reflector, for a delay of {delay_ns(strongest)} or "
                f"{delay_ns(other)}: choose with --rough-delay-ns"
            )
    return strongest


def system_delay_s(config: Config, echo_s: float, range_m: float) -> float:
    """Delays repeat every 1/Δf. Cables only add, but an FFT window may be placed a little late."""
    period_s = 1 / config.subcarrier_spacing_hz
    return float(_wrap(echo_s - 2 * range_m / SPEED_OF_LIGHT_MPS, period_s, early=1 / 8))


def _wrap(value: float | np.ndarray, period: float, early: float = 0.5) -> np.ndarray:
    """Into one period, of which the share `early` lies below zero."""
    return np.mod(value + early * period, period) - early * period
