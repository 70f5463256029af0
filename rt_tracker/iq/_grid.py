"""Where each symbol of a frame lies in the stream, and what is sent there."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._config import MAX_FRAME_SAMPLES, SPEED_OF_LIGHT_MPS, Config
from .._waveform import Waveform, implied_settings, prefix_cycle, symbol_starts

_PERIOD_TOLERANCE = 0.02  # admits the mean of NR's symbol lengths, as well as the normal one


class Timing(NamedTuple):
    """Where one frame lies in the received stream, and how the receiver's clocks are off."""

    sample: int  # the frame's start, as an echo from range zero would arrive
    fraction: float  # and the rest of it: a float alone would coarsen in a long run
    frame_index: int = 0  # which frame of the waveform's symbols it carries
    drift: float = 0.0  # received samples per sent sample, less one
    offset: float = 0.0  # of the carrier, in cycles a sample
    has_nr_phase: bool = False


class Grid:
    """A waveform under a configuration. All lengths are in samples."""

    def __init__(self, config: Config, waveform: Waveform) -> None:
        _check_fit(config, waveform)
        spacing_hz, cycle = (
            config.subcarrier_spacing_hz,
            prefix_cycle(waveform, config.subcarrier_spacing_hz),
        )
        self.fft_size, self.symbols = waveform.fft_size, waveform.symbols
        self.sample_rate_hz = self.fft_size * spacing_hz
        self.starts = symbol_starts(waveform, spacing_hz)  # of the symbols, after their prefixes
        self.prefixes = np.resize(cycle, config.n_symbols)
        self.length = int(self.starts[-1]) + self.fft_size
        self.symbol_length = config.symbol_period_s * self.sample_rate_hz
        is_nr = waveform.prefix_samples == "nr"
        step = int(cycle.sum()) + len(cycle) * self.fft_size if is_nr else 1  # NR's 0.5 ms
        self.period = waveform.frame_period_samples or step * math.ceil(self.length / step)
        if self.period < self.length:
            raise ValueError(
                f"frame_period_samples must hold a frame of {self.length}, got {self.period}: "
                "check prefix_samples, too"
            )
        if config.n_rf * self.length > MAX_FRAME_SAMPLES:
            raise ValueError(f"a frame must be at most {MAX_FRAME_SAMPLES} samples over all chains")
        # TS 38.211, 5.4: the carrier's phase starts afresh after each prefix.
        self.nr_cycles = np.asarray(
            self.starts * (config.carrier_hz / self.sample_rate_hz) % 1, float
        )
        undecided = (False, True) if is_nr else (False,)
        self.nr_phase_choices = {"nr": (True,), "none": (False,)}.get(
            waveform.symbol_phase, undecided
        )
        self.max_delay = 2 * config.max_range_m / SPEED_OF_LIGHT_MPS * self.sample_rate_hz
        self.max_doppler = 2 * config.max_speed_mps / config.wavelength_m / self.sample_rate_hz
        self.bins = np.arange(config.n_subcarriers) - config.n_subcarriers // 2

    def following(self, timing: Timing, count: int = 1) -> Timing:
        """The timing `count` frames later."""
        _, fraction, index, drift, offset, has_nr_phase = timing
        fraction += count * self.period * drift
        whole = round(fraction)
        sample, index = (
            timing.sample + count * self.period + whole,
            (index + count) % len(self.symbols),
        )
        return Timing(sample, fraction - whole, index, drift, offset, has_nr_phase)

    def pulses(self, values: np.ndarray) -> NDArray[np.complex64]:
        """[..., subcarrier] to [..., sample], with no prefix and with the same energy."""
        spectrum = np.zeros((*values.shape[:-1], self.fft_size), np.complex64)
        spectrum[..., self.bins] = values
        return fft.ifft(spectrum, norm="ortho")

    def modulate(self, values: np.ndarray) -> NDArray[np.complex64]:
        """One frame, [..., symbol, subcarrier], as it is on the air: [..., sample]."""
        pulses = self.pulses(values)
        if self.nr_phase_choices == (True,):
            pulses *= np.exp(-2j * np.pi * self.nr_cycles)[:, None].astype(np.complex64)
        symbol = np.repeat(np.arange(len(self.starts)), self.prefixes + self.fft_size)
        return pulses[..., symbol, (np.arange(self.length) - self.starts[symbol]) % self.fft_size]


def _check_fit(config: Config, waveform: Waveform) -> None:
    if not isinstance(config, Config) or not isinstance(waveform, Waveform):
        raise TypeError("expected a Config and a Waveform")
    if waveform.symbols.shape[1:] != (config.n_symbols, config.n_subcarriers):
        raise ValueError(
            f"the symbols are [symbol, subcarrier] = {list(waveform.symbols.shape[1:])}, "
            f"against n_symbols = {config.n_symbols} and n_subcarriers = {config.n_subcarriers}"
        )
    period_s = implied_settings(waveform, config.subcarrier_spacing_hz)["symbol_period_s"]
    if config.n_symbols > 1 and abs(config.symbol_period_s / period_s - 1) > _PERIOD_TOLERANCE:
        raise ValueError(
            f"symbol_period_s is {config.symbol_period_s:g}, but the waveform's fft_size and "
            f"prefix_samples make it {period_s:.9g}"
        )
