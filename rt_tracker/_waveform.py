"""The `[waveform]` table: how frames lie in a stream of time-domain samples."""

import math
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from . import _checks

SAMPLE_TYPES = {"cf32": "<f4", "cf64": "<f8", "cs16": "<i2", "cs8": "i1"}  # the type of I and of Q

_MAX_SYMBOL_VALUES = 2**26
_NR_BASE_SPACING_HZ = 15e3  # at which 0.5 ms holds 7 symbols
_NR_PREFIX = 144 / 2048  # of a symbol
_NR_EXTRA_S = 1 / 1.92e6  # 16κT_c, by which the first prefix of each 0.5 ms is longer


@dataclass(frozen=True, kw_only=True, eq=False)
class Waveform:
    """What the transmitter sends. docs/sdr.md describes every field."""

    fft_size: int
    prefix_samples: Any  # "nr", a number, or a list that repeats; reads back as "nr" or a tuple
    symbols: Any  # an array or a .npy file; reads back as complex64 [frame, symbol, subcarrier]
    frame_period_samples: int | None = None  # None: frames follow each other with no pause
    start_sample: Any = "leakage"  # or the sample at which the first frame starts
    symbol_phase: str = "auto"  # "nr": each symbol is turned as in TS 38.211, 5.4
    sample_type: str | None = None  # None: by a file's name, and cf32 on a socket
    conjugate: bool = False  # the receiver mirrors the spectrum
    _files: ClassVar[list[Path]]

    def __post_init__(self) -> None:
        self._set("fft_size", _checks.whole("fft_size", self.fft_size, 8, 2**17))
        self._set("prefix_samples", _prefixes(self.prefix_samples, self.fft_size))
        is_path = isinstance(self.symbols, str | os.PathLike)
        self._set("_files", [Path(self.symbols)] if is_path else [])  # no output may replace them
        self._set("symbols", _symbols(self.symbols, self.fft_size))
        if (period := self.frame_period_samples) is not None:
            self._set(
                "frame_period_samples", _checks.whole("frame_period_samples", period, 1, 2**32)
            )
        if isinstance(self.start_sample, str):
            if self.start_sample != "leakage":
                raise ValueError(
                    f"start_sample must be 'leakage' or a number, got {self.start_sample!r}"
                )
        elif not 0 <= _checks.finite("start_sample", self.start_sample) < 2**53:
            raise ValueError(f"start_sample must be from 0 to 2^53, got {self.start_sample!r}")
        _checks.one_of("symbol_phase", self.symbol_phase, ("auto", "nr", "none"))
        if self.sample_type is not None:
            _checks.one_of("sample_type", self.sample_type, SAMPLE_TYPES)
        if not isinstance(self.conjugate, bool):
            raise ValueError(f"conjugate must be true or false, got {self.conjugate!r}")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read the `[waveform]` table of a configuration file."""
        from ._config import read_config_file

        table = read_config_file(Path(path))[1]["waveform"]
        if not table:
            raise ValueError(f"{path}: it has no [waveform] table to describe the raw IQ")
        try:
            return cls._from_table(table)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    def _from_table(cls, table: dict[str, Any]) -> Self:
        try:
            _checks.known_keys(table, [field.name for field in fields(cls)])
            if absent := [
                key for key in ("fft_size", "prefix_samples", "symbols") if key not in table
            ]:
                raise ValueError(f"missing {' and '.join(absent)}")
            return cls(**table)
        except ValueError as error:
            raise ValueError(f"[waveform]: {error}") from None

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)


def prefix_cycle(waveform: Waveform, spacing_hz: float) -> NDArray[np.int64]:
    """The prefixes' lengths, until they repeat."""
    if waveform.prefix_samples != "nr":
        return np.array(waveform.prefix_samples)
    numerology = math.log2(spacing_hz / _NR_BASE_SPACING_HZ)
    if not (-0.5 < numerology < 6.5 and abs(numerology - round(numerology)) < 1e-6):
        raise ValueError(
            "prefix_samples = 'nr' needs a subcarrier_spacing_hz of 15 kHz times a power of two, "
            f"up to 960 kHz, got {spacing_hz:g}"
        )
    cycle = np.full(7 * 2 ** round(numerology), round(_NR_PREFIX * waveform.fft_size))
    cycle[0] += round(_NR_EXTRA_S * waveform.fft_size * spacing_hz)
    return cycle


def symbol_starts(waveform: Waveform, spacing_hz: float) -> NDArray[np.int64]:
    """For each symbol, the samples from the frame's start to the end of its prefix."""
    prefixes = np.resize(prefix_cycle(waveform, spacing_hz), waveform.symbols.shape[1])
    return np.cumsum(prefixes + waveform.fft_size) - waveform.fft_size


def implied_settings(waveform: Waveform, spacing_hz: float) -> dict[str, Any]:
    """The `Config` fields that follow. Uneven symbols get the period that fits them best."""
    spacing_hz = _checks.positive("subcarrier_spacing_hz", spacing_hz)
    starts = symbol_starts(waveform, spacing_hz)
    centred = np.arange(len(starts)) - (len(starts) - 1) / 2
    period = (
        centred @ starts / (centred @ centred) if len(starts) > 1 else starts[0] + waveform.fft_size
    )
    return {
        "n_symbols": len(starts),
        "n_subcarriers": waveform.symbols.shape[2],
        "symbol_period_s": float(period / (waveform.fft_size * spacing_hz)),
    }


def _prefixes(given: Any, fft_size: int) -> str | tuple[int, ...]:
    if isinstance(given, str):
        if given.lower() != "nr":
            raise ValueError(f"prefix_samples must be 'nr', a number or a list, got {given!r}")
        if fft_size % 128:
            raise ValueError(
                f"prefix_samples = 'nr' needs an fft_size that 128 divides: {fft_size}"
            )
        return "nr"
    lengths = given if isinstance(given, list | tuple | np.ndarray) and len(given) else [given]
    return tuple(_checks.whole("prefix_samples", length, 0, fft_size) for length in lengths)


def _symbols(given: Any, fft_size: int) -> NDArray[np.complex64]:
    values = _read_npy(Path(given)) if isinstance(given, str | os.PathLike) else np.asarray(given)
    if values.dtype.kind not in "iufc" or values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            "symbols must be numbers, [symbol, subcarrier] or [frame, symbol, subcarrier], "
            f"got {values.dtype} {values.shape}"
        )
    if values.size > _MAX_SYMBOL_VALUES:
        raise ValueError(f"symbols must hold at most {_MAX_SYMBOL_VALUES} values: {values.shape}")
    if values.shape[-1] > fft_size:
        raise ValueError(f"symbols has {values.shape[-1]} subcarriers, but fft_size is {fft_size}")
    symbols = np.array(values, np.complex64, order="C", ndmin=3)
    if not (np.isfinite(symbols).all() and symbols.any(axis=(1, 2)).all()):
        raise ValueError("symbols must be finite, and no frame of them all zeros")
    return symbols


def _read_npy(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")  # which never unpickles
    except (ValueError, EOFError, SyntaxError) as error:
        raise ValueError(f"symbols: {path} is not a .npy file of numbers: {error}") from None
