"""The hardware on either side of the channel, in the order in which a signal meets it.

grid ─► phase shifters ─► (channel) ─► chains ─► oscillator ─► tones ─► converter ─► driver
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from .._config import Config
from .._grid import symbol_starts_s
from ._channel import Complexes, nearest_beam_rad
from ._impairments import Impairments, check_against
from ._route import Floats

Grid = NDArray[np.complex64]  # [..., symbol, subcarrier]

_BLOCK_SUBCARRIERS = 12  # NR's resource block


class Radio:
    """Applies `faults`. With none, every method returns what it was given."""

    def __init__(self, config: Config, faults: Impairments, rng: Generator) -> None:
        check_against(faults, config)
        self._config, self._faults, self._rng = config, faults, rng
        self._fft_size = faults.fft_size or config.n_subcarriers
        self._bins = np.arange(config.n_subcarriers) - config.n_subcarriers // 2
        self._sent = _sent_elements(config, faults)
        self._tone_gains = np.exp(2j * math.pi * rng.random((len(faults.tones), config.n_rf)))
        self._previous_symbols: Grid | None = None
        self._walk_rad, self._walk_s = 0.0, 0.0

    def steered_rad(self, angle_rad: float) -> float:
        """Where a beam goes when it is asked to go to `angle_rad`."""
        n_beams = self._faults.codebook_beams
        return angle_rad if n_beams is None else nearest_beam_rad(math.sin(angle_rad), n_beams)

    def realised(self, weights: Complexes) -> Complexes:
        """What phase shifters make of `weights` [antenna, port]. Each port keeps its power."""
        if self._faults.phase_bits is None:
            return weights
        step_rad = 2 * math.pi / 2**self._faults.phase_bits
        shifters = (weights != 0) * np.exp(1j * step_rad * np.round(np.angle(weights) / step_rad))
        return shifters * np.linalg.norm(weights, axis=0) / np.linalg.norm(shifters, axis=0)

    def transmitted(self, symbols: Grid) -> Grid:
        """`symbols` [stream, n, m], without the elements on which nothing is sent."""
        return symbols if self._sent.all() else symbols * self._sent

    def received(self, samples: Grid, time_s: float) -> Grid:
        """The demodulator's output [chain, n, m], for a frame that starts at `time_s`."""
        faults = self._faults
        if faults.timing_drift_ppm:
            samples = samples * self._drift(time_s)
        if faults.chain_gains:
            samples = samples * np.array(faults.chain_gains, np.complex64)[:, None, None]
        if faults.chain_order:
            samples = samples[list(faults.chain_order)]
        turns = bool(faults.frequency_offset_hz or faults.phase_walk_rad or faults.phase_step_rad)
        mirrors = faults.mistake == "swapped_iq_converter"
        if not (turns or mirrors or faults.tones or faults.full_scale_db is not None):
            return samples

        wave = self._modulated(samples)
        if turns:
            wave *= _phasors(self._oscillator_rad(time_s))
        self._add_tones(wave, time_s)
        if faults.full_scale_db is not None:
            rail = 10 ** (faults.full_scale_db / 20) / math.sqrt(2)
            np.clip(wave.view(np.float32), -rail, rail, out=wave.view(np.float32))
        return self._demodulated(_swap_iq(wave) if mirrors else wave)

    def handed_over(self, samples: Grid, symbols: Grid) -> tuple[Grid, Grid]:
        """The samples and the symbols [n, m] as the driver gives them to the tracker."""
        faults = self._faults
        if faults.lent_share:
            blocks = np.arange(self._config.n_subcarriers) // _BLOCK_SUBCARRIERS
            symbols = symbols * (self._rng.random(blocks[-1] + 1) >= faults.lent_share)[blocks]
        match faults.mistake:
            case "fft_order":
                return fft.ifftshift(samples, -1), fft.ifftshift(symbols, -1)
            case "fft_order_samples":
                return fft.ifftshift(samples, -1), symbols
            case "swapped_iq":
                return _swap_iq(samples), _swap_iq(symbols)
            case "swapped_iq_samples":
                return _swap_iq(samples), symbols
            case "shifted_symbols":
                return samples, np.roll(symbols, 1, axis=0)
            case "stale_symbols":
                stale, self._previous_symbols = self._previous_symbols, symbols
                return samples, symbols[::-1, ::-1].copy() if stale is None else stale
        return samples, symbols

    def _modulated(self, samples: Grid) -> Grid:
        """The converter's samples of each symbol, with the power that a subcarrier has."""
        spectrum = np.zeros((*samples.shape[:2], self._fft_size), np.complex64)
        below = self._config.n_subcarriers // 2
        spectrum[..., : samples.shape[2] - below] = samples[..., below:]
        spectrum[..., self._fft_size - below :] = samples[..., :below]
        return fft.ifft(spectrum, norm="forward", overwrite_x=True) / math.sqrt(samples.shape[2])

    def _demodulated(self, wave: Grid) -> Grid:
        spectrum = fft.fft(wave, norm="forward", overwrite_x=True)
        return spectrum.take(self._bins, axis=-1) * math.sqrt(self._bins.size)

    def _instants_s(self, time_s: float) -> Floats:
        """[n, i]: of the converter's samples, in the frame that starts at `time_s`."""
        sample_s = 1 / (self._fft_size * self._config.subcarrier_spacing_hz)
        starts_s = time_s + symbol_starts_s(self._config, time_s)
        return starts_s[:, None] + sample_s * np.arange(self._fft_size)

    def _drift(self, time_s: float) -> Grid:
        """[n, m]: a late sampling clock is a delay at baseband, and leaves the carrier alone."""
        delay_s = 1e-6 * self._faults.timing_drift_ppm * self._instants_s(time_s)[:, 0]
        cycles = np.outer(delay_s, self._bins * self._config.subcarrier_spacing_hz)
        return _phasors(-2 * math.pi * cycles)

    def _oscillator_rad(self, time_s: float) -> Floats:
        """[n, i]. The phase also moves within a symbol, so the subcarriers interfere."""
        faults, rng, instants_s = self._faults, self._rng, self._instants_s(time_s)
        phase_rad = 2 * math.pi * faults.frequency_offset_hz * instants_s
        if faults.phase_walk_rad:
            steps_s = np.abs(np.diff(instants_s.ravel(), prepend=self._walk_s))
            steps_rad = faults.phase_walk_rad * np.sqrt(steps_s / self._config.symbol_period_s)
            walk_rad = self._walk_rad + np.cumsum(steps_rad * rng.standard_normal(steps_s.size))
            self._walk_rad, self._walk_s = walk_rad[-1], instants_s[-1, -1]
            phase_rad += walk_rad.reshape(phase_rad.shape)
        if faults.phase_step_rad:
            phase_rad[rng.integers(1, max(len(phase_rad), 2)) :] += faults.phase_step_rad
        return phase_rad

    def _add_tones(self, wave: Grid, time_s: float) -> None:
        """Each is a steady carrier, which has its own phase on each chain and knows no prefix."""
        config = self._config
        for gains, (subcarrier, level_db, share) in zip(
            self._tone_gains, self._faults.tones, strict=True
        ):
            if self._rng.random() < share:
                tone_hz = (subcarrier - config.n_subcarriers // 2) * config.subcarrier_spacing_hz
                amplitudes = gains * 10 ** (level_db / 20) / math.sqrt(config.n_subcarriers)
                carrier = _phasors(2 * math.pi * tone_hz * self._instants_s(time_s))
                wave += amplitudes.astype(np.complex64)[:, None, None] * carrier


def _sent_elements(config: Config, faults: Impairments) -> NDArray[np.bool_]:
    n, m = np.indices((config.n_symbols, config.n_subcarriers))
    sent = (m - faults.staggered * n) % faults.comb == 0
    sent[list(faults.unused_symbols)] = sent[:, list(faults.unused_subcarriers)] = False
    return sent


def _phasors(phase_rad: Floats) -> Grid:
    """exp(j · phase), in single precision once the whole turns are out."""
    turns = phase_rad / (2 * math.pi)
    rest_rad = (2 * math.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(rest_rad), np.sin(rest_rad)], axis=-1).view(np.complex64)[..., 0]


def _swap_iq(values: Grid) -> Grid:
    return 1j * values.conj()
