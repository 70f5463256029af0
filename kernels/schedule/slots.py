"""Algorithm 1's slots: row k is sensed in slot k of each period, and idle slots take extra looks.

A loop that owns the clock asks for the next slot. A MAC asks about each slot in turn.
"""

import math
from typing import NamedTuple

from ..runtime.arithmetic import clamp
from ..runtime.jit import Float, Records, helper, inline, kernel
from ..track.aim import beam_angle
from ..track.state import State
from . import turns
from .clock import cursor, read_clock
from .grid import Grid, Position, first_from, later, start_s, wrapped

FREE, SILENT = 0, -1  # in place of a count: nobody's slot; `served_rows[0]` is to be given up
_NEAR_SLOTS = 0.499  # a time so near a slot's start means that slot

Offer = tuple[int, float, bool]  # how many users are served, the time, and whether it is extra


class Timetable(NamedTuple):
    """The slots, and who shares the latest one."""

    grid: Grid
    served_rows: Records  # [n_rf_tx] of int, the sensed user first
    served_angles_rad: Float


@kernel
def offer(state: State, table: Timetable, time_s: float, is_asked: bool) -> Offer:
    """The slot at `time_s` if `is_asked`, and else the next one."""
    return _slot_at(state, table, time_s) if is_asked else _next_slot(state, table, time_s)


@inline
def _next_slot(state: State, table: Timetable, now_s: float) -> Offer:
    """The first slot that anybody needs, from `now_s` on unless that is NaN. Needs a user."""
    grid, clock = table.grid, state.clock[0]
    earliest = cursor(clock)
    if not math.isnan(now_s):
        read_clock(clock, now_s, grid.period_s)
        earliest, clock.has_started = later(cursor(clock), first_from(grid, now_s)), True
    row = _next_in_use(state.in_use, earliest[1])
    slot, is_regular = (earliest[0] + (row < earliest[1]), row), True
    wanted_s = math.inf
    for other in range(state.wanted_s.size):
        wanted_s = min(wanted_s, state.wanted_s[other])
    if wanted_s < math.inf:
        # Only a slot before the next regular one can win, and all of those are idle.
        idle = later(earliest, first_from(grid, wanted_s))
        if idle < slot:
            slot, row = idle, turns.pick(state, max(start_s(grid, idle), wanted_s))
            is_regular = state.turns[row].is_regular
    # A caller that has never brought a frame back is only reading the timetable.
    state.turns[row].is_awaited &= clock.has_frames
    return _give(state, table, slot, row, start_s(grid, slot), is_regular)


@inline
def _slot_at(state: State, table: Timetable, time_s: float) -> Offer:
    """What to sense in the slot that starts at `time_s`."""
    rules, grid, clock = state.rules[0], table.grid, state.clock[0]
    read_clock(clock, time_s, grid.period_s)
    slot = first_from(grid, time_s - _NEAR_SLOTS * grid.slot_s)
    if slot < cursor(clock):
        return FREE, time_s, False
    if clock.has_started:
        _pass_over(state, grid, slot, time_s)
    clock.period, clock.index, clock.has_started = slot[0], slot[1], True
    if start_s(grid, slot) > time_s + (1 - _NEAR_SLOTS) * grid.slot_s:
        return FREE, time_s, False
    row, owner = turns.pick(state, time_s), slot[1]
    is_regular = row >= 0 and state.turns[row].is_regular
    if owner < state.in_use.size and state.in_use[owner]:
        if is_regular and time_s - state.wanted_s[row] > grid.period_s and row != owner:
            turns.owe_regular(state, owner, time_s)  # with no idle slot, all share the shortage
        else:
            row, is_regular = owner, True
    elif row < 0 or _comes_round_within(grid, slot, row, turns.lag_s(rules, clock)):
        clock.period, clock.index = wrapped(grid, slot[0], slot[1] + 1)
        return FREE, time_s, False
    turn = state.turns[row]
    turn.retries += turn.is_awaited
    given = _give(state, table, slot, row, time_s, is_regular)
    state.wanted_s[row] = turns.retry_s(rules, clock, turn, grid.slot_s)
    return given


@helper
def _give(
    state: State, table: Timetable, slot: Position, row: int, time_s: float, is_regular: bool
) -> Offer:
    rules, clock, rows = state.rules[0], state.clock[0], table.served_rows
    turns.note_given(rules, state.turns[row], time_s, is_regular)
    if state.turns[row].silent_s > max(rules.lost_after_s, 2.5 * rules.period_s):
        rows[0] = row
        table.served_angles_rad[0] = beam_angle(state, row, state.tracks[row].frame_s)
        return SILENT, time_s, False
    state.wanted_s[row] = math.inf
    clock.period, clock.index = wrapped(table.grid, slot[0], slot[1] + 1)
    # Alone in an extra look, the user has all of the power, and no other stream's echo as noise.
    count, other = 0, row
    while count == 0 or (is_regular and other != row and count < rows.size):
        rows[count], table.served_angles_rad[count] = other, beam_angle(state, other, time_s)
        count, other = count + 1, _next_in_use(state.in_use, other + 1)
    track = state.tracks[row]
    offset = track.regular_offset if is_regular else track.look_offset
    if offset:
        sine = math.sin(table.served_angles_rad[0]) + offset
        table.served_angles_rad[0] = math.asin(clamp(sine, -1.0, 1.0))
    return count, time_s, not is_regular


@inline
def _pass_over(state: State, grid: Grid, slot: Position, time_s: float) -> None:
    """Users whose slots the caller did not ask about get the next idle ones."""
    period, index = cursor(state.clock[0])
    if slot > (period, index):
        skipped = min(slot[0] - period, 2) * grid.per_period + slot[1] - index
        for row in range(state.in_use.size):
            if state.in_use[row] and (row - index) % grid.per_period < skipped:
                turns.owe_regular(state, row, time_s)


@inline
def _comes_round_within(grid: Grid, slot: Position, row: int, lag_s: float) -> bool:
    """Whether a frame sent now could come back after that of the user's next regular slot."""
    return start_s(grid, (slot[0] + (row < slot[1]), row)) - start_s(grid, slot) < lag_s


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
