"""Why a stream gives no frames: read a piece of it in other ways, until the waveform shows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from rt_kernels.runtime.jit import Samples

from .._config import Config
from .._waveform import Waveform
from ._backlog import Backlog
from ._demodulator import Demodulator
from ._front_end import conjugated
from ._grid import Grid, Timing
from ._lock import NOT_FOUND, Lock
from ._sample_types import as_block, plausible_types, sample_bytes
from ._search import Search

_CHAIN_COUNTS = (*range(1, 9), 12, 16)
_MAX_BYTES = 2**27
_STUDIED_SAMPLES = 2**18
_COUNTED = "frames are counted off from start_sample; unless the echoes are merely weak, "
_STANDS_OUT = 30.0  # a matched filter's peak over its mean; noise gets there once in 10¹³ samples
_REPEATS = 18.0  # likewise, for a prefix, which is a small part of a symbol


class Diagnosis(NamedTuple):
    message: str
    is_certain: bool  # the waveform shows under another setting


class Diagnostician:
    """It searches the first chain alone, since it does not trust the number of chains."""

    def __init__(self, config: Config, waveform: Waveform) -> None:
        self._n_chains, self._waveform = config.n_rf, waveform
        self._grid = grid = Grid(config, waveform)
        self._lock = Lock(grid, Demodulator(grid, 1, 0))
        self.n_samples = grid.period + 2 * grid.length
        self.frame_period_s = grid.period / grid.sample_rate_hz
        self.wanted_bytes = min(self.n_samples * 8 * max(2 * config.n_rf, 8), _MAX_BYTES)

    def find(self, block: Samples) -> Timing | None:
        """The earliest path of a frame in the first period of a block."""
        block = block[: self.n_samples, :1]
        block, backlog = (
            conjugated(block) if self._waveform.conjugate else block,
            Backlog(self._grid, 1),
        )
        while True:
            backlog.take(block, 0)
            if backlog.n_starts <= 0:
                return None
            if backlog.is_worth_searching(is_urgent=True) and (found := self._lock.find(backlog)):
                return found[0]
            backlog.move_on()

    def diagnose(self, raw: Any, sample_type: str, position: int | None) -> Diagnosis | None:
        """None if the bytes hold the waveform just as they are read. They start at `position`."""
        block = as_block(raw, sample_type, self._n_chains)
        if block.size and not np.count_nonzero(block):
            return Diagnosis("every sample is zero: check the receiver", False)
        types = plausible_types(raw)
        if sample_type in types and (timing := self.find(block)):
            return None if position is None else self._check_start(timing, position)
        for n_chains in sorted(_CHAIN_COUNTS, key=lambda count: count != self._n_chains):
            for other_type in types:
                piece = raw[: self.n_samples * n_chains * sample_bytes(other_type)]
                if self.find(as_block(piece, other_type, n_chains)):
                    return Diagnosis(self._other_reading(sample_type, other_type, n_chains), True)
        if sample_type not in types:
            return Diagnosis(
                f"the samples look like {types[0]}, not {sample_type}: check sample_type", False
            )
        if self.find(conjugated(block[: self.n_samples])):
            wanted = str(not self._waveform.conjugate).lower()
            return Diagnosis(
                f"the spectrum is mirrored: set conjugate = {wanted} in [waveform]", True
            )
        is_counted = self._waveform.start_sample != "leakage"  # a weak echo needs no more than that
        return Diagnosis(_COUNTED * is_counted + self._describe(block), False)

    def _other_reading(self, sample_type: str, other_type: str, n_chains: int) -> str:
        remedies = [f"n_rf is {self._n_chains}"] if n_chains != self._n_chains else []
        if other_type != sample_type:
            remedies.append(
                f"they are read as {sample_type}: set sample_type = {other_type!r} in [waveform]"
            )
        elif not n_chains % self._n_chains:
            remedies[0] += f" (or the sample rate is {n_chains // self._n_chains} times too high)"
        chains = f"{n_chains} chain{'s' * (n_chains > 1)}"
        return f"the samples hold {chains} of {other_type}, but {', and '.join(remedies)}"

    def _check_start(self, timing: Timing, position: int) -> Diagnosis | None:
        """The earliest path must come within about a prefix after a given start."""
        grid, start = self._grid, self._waveform.start_sample
        if start == "leakage":
            return None
        cycle = grid.period * len(grid.symbols)
        arrival = (
            position + timing.sample + timing.fraction - timing.frame_index * grid.period
        ) % cycle
        if (arrival - start + 1) % cycle <= max(grid.max_delay, grid.prefixes.min()) + 2:
            return None
        message = (
            f"start_sample is {start:g}, but the first frame's earliest path is at {arrival:.1f}"
        )
        return Diagnosis(message, False)

    def _describe(self, block: Samples) -> str:
        """What can be said of a stream in which no whole frame matches."""
        grid, chain = self._grid, block[: min(self.n_samples, 2**22), :1]
        if len(chain) < grid.length:
            return f"there are only {len(chain)} samples, and a frame takes {grid.length}"
        with np.errstate(all="ignore"):
            stream = np.nan_to_num(chain if chain.ndim == 2 else chain[..., 0] + 1j * chain[..., 1])
            if (prefix := self._prefix_between_symbols(stream)) is not None:
                if prefix != grid.prefixes[1]:
                    return (
                        f"single symbols are found, with a prefix of {prefix}: check prefix_samples"
                    )
                return (
                    "the first symbols are found, but no whole frame: check prefix_samples and "
                    "symbols, and that no samples are lost"
                )
            first = max(int(np.abs(stream[:, 0]).argmax()) - _STUDIED_SAMPLES // 2, 0)  # no pause
            size = _repeats_after(stream[first : first + _STUDIED_SAMPLES, 0])
        if size is None:
            return f"{NOT_FOUND}, which look like noise: check the transmitter, cables and gains"
        if size != grid.fft_size:
            return (
                f"the samples look like OFDM with an FFT of {size}, but fft_size is "
                f"{grid.fft_size}: check that, the sample rate and n_rf"
            )
        return (
            "the samples are OFDM of the right size, but do not match the symbols: check that "
            "file, its subcarriers' order, and that both radios share a reference clock"
        )

    def _prefix_between_symbols(self, stream: np.ndarray) -> int | None:
        """The gap from the first symbol to the second, if both stand out."""
        grid, search = self._grid, Search(self._grid)
        if len(grid.starts) < 2 or not grid.symbols[0, :2].any(axis=1).all():
            return None
        segments, size = search.segments(stream), grid.fft_size
        first, second = (search.match(segments, 0, n, 0, len(stream)) for n in (0, 1))
        at = int(first[: len(stream) - 2 * size].argmax()) if len(stream) > 2 * size else 0
        after = second[at + size : at + 2 * size]
        if not after.size:
            return None
        usual = np.median(after) / np.log(2)  # nearby, since most of a stream may be a pause
        return int(after.argmax()) if min(first[at], after.max()) > _STANDS_OUT * usual else None


def _repeats_after(samples: np.ndarray) -> int | None:
    """The lag at which a cyclic prefix makes the samples resemble themselves, if there is one."""
    spectrum = fft.fft(samples.astype(complex) - samples.mean(), 2 * len(samples))
    likeness = np.abs(fft.ifft(np.abs(spectrum) ** 2)[: len(samples) // 4]) ** 2
    usual = np.full(len(likeness), np.inf)  # short lags show only the band's own correlation
    for low in 2 ** np.arange(5, len(likeness).bit_length() - 1):  # bursts resemble less with lag
        usual[low:] = np.median(likeness[low : 4 * low]) / np.log(2)
    lags = np.flatnonzero(likeness > _REPEATS * usual)
    if not lags.size:
        return None
    near = likeness[lags[0] : lags[0] + 8]  # later peaks come from frames that repeat
    return int(lags[0] + near.argmax())
