"""Warn where a file reads without error but its data suggest another layout."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..._config import unambiguous_range_m
from ..._spectra import focus, range_doppler_power, remove_symbols, taper
from .._datatypes import HOW_TO_MAKE_COMPLEX
from .._settings import ASSUMED, DATA
from ._corrections import probe_indices

if TYPE_CHECKING:
    from .._recording import Recording

_CLEAR_ECHO = 30  # the strongest cell over the mean; noise alone stays under about 10
_FINE_PAD = 8  # range oversampling, at which a peak between cells loses only 0.06 dB
_SHARPER = 1.1  # what another subcarrier order must gain on average to be mentioned
_MAX_CELLS = 2**20  # larger frames are not probed: that would hold up the start


def warn_of_likely_misreading(recording: Recording) -> None:
    """Only for foreign files: the recorder's own state everything."""
    if len(recording) and not recording._source.is_native:
        for advice in (*_check_array(recording), *_check_data(recording)):
            warnings.warn(advice, stacklevel=2)


def _check_array(recording: Recording) -> Iterator[str]:
    config, assumed, origins = recording.config, recording._assumed, recording._origins
    is_default_array = all(origins[n] == ASSUMED for n in ("combiner", "n_rx", "combiner_matrix"))
    if is_default_array and config.n_rx > 1 and "look_angle_rad" in assumed:
        yield (
            f"the chains are taken as Slepian beams of {config.n_rx} antennas, looking ahead; "
            "if each chain is one antenna, say --combiner identity"
        )


def _check_data(recording: Recording) -> Iterator[str]:
    config = recording.config
    if config.n_symbols * config.n_subcarriers > _MAX_CELLS:
        return
    frames = [recording[index] for index in probe_indices(len(recording))]
    channels = [remove_symbols(frame.samples, frame.symbols) for frame in frames]
    if not any(frame.samples.imag.any() for frame in frames) and any(map(np.any, channels)):
        yield f"the samples have no imaginary part, so each echo is mirrored: {HOW_TO_MAKE_COMPLEX}"
    if _may_be_transposed(recording, channels):
        yield (
            f"it reads as {config.n_symbols} symbols of only {config.n_subcarriers} subcarriers: "
            "confirm or correct the order with --axes"
        )
    sharpness = [focus(channel) for channel in channels]
    if max(sharpness) > _CLEAR_ECHO:
        clear = [c for c, value in zip(channels, sharpness, strict=True) if value > _CLEAR_ECHO]
        yield from _check_echoes(recording, clear)
    elif recording._source.has_symbols and all(
        focus(remove_symbols(frame.samples, frame.symbols.conj())) > _CLEAR_ECHO for frame in frames
    ):
        yield "the samples match the symbols only when conjugated: try --conjugate or --swap-iq"


def _may_be_transposed(recording: Recording, channels: list[np.ndarray]) -> bool:
    """More symbols than subcarriers is rare in OFDM but usual in FMCW, so the echoes decide.

    Static echoes lie along zero Doppler. With the two axes swapped they lie along zero range.
    """
    config, origins = recording.config, recording._origins
    is_open = "axes" in recording._assumed and origins["n_symbols"] == DATA
    if not is_open or config.n_symbols <= config.n_subcarriers:
        return False
    window = np.outer(taper(config.n_symbols), taper(config.n_subcarriers))
    power = np.sum([range_doppler_power(window * channel, 1) for channel in channels], axis=0)
    static, at_zero_range = (np.max(line[2:-1], initial=0) for line in (power[0], power[:, 0]))
    if max(static, at_zero_range) > _CLEAR_ECHO * np.median(power):
        return bool(at_zero_range > _CLEAR_ECHO * static)
    return ASSUMED in (origins["subcarrier_spacing_hz"], origins["symbol_period_s"])


def _check_echoes(recording: Recording, channels: list[np.ndarray]) -> Iterator[str]:
    config = recording.config
    rows = [_strongest_doppler(channel) for channel in channels]
    gains = [focus(np.fft.fftshift(row, -1), _FINE_PAD) / focus(row, _FINE_PAD) for row in rows]
    if "subcarrier_order" in recording._assumed and min(gains) > 1 and np.mean(gains) > _SHARPER:
        yield "echoes are sharper with the band's halves swapped: try --subcarrier-order fft"
    span_m = unambiguous_range_m(config)
    profiles = [range_doppler_power(row, _FINE_PAD)[0] for row in rows]
    ranges_m = [span_m * profile.argmax() / profile.size for profile in profiles]
    mirrored_m = span_m - np.array(ranges_m)
    is_mirrored = min(ranges_m) > config.max_range_m and mirrored_m.min() > config.min_range_m
    if is_mirrored and config.calibration is None:
        yield (
            f"the strongest echo is at {ranges_m[0]:.3g} m, beyond max_range_m = "
            f"{config.max_range_m:g}: raise that, calibrate a cable delay, or if it should be at "
            f"{mirrored_m[0]:.3g} m try --conjugate or --swap-iq"
        )


def _strongest_doppler(channel: np.ndarray) -> np.ndarray:
    """[chain, 1, subcarrier]: the Doppler bin that holds the most energy."""
    dopplers = np.fft.fft(channel, axis=1)
    return dopplers[:, [(np.abs(dopplers) ** 2).sum(axis=(0, 2)).argmax()]]
