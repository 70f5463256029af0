"""OFDM on the air, from the equations: every sample is s(t − τ) evaluated where it falls."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import tomli_w

from rt_tracker import Config
from rt_tracker.iq import Waveform

C = 299_792_458.0
CAR = (50.0, 18.0, 0.3, 10.0)  # range_m, rate_mps, angle_rad, dB over the noise per sample


@dataclass
class Air:
    """NR's numerology at 120 kHz unless `prefixes` says otherwise, with a digital array."""

    fft_size: int = 256
    n_subcarriers: int = 204
    n_symbols: int = 28
    n_chains: int = 4
    prefixes: Any = "nr"
    period: int = 15360
    cycle: int = 1
    carrier_hz: float = 28e9
    spacing_hz: float = 120e3
    nr_phase: bool = False
    start: float = 1000.0
    leakage_db: float | None = 30.0
    echoes: list = field(default_factory=lambda: [CAR])
    drift: float = 0.0
    offset_hz: float = 0.0
    table: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rate_hz = self.fft_size * self.spacing_hz
        shape = (self.cycle, self.n_symbols, self.n_subcarriers)
        self.symbols = np.exp(0.5j * np.pi * np.random.default_rng(1).integers(4, size=shape))
        lengths = self.prefixes
        if lengths == "nr":  # TS 38.211, 5.3.1, in units of T_c
            mu, per_sample = round(np.log2(self.spacing_hz / 15e3)), 480e3 * 4096 / self.rate_hz
            lengths = [
                (144 * 64 / 2**mu + 16 * 64 * (n == 0)) / per_sample for n in range(7 * 2**mu)
            ]
        self.lengths = np.resize(lengths, self.n_symbols).astype(int)
        self.ends = np.cumsum(self.lengths + self.fft_size)
        self.bins = np.arange(self.n_subcarriers) - self.n_subcarriers // 2

    def settings(self):
        return {
            "carrier_hz": self.carrier_hz,
            "subcarrier_spacing_hz": self.spacing_hz,
            "n_tx": 1,
            "n_rx": self.n_chains,
            "n_rf": self.n_chains,
            "combiner": "identity",
            "min_range_m": 10.0,
            "max_range_m": 85.0,
        }

    def waveform_table(self):
        sizes = {"fft_size": self.fft_size, "frame_period_samples": self.period}
        return sizes | {"prefix_samples": self.prefixes} | self.table

    def config(self):
        period_s = (self.fft_size + self.lengths[1:].mean()) / self.rate_hz
        sizes = {"n_symbols": self.n_symbols, "n_subcarriers": self.n_subcarriers}
        return Config(**self.settings(), **sizes, symbol_period_s=period_s)

    def waveform(self):
        return Waveform(**self.waveform_table(), symbols=self.symbols)

    def save(self, folder, table=(), **changes):
        """Write radio.toml and its symbols."""
        np.save(folder / "symbols.npy", self.symbols[0] if self.cycle == 1 else self.symbols)
        waveform = self.waveform_table() | {"symbols": "symbols.npy"} | dict(table)
        (folder / "radio.toml").write_text(
            tomli_w.dumps(self.settings() | changes | {"waveform": waveform})
        )
        return folder / "radio.toml"

    def stream(self, n_frames, seed=0):
        """[sample, chain], with noise of unit power, ending soon after the last frame."""
        count = (
            int((self.start + (n_frames - 1) * self.period + self.ends[-1]) * (1 + self.drift)) + 8
        )
        rng = np.random.default_rng(seed)
        out = rng.standard_normal((count, self.n_chains, 2), np.float32).view(np.complex64)[..., 0]
        out *= 0.5**0.5
        chains = np.arange(self.n_chains)
        paths = [
            (r, v, 10 ** (db / 20) * np.exp(1j * np.pi * chains * np.sin(a)))
            for r, v, a, db in self.echoes
        ]
        if self.leakage_db is not None:
            paths.append((0.0, 0.0, 10 ** (self.leakage_db / 20) * np.exp(2j * chains**2)))
        for frame in range(n_frames):
            for range_m, rate_mps, response in paths:
                sent = self.start + frame * self.period
                at, pulse = self._frame(
                    frame, sent + 2 * self.range_at(range_m, rate_mps, sent) / C * self.rate_hz
                )
                hertz = self.offset_hz - 2 * rate_mps * self.carrier_hz / C
                pulse = pulse * np.exp(2j * np.pi * hertz * at / self.rate_hz)
                out[at[at < count]] += np.outer(pulse[at < count], response)
        return out

    def range_at(self, range_m, rate_mps, sample):
        return range_m + rate_mps * sample / self.rate_hz

    def _frame(self, frame, arrival):
        """The receiver's samples that fall within a frame, and their values."""
        stretch = 1 + self.drift
        at = np.arange(
            np.ceil(arrival * stretch), np.ceil((arrival + self.ends[-1]) * stretch)
        ).astype(int)
        within = at / stretch - arrival
        n = np.minimum(np.searchsorted(self.ends, within + 1e-9), self.n_symbols - 1)
        since = within - (self.ends[n] - self.fft_size)  # the end of its symbol's prefix
        whole = np.round(since).astype(int)
        # Each symbol takes the fraction of a sample at its middle, which drift hardly changes.
        fraction = (since - whole)[
            np.searchsorted(n, np.arange(self.n_symbols)) + self.fft_size // 2
        ]
        whole = np.round(since - fraction[n]).astype(int)
        spectrum = np.zeros((self.n_symbols, self.fft_size), complex)
        ramps = np.exp(2j * np.pi * np.outer(fraction, self.bins) / self.fft_size)
        spectrum[:, self.bins] = self.symbols[frame % self.cycle] * ramps
        if self.nr_phase:
            spectrum *= np.exp(
                -2j * np.pi * self.carrier_hz * (self.ends - self.fft_size) / self.rate_hz
            )[:, None]
        return at, np.fft.ifft(spectrum, norm="ortho")[n, whole % self.fft_size]

    def demodulated(self, stream, frame):
        """[chain, symbol, subcarrier] by plain NumPy, for a whole-numbered start and no drift."""
        first = int(self.start) + frame * self.period + self.ends - self.fft_size
        windows = stream[first[:, None] + np.arange(self.fft_size)]
        spectra = np.fft.fft(windows, axis=1, norm="ortho")[:, self.bins]
        return np.ascontiguousarray(spectra.transpose(2, 0, 1), np.complex64)


def as_int16(stream, scale=100):
    pairs = stream.view(np.float32).reshape(*stream.shape, 2)
    return np.clip(np.rint(pairs * scale), -32768, 32767).astype(np.int16)
