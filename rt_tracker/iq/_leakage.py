"""Measure the transmitter's leakage in a frame that is timed to within a sample."""

import math
from typing import Any, NamedTuple

import numpy as np

from rt_kernels.runtime.jit import Complex64
from rt_kernels.runtime.simd import LANES

from .._compiling import compiled
from ._grid import Grid
from ._kernels import hear_range_zero
from ._paths import taper

_OVER_NOISE = 20.0  # at each end of the frame, over what noise of the frame's power would give
_CLEANEST = 1e-7  # the share of the power below which the rest is only rounding


class Reading(NamedTuple):
    """The leakage against the timing that the frame was demodulated with."""

    level: float  # its power per resource element, at the frame's weaker end
    share: float  # of all that is received
    balance: float  # the weaker end over the stronger
    delay: float  # in samples, at `middle`
    walk: float  # how much more that is at the frame's tail than at its head
    turn_rad: float  # and its phase
    delay_std: float  # of one end
    turn_std_rad: float
    middle: float  # samples from the frame's start
    span: float  # samples from head to tail


class LeakageMeter:
    """Listens to `depth` symbols at each end of a frame, so that a slip within it shows."""

    def __init__(self, grid: Grid, samples: Complex64) -> None:
        self._grid, self._samples = grid, samples
        self._used = [np.flatnonzero(symbols.any(axis=1)) for symbols in grid.symbols]
        self.max_depth = max(min(map(len, self._used)) // 2, 1)
        window = taper(grid.symbols.any(axis=(0, 1)))
        self._matched = list(grid.symbols.conj() * window)
        weights = window * np.mean(np.abs(grid.symbols) ** 2, axis=(0, 1))
        lever = grid.bins - np.average(grid.bins, weights=weights)
        self._spread = max(float(np.average(lever**2, weights=weights)), 0.25)
        self._lever = np.pad(np.repeat(lever, 2), (0, LANES)).astype(np.float32)
        self._window = window
        self.set_depth(self.max_depth)
        examples = samples, self._matched[0], self._lever, self._plans[0][0]
        self._hear = compiled(hear_range_zero, *examples)

    def set_depth(self, depth: int) -> None:
        """Listen to more symbols for weak leakage, and to fewer for speed."""
        self.depth = depth = min(max(depth, 1), self.max_depth)
        self._plans: list[tuple[Any, ...]] = []
        for symbols, used in zip(self._grid.symbols, self._used, strict=True):
            chosen = np.array([used[:depth], used[-depth:]])
            power = np.abs(symbols[chosen].astype(complex)) ** 2
            # What |c|² is for leakage, and for noise, of unit power per resource element
            gains = ((power * self._window).sum(axis=(1, 2)) ** 2 / power.mean()).tolist()
            noise_gain = float((power * self._window**2).sum() / 2)
            head, tail = (self._grid.starts[chosen].mean(axis=1) + self._grid.fft_size / 2).tolist()
            self._plans.append((chosen, *gains, noise_gain, (head + tail) / 2, tail - head))

    def read(self, index: int) -> Reading | None:
        """None if either end has no leakage. `index` says which symbols the frame carries."""
        chosen, head_gain, tail_gain, noise_gain, middle, span = self._plans[index]
        samples = self._samples
        head, tail, head_slope, tail_slope, turn_rad, energy = self._hear(
            samples, self._matched[index], self._lever, chosen
        )
        power = energy / (chosen.size * samples.shape[2])  # like the levels, summed over chains
        if not math.inf > min(head, tail) > _OVER_NOISE * noise_gain * power / len(samples) > 0:
            return None
        weaker, stronger = sorted((head / head_gain, tail / tail_gain))
        rest = max(power - (weaker + stronger) / 2, _CLEANEST * power)
        turn_std_rad = math.sqrt(noise_gain * rest / len(samples) / min(head, tail))
        per_slope = -self._grid.fft_size / (2 * math.pi * self._spread)
        head_delay, tail_delay = per_slope * head_slope / head, per_slope * tail_slope / tail
        delay_std = -per_slope * turn_std_rad * math.sqrt(self._spread / 2)
        levels = weaker, weaker / power, weaker / stronger
        errors = (head_delay + tail_delay) / 2, tail_delay - head_delay, turn_rad
        return tuple.__new__(Reading, (*levels, *errors, delay_std, turn_std_rad, middle, span))
