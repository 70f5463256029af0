"""Whose turn an idle slot is, and what becomes of a slot whose frame does not come back.

A user waits for one slot at a time, from `wanted_s` on. A regular slot that was missed goes first,
then a search, then whoever has gone longest without extra looks. So a scan that has begun is
finished, and when slots run short users take turns from period to period.
"""

import math

from ..runtime.jit import Record, helper, inline
from ..track.state import State

_MOST_RETRIES = 4  # in a period
_FIRST_LAG_PERIODS, _LONGEST_LAG_PERIODS, _LAG_KEPT = 0.05, 0.2, 0.98
_PATIENCE_SLOTS = 4  # beyond twice the usual lag
_RANK_S = 1e12  # keeps the three kinds apart


@helper
def pick(state: State, time_s: float) -> int:
    """The row to get an idle slot at `time_s`, or −1."""
    best, best_key = -1, math.inf
    for row in range(state.wanted_s.size):
        if state.wanted_s[row] <= time_s:
            turn, track = state.turns[row], state.tracks[row]
            key = turn.favoured_s - time_s - _RANK_S * (not track.looks_aside)
            if turn.is_regular:
                key = state.wanted_s[row] - time_s - 2 * _RANK_S
            if key < best_key:
                best, best_key = row, key
    return best


@inline
def owe_regular(state: State, row: int, time_s: float) -> None:
    """The caller has passed over a user's regular slot."""
    if not (state.turns[row].is_regular and state.wanted_s[row] < time_s):
        state.turns[row].is_regular, state.wanted_s[row] = True, time_s


@inline
def note_given(rules: Record, turn: Record, time_s: float, is_regular: bool) -> None:
    """Keep account of a slot. Silence counts by a period at most, whatever the clock does."""
    if turn.has_slots and turn.is_awaited:
        turn.silent_s += min(max(time_s - turn.latest_s, 0.0), rules.period_s)
    if not turn.has_slots:
        turn.has_slots, turn.first_s = True, time_s
    turn.latest_s, turn.is_awaited, turn.is_regular = time_s, True, is_regular
    if not is_regular:
        turn.has_had_extra = True
    elif not 0 <= time_s - turn.opened_s < 0.5 * rules.period_s:
        turn.favoured_s = time_s if turn.has_had_extra else min(turn.favoured_s, time_s)
        turn.opened_s, turn.has_had_extra, turn.retries = time_s, False, 0


@inline
def retry_s(rules: Record, clock: Record, turn: Record, slot_s: float) -> float:
    """When to ask again for the slot just given, if its frame has not come back by then."""
    is_overdue = clock.has_frames or turn.silent_s > 0.25 * rules.lost_after_s
    if not is_overdue or turn.retries >= min(_MOST_RETRIES, rules.max_extra_slots):
        return math.inf
    return turn.latest_s + 2 * lag_s(rules, clock) + _PATIENCE_SLOTS * slot_s


@inline
def lag_s(rules: Record, clock: Record) -> float:
    """How long frames take to come back, at worst of late."""
    return clock.lag_s if clock.has_frames else _FIRST_LAG_PERIODS * rules.period_s


@inline
def note_frame(state: State, row: int, time_s: float) -> None:
    """A user's frame has come back."""
    rules, clock, turn = state.rules[0], state.clock[0], state.turns[row]
    late_s = min(clock.now_s - time_s, _LONGEST_LAG_PERIODS * rules.period_s)
    clock.lag_s, clock.has_frames = max(late_s, _LAG_KEPT * lag_s(rules, clock)), True
    turn.silent_s, turn.is_awaited, turn.is_regular = 0.0, False, False
    state.wanted_s[row] = math.inf
