"""The slot grid of a configuration: where frames may start, and how many fit in a period."""

import math
from typing import TYPE_CHECKING

import numpy as np

from rt_kernels.schedule.grid import NR_HALF_SUBFRAME_S, NR_LONGER_PREFIX_S, Grid

if TYPE_CHECKING:
    from ._config import Config

NR_PREFIX = 144 / 2048  # of a symbol, at every spacing
_NR_SPACINGS_HZ = tuple(15e3 * 2**mu for mu in range(7))
_ROUNDING = 1e-6


def nr_slot_s(spacing_hz: float) -> float | None:
    """The mean length of NR's 14-symbol slot, or None if NR has no such spacing."""
    return 15 / spacing_hz if spacing_hz in _NR_SPACINGS_HZ else None


def has_long_prefixes(config: "Config") -> bool:
    """Whether the symbols are NR's, on a slot grid, so that some have a longer prefix."""
    spacing_hz = config.subcarrier_spacing_hz
    is_normal = math.isclose(config.symbol_period_s * spacing_hz, 1 + NR_PREFIX, rel_tol=_ROUNDING)
    return is_normal and config.slot_period_s is not None and nr_slot_s(spacing_hz) is not None


def symbol_starts_s(config: "Config", time_s: float) -> np.ndarray:
    """When each symbol of the frame that starts at `time_s` is sent, from the first."""
    n = np.arange(config.n_symbols)
    if not has_long_prefixes(config):
        return n * config.symbol_period_s
    between = round((NR_HALF_SUBFRAME_S - NR_LONGER_PREFIX_S) / config.symbol_period_s)
    first = 7 * round(time_s / NR_HALF_SUBFRAME_S % 1 * between / 7) % between
    return n * config.symbol_period_s + (first + n) // between * NR_LONGER_PREFIX_S


def rate_correction(config: "Config") -> float:
    """What to multiply a range rate by, for a frame that starts on a long prefix."""
    if config.n_symbols == 1 or not has_long_prefixes(config):
        return 1.0
    times = symbol_starts_s(config, 0.0) / config.symbol_period_s
    return float(1 / np.polyfit(np.arange(config.n_symbols), times, 1)[0])


def build_grid(config: "Config") -> Grid:
    """Raises ValueError if no frame fits."""
    frame_s, period_s, pattern = (
        config.frame_duration_s,
        config.refresh_period_s,
        config.slot_pattern,
    )
    slot_s = config.slot_period_s or frame_s
    span = max(math.ceil(frame_s / slot_s - _ROUNDING), 1)
    starts, length = _starts(pattern, span) if set(pattern) != {"D"} else ([0], span)
    if not starts:
        raise ValueError(
            f"slot_pattern {pattern!r} must have {span} D in a row: a frame lasts {frame_s:g} s, "
            f"and slot_period_s is {slot_s:g}"
        )
    cycle_s = length * slot_s
    cycles = math.floor(min(period_s / cycle_s + 1e-9, 2.0**40))
    if cycles < 1:
        what = "a frame" if cycle_s == frame_s else "one cycle of slot_pattern and slot_period_s,"
        raise ValueError(f"refresh_period_s must hold {what} of {cycle_s:g} s, got {period_s:g}")
    if config.slot_period_s or length > 1:  # else slots start afresh with each period
        is_whole = math.isclose(cycles * cycle_s, period_s, rel_tol=1e-15)
        period_s = period_s if is_whole else cycles * cycle_s
    return Grid(period_s, cycle_s, slot_s, slot_s * np.array(starts), cycles * len(starts))


def _starts(pattern: str, span: int) -> tuple[list[int], int]:
    """The slots of a pattern that start a frame of `span` downlink slots, and its length."""
    length, starts, run = len(pattern), [], 0
    after_gap = next(i for i, kind in enumerate(pattern) if kind != "D") + 1
    for i in range(after_gap, after_gap + length):  # a run may wrap around
        run = run + 1 if pattern[i % length] == "D" else 0
        if run == span:
            starts.append((i + 1 - span) % length)
            run = 0
    return sorted(starts), length
