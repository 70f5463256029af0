"""The rows of the radio study: one impairment each, on the drives of the road `city`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._config import Config
from ..simulation import Impairments, Route, Scene
from ..simulation._shared import city
from ._encounters import FADING_DB

_Change = Callable[[Config], Config]


class RadioRow(NamedTuple):
    """`radio` gives the configuration that the tracker is told, from the study's own."""

    impairment: str
    level: str
    scene: Callable[[Config], Scene]
    radio: _Change = lambda config: config
    road: Callable[[Generator], Route] = city
    frames: int = 0  # the fewest in all: drives are added until there are this many


_PERSON = Scene(rcs_dbsm="person", fading_db=FADING_DB)
_LEAKY = replace(_PERSON, leakage_db=30.0)
_VERY_LEAKY = replace(_PERSON, leakage_db=45.0)
_CAR = replace(_LEAKY, rcs_dbsm="car")
_STEADY = Scene(rcs_dbsm="person")  # with no fading, the bound of each frame is known
_STREET = replace(_LEAKY, body="car", roadside_reflectors=30, report_period_s=1.0)


def _with(scene: Scene, **faults: Any) -> Callable[[Config], Scene]:
    """A value may be a function of the configuration, so that a row fits any radio."""

    def scene_for(config: Config) -> Scene:
        values = {name: each(config) if callable(each) else each for name, each in faults.items()}
        return replace(scene, impairments=Impairments(**values))

    return scene_for


