"""The slots in which a frame may start: so many in each period, at fixed times.

A slot is counted by its period and its index, so its time never drifts. Within a period the
pattern of downlink and other slots repeats as a cycle.
"""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp
from ..runtime.jit import Float, Record, helper, inline

Position = tuple[int, int]  # (period, index in it)

NR_HALF_SUBFRAME_S = 0.5e-3
NR_LONGER_PREFIX_S = 16 / 30.72e6  # 16·κ·T_c, once in each half subframe (TS 38.211, 5.3.1)


class Grid(NamedTuple):
    """Slot `index` of a period starts at (index // n) · cycle_s + starts_s[index % n]."""

    period_s: float
    cycle_s: float
    slot_s: float
    starts_s: Float  # [n], rising
    per_period: int


@inline
def start_s(grid: Grid, at: Position) -> float:
    """When a slot starts."""
    cycle, index = divmod(at[1], grid.starts_s.size)
    return at[0] * grid.period_s + (cycle * grid.cycle_s + grid.starts_s[index])


@inline
def wrapped(grid: Grid, period: int, index: int) -> Position:
    """An index past the last is the next period's first."""
    return (period, index) if index < grid.per_period else (period + 1, 0)


@inline
def later(first: Position, second: Position) -> Position:
    """The later of two slots."""
    return second if first < second else first


@helper
def first_from(grid: Grid, time_s: float) -> Position:
    """The first slot that starts at or after `time_s`, give or take rounding."""
    time_s = clamp(time_s, 0.0, 1e15 * grid.period_s) * (1 - 4e-16) - 1e-6 * grid.slot_s
    period = math.floor(time_s / grid.period_s)
    time_s -= period * grid.period_s
    cycle = max(math.floor(time_s / grid.cycle_s), 0)
    index = 0
    while index < grid.starts_s.size and cycle * grid.cycle_s + grid.starts_s[index] < time_s:
        index += 1
    return wrapped(grid, period, cycle * grid.starts_s.size + index)


@inline
def _stretch(n_symbols: int, symbol_s: float, time_s: float) -> float:
    """By what factor NR's long prefixes raise the phase slope of a frame that starts at `time_s`.

    Each one inside the frame is a step in the symbols' times. This is the least-squares slope.
    """
    between = round((NR_HALF_SUBFRAME_S - NR_LONGER_PREFIX_S) / symbol_s)
    first = 7 * round(time_s / NR_HALF_SUBFRAME_S % 1.0 * between / 7) % between  # half slots
    steps = 0.0
    for n in range(between - first, n_symbols, between):
        steps += 6 * n * (n_symbols - n) / (n_symbols * (n_symbols**2 - 1))
    return 1 + steps * NR_LONGER_PREFIX_S / symbol_s


@inline
def undo_stretch(rules: Record, found: Record, time_s: float) -> None:
    """Correct the range rates of a frame's detections for NR's long prefixes."""
    if rules.nr_symbols:
        factor = _stretch(rules.nr_symbols, rules.frame_s / rules.nr_symbols, time_s)
        for n in range(found.count):
            found.items[n].rate_mps /= factor
