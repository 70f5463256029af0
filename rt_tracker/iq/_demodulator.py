"""One frame from samples to subcarriers, as its blocks arrive."""

import numpy as np

from rt_kernels.runtime.jit import Complex64, Samples, aligned_zeros
from rt_kernels.runtime.simd import WIDTH

from .._compiling import compiled, pinned
from .._fft import plan_demodulation
from . import _kernels
from ._grid import Grid, Timing

_GROUP_BYTES = 2**17  # the windows and their spectra then stay in the smallest L2 cache
_NEGLIGIBLE_OFFSET = 1e-4  # in subcarriers: its interference between them is 75 dB down


class Demodulator:
    """`aim` at a frame, then `feed` blocks until `samples` is complete.

    Samples go from a block straight into the FFT's input, so no block is kept. Each window opens
    `backoff` samples early, and a phase ramp takes that out again with the fraction of a sample.
    """

    def __init__(self, grid: Grid, n_chains: int, backoff: int) -> None:
        self._grid, self._backoff = grid, backoff
        _, self._n_symbols, n_subcarriers = grid.symbols.shape
        self._group = _group_size(self._n_symbols, 8 * n_chains * grid.fft_size)
        shape = (self._group, n_chains, grid.fft_size)
        self.samples = aligned_zeros((n_chains, self._n_symbols, n_subcarriers), np.complex64)
        self._windows, spectra = (aligned_zeros(shape, np.complex64) for _ in range(2))
        self._transform = plan_demodulation(self._windows, spectra)
        self._buffers = buffers = pinned(
            _kernels.Buffers(
                starts=grid.starts,
                nr_cycles=grid.nr_cycles,
                first=np.zeros(self._n_symbols, np.int64),
                lead=np.zeros(self._n_symbols),
                cycles=np.zeros(self._n_symbols),
                windows=self._windows,
                spectra=spectra,
                ramp=aligned_zeros((n_subcarriers + WIDTH,), np.complex64),
                samples=self.samples,
            )
        )
        self._place = compiled(_kernels.place_windows, buffers, 0.0, 0.0, 0.0, False, 0)
        floats, integers = np.zeros((2, 2), np.complex64), np.zeros((2, 2, 2), np.int16)
        self._gather_floats = compiled(_kernels.gather_floats, buffers, floats, 0, 0)
        self._gather_integers = compiled(_kernels.gather_integers, buffers, integers, 0, 0)
        self._level = compiled(_kernels.converter_level, buffers)
        self._pick = compiled(_kernels.pick_subcarriers, buffers, 0)
        self._unturn = np.ones(grid.fft_size, np.complex64)
        self._unturned_offset = 0.0
        self.peak = 0.0  # of I and Q, where an integer's full scale is 1
        self.aim(Timing(0, 0.0))

    def aim(self, timing: Timing) -> None:
        """Begin a frame. It takes the samples of the stream from `begin` up to `end`."""
        sample, fraction, _, drift, offset, has_nr_phase = self.timing = timing
        begin, end = self._place(
            self._buffers, fraction, drift, offset, has_nr_phase, self._backoff
        )
        self.begin, self.end = sample + begin, sample + end
        self._symbol, self.clipped = 0, False
        if abs(offset - self._unturned_offset) * self._grid.fft_size > _NEGLIGIBLE_OFFSET:
            is_negligible = abs(offset) * self._grid.fft_size < _NEGLIGIBLE_OFFSET
            self._unturned_offset = 0.0 if is_negligible else offset
            self._unturn[:] = np.exp(-2j * np.pi * offset * np.arange(self._grid.fft_size))

    def feed(self, block: Samples, position: int) -> bool:
        """Take what the frame needs from a block at `position`, and say whether it is complete.

        The block is C-contiguous: complex64 [sample, chain], or int16 [sample, chain, I/Q].
        """
        gather = self._gather_floats if block.ndim == 2 else self._gather_integers
        buffers, at = self._buffers, position - self.timing.sample
        for symbol in range(self._symbol, self._n_symbols, self._group):
            is_complete, is_limited = gather(buffers, block, at, symbol)
            if is_limited:
                self.clipped = True
            if not is_complete:
                self._symbol = symbol
                return False
            if not symbol:
                self.peak, is_limited = self._level(buffers)
                self.clipped |= is_limited
            if self._unturned_offset:
                with np.errstate(all="ignore"):
                    self._windows *= self._unturn
            self._transform()
            self._pick(buffers, symbol)
        self._symbol = self._n_symbols
        return True

    def demodulate(self, timing: Timing, block: Samples, position: int) -> Complex64:
        """A frame that lies within one block."""
        self.aim(timing)
        self.feed(block, position)
        return self.samples

    def correct(self, timing: Timing) -> None:
        """Turn the complete frame as if it had been aimed with this better timing."""
        grid, old = self._grid, self.timing
        late = timing.sample - old.sample + timing.fraction - old.fraction
        leads = late + (timing.drift - old.drift) * grid.starts
        phases = (timing.offset - old.offset) * grid.starts
        phases -= (timing.has_nr_phase - old.has_nr_phase) * grid.nr_cycles
        cycles = np.outer(leads / grid.fft_size, grid.bins) - phases[:, None]
        radians = (2 * np.pi * cycles).astype(np.float32)
        with np.errstate(all="ignore"):
            self.samples *= np.cos(radians) + 1j * np.sin(radians)
        self.timing = timing


def _group_size(n_symbols: int, symbol_bytes: int) -> int:
    """The size that wastes least on a last group that is not full, and then the largest."""
    most = min(max(_GROUP_BYTES // symbol_bytes, 1), n_symbols)
    return min(range(most, most // 2, -1), key=lambda size: -n_symbols % size)
