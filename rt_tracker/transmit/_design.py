"""Choose an OFDM frame for a radio."""

import math
from typing import Any

import numpy as np

from .. import _checks
from .._config import SPEED_OF_LIGHT_MPS, Config

_SYMBOL_OVER_PREFIX = 8  # at least, so that the prefixes take about a tenth of the time
_PREFIX_MARGIN = 8 / 7  # the front end opens its windows an eighth of a prefix early
_RATE_BIN_MPS = 4.0  # wanted, to set a mover apart from the street
_N_SYMBOLS = (16, 1024)
_LEAKAGE_BINS = 2  # the half width of the leakage's main lobe, under the range taper


def design(
    sample_rate_hz: float,
    bandwidth_hz: float,
    carrier_hz: float,
    n_chains: int,
    max_range_m: float,
    frame_period_s: float,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """`Config` fields for one transmit antenna and a digital array, and the `[waveform]` table."""
    if not 0.1 * sample_rate_hz <= bandwidth_hz <= sample_rate_hz:
        raise ValueError(
            f"the bandwidth must be from a tenth of the sample rate to all of it, "
            f"got {bandwidth_hz:g} and {sample_rate_hz:g} Hz"
        )
    if carrier_hz < bandwidth_hz:
        raise ValueError(f"the carrier must be in hertz, such as 28e9, got {carrier_hz:g}")
    min_range_m = _LEAKAGE_BINS * SPEED_OF_LIGHT_MPS / (2 * bandwidth_hz)
    if min_range_m >= max_range_m:
        raise ValueError(
            f"with a bandwidth of {bandwidth_hz:g} Hz the leakage hides all within "
            f"{min_range_m:.3g} m: raise the bandwidth or the maximum range"
        )
    prefix = math.ceil((2 * max_range_m / SPEED_OF_LIGHT_MPS * sample_rate_hz + 2) * _PREFIX_MARGIN)
    fft_size = _checks.whole(
        "fft_size", max(_power_of_two(_SYMBOL_OVER_PREFIX * prefix), 64), 8, 2**17
    )
    symbol_s, wavelength_m = (fft_size + prefix) / sample_rate_hz, SPEED_OF_LIGHT_MPS / carrier_hz
    wanted = _power_of_two(wavelength_m / (2 * _RATE_BIN_MPS * symbol_s))
    fitting = frame_period_s / symbol_s + 1e-9 if frame_period_s else wanted
    n_symbols = int(np.clip(min(wanted, fitting), *_N_SYMBOLS))
    period = max(round(frame_period_s * sample_rate_hz), n_symbols * (fft_size + prefix))
    settings = {
        "carrier_hz": carrier_hz,
        "subcarrier_spacing_hz": sample_rate_hz / fft_size,
        "n_symbols": n_symbols,
        "n_subcarriers": int(bandwidth_hz / sample_rate_hz * fft_size + 1e-9),
        "n_tx": 1,
        "n_rx": n_chains,
        "n_rf": n_chains,
        "combiner": "identity",
        "element_spacing_wavelengths": Config.element_spacing_wavelengths,
        "min_range_m": round(min_range_m, 2),
        "max_range_m": max_range_m,
        "max_speed_mps": min(Config.max_speed_mps, float(f"{0.2 * wavelength_m / symbol_s:.2g}")),
        "refresh_period_s": period / sample_rate_hz,
        "deadline_s": period / sample_rate_hz,
    }
    return settings, {
        "fft_size": fft_size,
        "prefix_samples": prefix,
        "frame_period_samples": period,
    }


def draw_symbols(n_symbols: int, n_subcarriers: int, seed: int) -> np.ndarray:
    """Random QPSK, on the carrier too: a gap in the band spreads the leakage over every range."""
    quarters = np.random.default_rng(seed).integers(4, size=(n_symbols, n_subcarriers))
    return np.exp(0.5j * np.pi * (quarters + 0.5)).astype(np.complex64)


def _power_of_two(at_least: float) -> int:
    return 2 ** max(math.ceil(math.log2(at_least)), 0)