def _dc(config: Config) -> list[int]:
    return [config.n_subcarriers // 2]


def _gaps(config: Config) -> list[int]:
    """DC, a notch, and a guard band at either edge."""
    place = np.arange(config.n_subcarriers) / config.n_subcarriers
    gaps = (place < 0.04) | (place >= 0.96) | ((place >= 0.2) & (place < 0.25))
    return np.flatnonzero(gaps).tolist() + _dc(config)


def _two_symbols(config: Config) -> list[int]:
    return [config.n_symbols // 5, config.n_symbols // 2]


def _tones(level_db: float, share: float, off_bin: float = 0.0) -> Callable[[Config], Any]:
    return lambda config: [
        (int(place * config.n_subcarriers) + off_bin, level_db, share) for place in (0.39, 0.7)
    ]


def _one_chain(index: int, value: complex, others: float) -> Callable[[Config], list[complex]]:
    return lambda config: [value if i == index else others for i in range(config.n_rf)]


def _first_two_swapped(config: Config) -> list[int]:
    return [1, 0, *range(2, config.n_rf)] if config.n_rf > 1 else []


def _alternating(config: Config) -> list[int]:
    """Behind Slepian weights this mirrors the angle about the look."""
    return [(-1) ** i for i in range(config.n_rf)]


def _uncalibrated(config: Config) -> list[complex]:
    chains = np.arange(config.n_rf)
    return list(10 ** (np.sin(2.4 * chains) / 10) * np.exp(1j * np.sin(1.7 * chains)))


def _sub_arrays(config: Config) -> Config:
    chain_of = np.arange(config.n_rx) * config.n_rf // config.n_rx
    matrix = (chain_of[:, None] == np.arange(config.n_rf)).astype(float)
    return replace(config, combiner_matrix=matrix / np.linalg.norm(matrix, axis=0))


def _overlapping_beams(config: Config) -> Config:
    """Plain beams, 0.6 of a beam width apart."""
    cycles = 0.6 * (np.arange(config.n_rf) - (config.n_rf - 1) / 2) / config.n_rx
    matrix = np.exp(2j * math.pi * np.outer(np.arange(config.n_rx), cycles))
    return replace(config, combiner_matrix=matrix / math.sqrt(config.n_rx))


def _wide(config: Config) -> Config:
    return replace(config, element_spacing_wavelengths=1.0)


def _digital(config: Config) -> Config:
    return replace(config, n_rx=config.n_rf, combiner="identity", combiner_matrix=None)


def _too_fast(rng: Generator) -> Route:
    return Route([0, 1.5], rng.uniform(-8, 8, 2), [95, 20])


def _too_far(rng: Generator) -> Route:
    return Route([0, 5], rng.uniform(-20, 20, 2), [80, 130])


def _mistake(name: str, impairment: str, level: str) -> tuple[str, RadioRow]:
    return name, RadioRow(impairment, level, _with(_CAR, mistake=name))


RADIO_GROUPS: dict[str, dict[str, RadioRow]] = {
    "sound": {
        "healthy": RadioRow("None", "a car among 30 poles", _with(_STREET), frames=10_000),
        "leakage": RadioRow("Leakage", "45 dB", _with(_VERY_LEAKY)),
        "qam": RadioRow(
            "256-QAM", "a 20 dBsm echo", _with(Scene(modulation="256qam", fading_db=FADING_DB))
        ),
    },
    "grid": {
        "dc_unused": RadioRow(
            "DC unused", "45 dB leakage", _with(_VERY_LEAKY, unused_subcarriers=_dc)
        ),
        "notches": RadioRow(
            "DC, notch and guards", "45 dB leakage", _with(_VERY_LEAKY, unused_subcarriers=_gaps)
        ),
        "empty_symbols": RadioRow(
            "Two empty symbols", "45 dB leakage", _with(_VERY_LEAKY, unused_symbols=_two_symbols)
        ),
        "lent_blocks": RadioRow(
            "Another user's blocks", "30%, 45 dB leakage", _with(_VERY_LEAKY, lent_share=0.3)
        ),
        "comb": RadioRow("Comb pilots", "1 in 4", _with(_LEAKY, comb=4)),
        "staggered": RadioRow("Staggered comb", "1 in 4", _with(_LEAKY, comb=4, staggered=True)),
    },
    "interference": {
        "dc_spike": RadioRow(
            "DC spike", "50 dB", _with(_PERSON, tones=lambda c: [(*_dc(c), 50.0, 1.0)])
        ),
        "tones": RadioRow("Two tones", "50 dB", _with(_PERSON, tones=_tones(50, 1))),
        "fitful_tones": RadioRow(
            "Tones that come and go", "50 dB", _with(_LEAKY, tones=_tones(50, 0.5))
        ),
        "off_bin_tones": RadioRow(
            "Tones between subcarriers", "50 dB", _with(_PERSON, tones=_tones(50, 1, 0.37))
        ),
    },
    "oscillator": {
        "offset": RadioRow("Frequency offset", "2 kHz", _with(_LEAKY, frequency_offset_hz=2e3)),
        "offset_and_walk": RadioRow(
            "Offset and phase walk",
            "2 kHz, 0.03 rad a symbol",
            _with(_LEAKY, frequency_offset_hz=2e3, phase_walk_rad=0.03),
        ),
        "phase_steps": RadioRow("Phase steps", "1 rad a frame", _with(_LEAKY, phase_step_rad=1.0)),
        "timing_drift": RadioRow("Timing drift", "1 ns/s", _with(_LEAKY, timing_drift_ppm=1e-3)),
    },
    "arrays": {
        "sub_arrays": RadioRow("Sub-arrays", "one a chain", _with(_STEADY), _sub_arrays),
        "overlapping": RadioRow(
            "Overlapping beams", "0.6 widths apart", _with(_STEADY), _overlapping_beams
        ),
        "phase_bits": RadioRow("Phase-only weights", "3 bits", _with(_STEADY, phase_bits=3)),
        "codebook": RadioRow(
            "Fixed codebook", "a beam an antenna", _with(_STEADY, codebook_beams=lambda c: c.n_rx)
        ),
        "grating": RadioRow("Grating lobes", "1 λ", _with(_PERSON), _wide),
        "grating_digital": RadioRow(
            "Grating lobes, digital", "1 λ", _with(_CAR), lambda config: _digital(_wide(config))
        ),
        "wrong_spacing": RadioRow(
            "Wrong spacing",
            "10% wider",
            _with(
                replace(_CAR, report_period_s=1.0),
                element_spacing_wavelengths=lambda c: 1.1 * c.element_spacing_wavelengths,
            ),
        ),
    },
    "chains": {
        "dead_chain": RadioRow(
            "Dead chain", "noise only", _with(_CAR, chain_losses_db=_one_chain(0, 200, 0))
        ),
        "silent_chain": RadioRow(
            "Silent chain", "zeros", _with(_CAR, chain_gains=_one_chain(1, 0, 1))
        ),
        "weak_chain": RadioRow(
            "Weak chain", "−25 dB", _with(_CAR, chain_losses_db=_one_chain(0, 25, 0))
        ),
        "inverted_chain": RadioRow(
            "Inverted chains", "the first", _with(_CAR, chain_gains=_one_chain(0, -1, 1))
        ),
        "inverted_chains": RadioRow(
            "Inverted chains", "every other", _with(_CAR, chain_gains=_alternating)
        ),
        "swapped_chains": RadioRow(
            "Swapped chains", "the first two", _with(_CAR, chain_order=_first_two_swapped)
        ),
        "uncalibrated": RadioRow(
            "Uncalibrated chains", "±2 dB, ±1 rad", _with(_CAR, chain_gains=_uncalibrated)
        ),
    },
    "mistakes": {
        "clipping": RadioRow(
            "Clipping", "6 dB over the leakage", _with(_VERY_LEAKY, full_scale_db=51.0)
        ),
        "clipping_oversampled": RadioRow(
            "Clipping, oversampled 2×",
            "6 dB over the leakage",
            _with(_VERY_LEAKY, full_scale_db=51.0, fft_size=lambda c: 2 * c.n_subcarriers),
        ),
        **dict(
            [
                _mistake("fft_order", "FFT order", "samples and symbols"),
                _mistake("fft_order_samples", "FFT order", "samples"),
                _mistake("swapped_iq", "Swapped I and Q", "samples and symbols"),
                _mistake("swapped_iq_samples", "Swapped I and Q", "samples"),
                _mistake("swapped_iq_converter", "Swapped I and Q", "at the converter"),
                _mistake("stale_symbols", "Wrong symbols", "a frame old"),
                _mistake("shifted_symbols", "Wrong symbols", "a symbol late"),
            ]
        ),
        "too_fast": RadioRow("Beyond `max_speed_mps`", "50 m/s", _with(_CAR), road=_too_fast),
        "too_far": RadioRow("Beyond `max_range_m`", "to 130 m", _with(_CAR), road=_too_far),
    },
}
RADIO_ROWS = {name: row for rows in RADIO_GROUPS.values() for name, row in rows.items()}
