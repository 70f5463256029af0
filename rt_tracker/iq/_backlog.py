"""The samples that are kept while there is no lock, for the search to go through."""

import numpy as np

from rt_kernels.runtime.jit import Samples

from ._grid import Grid

_MIN_STARTS = 2**15  # tried at once, where the period is longer than that
_PATIENCE = 8  # searches in vain, after which an unchanged stream is searched less often
_MAX_PASSED = 32  # fillings in a row
_CHANGE = 1.1  # in power: something has been switched on or off


class Backlog:
    """Room for `n_starts` possible starts of a frame, and for the frame after the last of them.

    `stream` has a symbol of zeros before and after, into which a trial's windows may stray.
    """

    def __init__(self, grid: Grid, n_chains: int) -> None:
        self.margin = 2 * grid.fft_size
        self._n_starts = min(grid.period, max(_MIN_STARTS, 2 * grid.length))
        self._needed = grid.length - int(grid.starts[0])  # a frame, less its first prefix
        self._capacity = self._n_starts + self._needed + grid.fft_size
        self.stream = np.full((self._capacity + 2 * self.margin, n_chains), 0, np.complex64)
        self._room = self.stream[self.margin : -self.margin]
        self._n_failures, self._power = 0, 0.0
        self.restart(0)

    @property
    def held(self) -> np.ndarray:
        """[sample, chain], from `position`."""
        return self._room[: self._count]

    @property
    def is_full(self) -> bool:
        return self._count == self._capacity

    @property
    def n_starts(self) -> int:
        """At how many of the held samples a whole frame's first symbol could begin."""
        return min(self._count - self._needed + 1, self._n_starts)

    def restart(self, position: int) -> None:
        """Hold nothing, and expect the sample at `position` next."""
        self.position, self._count = position, 0

    def take(self, block: Samples, position: int) -> None:
        """Add as much of a block as is new and fits."""
        new = block[self.position + self._count - position :][: self._capacity - self._count]
        room = self._room[self._count : self._count + len(new)]
        if new.ndim == 2:
            room[...] = new
        else:
            np.multiply(new, np.float32(2**-15), out=room.view(np.float32).reshape(new.shape))
        self._count += len(new)

    def is_worth_searching(self, is_urgent: bool = False) -> bool:
        """A search takes longer than its samples last, so it is spared while nothing changes."""
        parts = self.held.view(np.float32).ravel()
        with np.errstate(all="ignore"):
            power = float(parts @ parts)
            if not np.isfinite(power):
                parts[~(np.abs(parts) < 1e15)] = 0
        self._room[self._count :] = 0
        is_due = is_urgent or self._n_failures <= _PATIENCE or not self._n_failures % _MAX_PASSED
        if not power or (not is_due and 1 / _CHANGE < self._power / power < _CHANGE):
            return False
        self._power = power
        return True

    def move_on(self) -> None:
        """Give up the starts that were tried."""
        step = self.n_starts
        self._room[: self._count - step] = self._room[step : self._count]
        self.position, self._count = self.position + step, self._count - step
        self._n_failures += 1

    def note_success(self) -> None:
        self._n_failures = 0
