"""Frames that are counted off from a given `start_sample`, with no leakage to go by."""

import warnings

from ._demodulator import Demodulator
from ._grid import Grid, Timing
from ._paths import find_paths

_TRIALS = 16  # frames tried in a row for NR's phase, and then one in as many


class FixedStart:
    """Where the waveform leaves NR's phase open, the first frame that has an echo decides it."""

    def __init__(self, grid: Grid, demodulator: Demodulator) -> None:
        self._grid, self._demodulator = grid, demodulator
        self._has_nr_phase = grid.nr_phase_choices[0]
        self._is_decided = len(grid.nr_phase_choices) == 1
        self._n_frames = 0

    def first(self, start: float) -> Timing:
        """The timing of the stream's first frame."""
        return Timing(round(start), start - round(start), has_nr_phase=self._has_nr_phase)

    def follow(self) -> Timing:
        """The timing of the frame after the demodulator's complete one."""
        if not self._is_decided and (self._n_frames < _TRIALS or not self._n_frames % _TRIALS):
            self._decide()
        self._n_frames += 1
        return self._grid.following(self._demodulator.timing)

    def _decide(self) -> None:
        grid, demodulator = self._grid, self._demodulator
        paths = find_paths(grid, demodulator.samples, grid.symbols[demodulator.timing.frame_index])
        if paths is None:
            return
        self._is_decided, self._has_nr_phase = True, paths.has_nr_phase
        if paths.has_nr_phase:
            demodulator.correct(demodulator.timing._replace(has_nr_phase=True))
        cycles = abs((grid.nr_cycles[-1] - grid.nr_cycles[-2:][0] + 0.5) % 1 - 0.5)
        if 1e-6 < cycles < 2 * grid.max_doppler * grid.symbol_length:
            guess = "nr" if paths.has_nr_phase else "none"
            message = (
                "at this carrier NR's phase of each symbol could pass for a range rate, so "
                f"symbol_phase = {guess!r} is a guess: state it in [waveform]"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
