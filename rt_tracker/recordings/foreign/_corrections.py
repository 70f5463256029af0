"""Bring a raw frame to our conventions: order, sign, precision and unused elements."""

import math
import warnings
from typing import Any

import numpy as np

from ..._config import Config, unambiguous_range_m
from ..._spectra import focus, remove_symbols
from .._frame import Samples
from .._source import RawFrame, Source
from ._layout import Layout
from ._one_way import looks_one_way, retiming

_SAFE_EXPONENT = 40  # of 2: doubles beyond it are rescaled, lest single precision overflow
_N_PROBES = 3


def probe_indices(n_frames: int) -> list[int]:
    """A few early frames, which are cheap to reach even in a compressed file."""
    return list(range(min(n_frames, _N_PROBES)))


class Corrections:
    """Applies a layout to a source's frames."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self._layout = layout
        self._chains = layout.chosen_chains(source.shape[0])
        n_chains = source.shape[0] if self._chains is None else len(self._chains)
        self.shape = (n_chains, *source.shape[1:])
        self.assumed: dict[str, Any] = {}
        self._scale, self._mirror_symbols = 1.0, bool(layout.mirror_symbols)
        self._path_turns: float | None = None  # where a one-way link's strongest path is put
        if max(layout.unused_subcarriers, default=0) >= self.shape[2]:
            raise ValueError(
                f"unused_subcarriers counts from 0 to {self.shape[2] - 1}, "
                f"got {max(layout.unused_subcarriers)}"
            )

    def study(self, source: Source, config: Config) -> None:
        """Settle from the first frames what the options leave open."""
        layout, is_one_way = self._layout, self._layout.one_way
        is_open = (layout.conjugate or layout.swap_iq) and layout.mirror_symbols is None
        indices = probe_indices(len(source.timeline.ordinal))
        probes = [source.read(index) for index in indices if is_open or not source.is_native]
        self._scale = _safe_scale(probes)
        if is_open and source.has_symbols:
            # A receiver that swaps I and Q mirrors the samples alone, a convention mirrors both.
            self._mirror_symbols = self._focus(probes, True) > self._focus(probes, False)
            self.assumed["mirror_symbols"] = self._mirror_symbols
        may_be_one_way = is_one_way is None and self.shape[1] == 1 and not source.has_symbols
        if may_be_one_way and looks_one_way([self._channel(raw) for raw in probes]):
            is_one_way = self.assumed["one_way"] = True
            warnings.warn(
                "the timing jumps between frames, so this is read as a one-way link, on which "
                "range means nothing: confirm with --one-way, or say --no-one-way",
                stacklevel=2,
            )
        if is_one_way:
            middle_m = (config.min_range_m + config.max_range_m) / 2
            self._path_turns = middle_m / unambiguous_range_m(config)

    def apply(self, raw: RawFrame) -> tuple[Samples, Samples, bool]:
        """The samples, the symbols, and whether a used sample is at an integer's full scale."""
        samples = self._pick(raw.samples)
        samples = _single(self._mirror(samples if self._scale == 1 else samples * self._scale))
        if raw.symbols is None:
            symbols = _used_elements(samples)
        else:
            symbols = _single(self._mirror(raw.symbols) if self._mirror_symbols else raw.symbols)
            symbols = _without_blanks(symbols)
        if self._layout.unused_subcarriers:
            symbols = symbols.copy()
            symbols[:, self._layout.unused_subcarriers] = 0
        limited = raw.at_full_scale
        clipped = limited is not None and bool((self._pick(limited) & (symbols != 0)).any())
        if self._layout.subcarrier_order == "fft":
            samples, symbols = np.fft.fftshift(samples, axes=-1), np.fft.fftshift(symbols, axes=-1)
        if self._path_turns is not None:
            samples = samples * retiming(remove_symbols(samples, symbols), self._path_turns)
        return samples, symbols, clipped

    def _channel(self, raw: RawFrame) -> np.ndarray:
        return remove_symbols(*self.apply(raw)[:2])

    def _pick(self, array: np.ndarray) -> np.ndarray:
        return array if self._chains is None else array[self._chains]

    def _mirror(self, values: np.ndarray) -> np.ndarray:
        if self._layout.swap_iq:
            values = 1j * values.conj()
        return values.conj() if self._layout.conjugate else values

    def _focus(self, probes: list[RawFrame], mirror_symbols: bool) -> float:
        self._mirror_symbols = mirror_symbols
        return sum(focus(self._channel(raw)) for raw in probes)


def _safe_scale(probes: list[RawFrame]) -> float:
    """A power of two that brings double-precision samples near 1, if they are far from it."""
    sizes = [np.abs(raw.samples).ravel() for raw in probes if raw.samples.dtype != np.complex64]
    usable = np.concatenate([size[np.isfinite(size) & (size > 0)] for size in sizes] or [[]])
    exponent = math.frexp(np.median(usable))[1] if usable.size else 0
    return 2.0 ** -max(exponent, -1000) if abs(exponent) > _SAFE_EXPONENT else 1.0


def _single(values: np.ndarray) -> Samples:
    return np.require(values, np.complex64, ("C", "A"))


def _used_elements(samples: Samples) -> Samples:
    """Symbols for a frame that has none: 1, but 0 where every chain is blank.

    A frame that is blank all over is a bad frame, and is left for the tracker to flag.
    """
    blank = ~np.isfinite(samples).any(axis=0) | ~samples.any(axis=(0, 1))
    return np.asarray(~blank | blank.all(), np.complex64)


def _without_blanks(symbols: Samples) -> Samples:
    """A subcarrier whose every symbol is NaN carried nothing."""
    blank = np.isnan(symbols).all(axis=0)
    return np.where(blank, np.complex64(0), symbols) if blank.any() and not blank.all() else symbols
