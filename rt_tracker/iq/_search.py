"""Find a frame in a stream, knowing only what was sent."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from rt_kernels.runtime.jit import Complex64

from ._grid import Grid, Timing

_N_PROBES = 4  # symbols of a frame that are matched; half as many if there are many frames
_MANY_FRAMES = 16
_SEGMENT = 4  # the length of the FFTs that correlate, in symbols


class Search:
    """Matches a few symbols of each frame, and adds the powers.

    So it needs no phase to hold from one symbol to the next, and works under a carrier offset.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, self._size = grid, _SEGMENT * grid.fft_size
        count = _N_PROBES if len(grid.symbols) <= _MANY_FRAMES else _N_PROBES // 2
        self._probes = []  # for each frame of the waveform, its symbols to match
        for symbols in grid.symbols:
            used = np.flatnonzero(symbols.any(axis=1))
            self._probes.append(np.unique(used[np.linspace(0, len(used) - 1, count).astype(int)]))

    def strongest(self, stream: Complex64, first: int, count: int) -> Timing:
        """The best of `count` starts from sample `first` of [sample, chain]. It may be noise."""
        segments, best, best_score = self.segments(stream), Timing(first, 0.0), 0.0
        for index, probes in enumerate(self._probes):
            lags = first + self._grid.starts[probes]
            score = np.mean(
                [
                    self.match(segments, index, n, lag, count)
                    for n, lag in zip(probes, lags, strict=True)
                ],
                axis=0,
            )
            if score.max() > best_score:
                best, best_score = Timing(first + int(score.argmax()), 0.0, index), score.max()
        return best

    def segments(self, stream: Complex64) -> Complex64:
        """The spectra of overlapping pieces of the stream, [chain, piece, bin], at a safe scale."""
        hop = self._size - self._grid.fft_size
        padded = np.zeros((stream.shape[1], len(stream) + self._size), np.complex64)
        padded[:, : len(stream)] = stream.T
        parts = padded.view(np.float32)
        parts /= max(parts.max(), -parts.min(), np.float32(1e-30))
        return fft.fft(sliding_window_view(padded, self._size, axis=1)[:, ::hop])

    def match(
        self, segments: Complex64, index: int, symbol: int, lag: int, count: int
    ) -> np.ndarray:
        """The power of one symbol's matched filter over all chains, at `count` lags from `lag`."""
        hop, pulse = (
            self._size - self._grid.fft_size,
            self._grid.pulses(self._grid.symbols[index, symbol]),
        )
        template = fft.fft(pulse / np.linalg.norm(pulse), self._size).conj()
        needed = segments[:, lag // hop : (lag + count - 1) // hop + 1]
        output = fft.ifft(needed * template, overwrite_x=True)[..., :hop]
        return (output.real**2 + output.imag**2).sum(axis=0).ravel()[lag % hop :][:count]
