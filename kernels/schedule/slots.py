"""Algorithm 1's slots: row k is sensed at l·ΔT + k·N·T₀, and idle slots go to whoever searches.

A slot is counted by its period and its index, so its time never drifts.
"""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp
from ..runtime.jit import Float, Record, Records, helper, kernel
from ..track.aim import beam_angle
from ..track.state import State

Position = tuple[int, int]  # (period, index in it)


class Timetable(NamedTuple):
    """How far the schedule has got, and who shares the latest slot."""

    slots_per_period: int
    cursor: Records  # [2] of int: the first position not yet handed out
    served_rows: Records  # [n_rf_tx] of int, the sensed user first
    served_angles_rad: Float


@kernel
def next_slot(state: State, table: Timetable, now_s: float) -> tuple[float, int, bool]:
    """(time, users served, is_search) of the first slot at or after `now_s`. Needs a user."""
    rules = state.rules[0]
    earliest = _later((table.cursor[0], table.cursor[1]), _first_from(rules, table, now_s))
    row = _next_in_use(state.in_use, earliest[1])
    slot = (earliest[0] + (row < earliest[1]), row)
    searcher = _longest_waiting(state.wanted_s)
    is_search = False
    if searcher >= 0:
        wanted = _later(earliest, _first_from(rules, table, state.wanted_s[searcher]))
        # Only a slot before the next regular one can win, and all of those are idle.
        if wanted < slot:
            slot, row, is_search = wanted, searcher, True
    state.wanted_s[row] = math.inf
    table.cursor[0], table.cursor[1] = _normalised(table, slot[0], slot[1] + 1)
    time_s = slot[0] * rules.period_s + slot[1] * rules.frame_s
    # Alone in a search, the user has all of the power, and no other stream's echo as noise.
    n_served = _serve(state, table, row, time_s, 1 if is_search else table.served_rows.size)
    if is_search:
        sine = math.sin(table.served_angles_rad[0]) + state.tracks[row].look_offset
        table.served_angles_rad[0] = math.asin(clamp(sine, -1.0, 1.0))
    return time_s, n_served, is_search


@helper
def _later(first: Position, second: Position) -> Position:
    return second if first < second else first


@helper
def _normalised(table: Timetable, period: int, index: int) -> Position:
    return (period, index) if index < table.slots_per_period else (period + 1, 0)


@helper
def _first_from(rules: Record, table: Timetable, time_s: float) -> Position:
    """The first slot that starts at or after `time_s`, give or take rounding."""
    time_s = clamp(time_s, 0.0, 1e15 * rules.period_s) * (1 - 4e-16) - 1e-6 * rules.frame_s
    period = math.floor(time_s / rules.period_s)
    return _normalised(table, period, math.ceil((time_s - period * rules.period_s) / rules.frame_s))


@helper
def _next_in_use(in_use: Records, start: int) -> int:
    """The first row from `start` on, wrapping around."""
    for row in range(start, in_use.size):
        if in_use[row]:
            return row
    row = 0
    while row < in_use.size - 1 and not in_use[row]:
        row += 1
    return row


@helper
def _longest_waiting(wanted_s: Float) -> int:
    first, first_s = -1, math.inf
    for row in range(wanted_s.size):
        if wanted_s[row] < first_s:
            first, first_s = row, wanted_s[row]
    return first


@helper
def _serve(state: State, table: Timetable, sensed: int, time_s: float, most: int) -> int:
    """The sensed user and those after it: over a period, everybody is served equally often."""
    row = sensed
    for count in range(most):
        table.served_rows[count] = row
        table.served_angles_rad[count] = beam_angle(state, row, time_s)
        row = _next_in_use(state.in_use, row + 1)
        if row == sensed:
            return count + 1
    return most
