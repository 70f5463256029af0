"""Who holds which row of the kernels' state. A row is also a regular slot."""

import heapq
import math
from typing import Any

import numpy as np

from rt_kernels.detect.sensor import Sensor
from rt_kernels.runtime.jit import Records, aligned_zeros
from rt_kernels.track import clutter, hints
from rt_kernels.track.state import CLOCK, MAX_HYPOTHESES, NEIGHBOUR, RULES, TRACK, TURN, WORK, State

from ._compiling import pinned
from ._config import Config, slots_per_period, user_capacity
from ._grid import build_grid, has_long_prefixes
from ._manifold import beam_width, field_of_view
from ._results import Slot

_REMEMBERED = 1024  # users who were lost, and ids that have left


class Users:
    """Hands out the lowest free row, so nobody's slot moves when another joins or leaves."""

    def __init__(self, config: Config, sensor: Sensor, lists: Records) -> None:
        self._config = config
        capacity = user_capacity(config)
        self.state = _empty_state(config, capacity, sensor, lists)
        self.pinned_state = pinned(self.state)
        self.rows: dict[int, int] = {}
        self.ids = [0] * capacity
        self.lost_angles_rad: dict[int, float] = {}  # of the latest lost users, oldest first
        # For ids that have left: the times of the latest frame and of the latest slot.
        self.departed_s: dict[int, tuple[float, float]] = {}
        self._free = list(range(capacity))
        self._blank, self._no_turn = np.zeros((), TRACK), np.zeros((), TURN)
        self._no_turn["opened_s"] = self._no_turn["favoured_s"] = -1e9
        turns, tracks = self.state.turns, self.state.tracks
        self._has_slots, self._first_s = turns["has_slots"], turns["first_s"]
        self._latest_s, self._has_clock = turns["latest_s"], tracks["has_clock"]
        self._frame_s = tracks["frame_s"]
        self._hint = self._blank["hint"]
        self._published = self.state.neighbours.view(float).reshape(MAX_HYPOTHESES, capacity, -1)

    def add(self, user_id: int, sine: float, range_m: float, range_std_m: float | None) -> None:
        """Start a track from coarse values. `range_m` may be NaN."""
        config, hint = self._config, self._hint
        # A digital array sees every direction at once, and is often given a mere default angle.
        has_no_angle = config.n_rf == 1 or (config.combiner == "identity" and sine == 0)
        hint["is_blind"] = has_no_angle and math.isnan(range_m)
        hint["beam"] = beam_width(config, config.n_tx)
        hint["sine"], hint["range_m"] = sine, range_m
        hint["range_slack_m"] = hints.DEFAULT_SLACK_M if range_std_m is None else 0.0
        hint["range_std_m"] = hints.DEFAULT_STD_M if range_std_m is None else range_std_m
        self.seat(user_id, self._blank)

    def seat(self, user_id: int, track: Records) -> None:
        """Give a track the lowest free row."""
        if user_id in self.rows:
            raise ValueError(f"user {user_id} is already tracked; remove it first")
        if not self._free:
            raise ValueError(f"no room for user {user_id}: {self._limit()}")
        row = heapq.heappop(self._free)
        self.state.tracks[row], self.state.turns[row] = track, self._no_turn
        self.state.in_use[row] = True
        self.rows[user_id], self.ids[row] = row, user_id
        self.lost_angles_rad.pop(user_id, None)

    def reseat(self, rows: dict[int, int]) -> None:
        """Take over who holds which row, for a state that has been filled from a file."""
        self.rows.update(rows)
        for user_id, row in rows.items():
            self.ids[row], self.state.in_use[row] = user_id, True
        self._free = sorted(set(self._free) - set(rows.values()))

    def is_predecessors(self, slot: Slot, row: int) -> bool:
        """Whether a slot was given to an earlier holder of its id.

        One that the caller has built may be on another clock, so it must have been in flight.
        """
        framed_s, latest_s = self.departed_s[slot.user_id]
        if self._has_slots.item(row) and slot.time_s >= self._first_s.item(row):
            return slot.time_s == latest_s != self._latest_s.item(row)
        return slot.time_s <= latest_s and (bool(slot.served_user_ids) or slot.time_s > framed_s)

    def remove(self, user_id: int) -> None:
        """Free a user's row."""
        row = self.rows.pop(user_id)
        if self._has_slots.item(row):
            framed_s = self._frame_s.item(row) if self._has_clock.item(row) else -math.inf
            self._remember(self.departed_s, user_id, (framed_s, self._latest_s.item(row)))
        self.state.in_use[row] = False
        self.state.wanted_s[row], self._published[:, row] = math.inf, math.nan
        heapq.heappush(self._free, row)

    def lose(self, user_id: int, angle_rad: float) -> None:
        """Free a user's row, and remember where its beam last pointed."""
        self.remove(user_id)
        self._remember(self.lost_angles_rad, user_id, angle_rad)

    def _remember(self, table: dict[int, Any], user_id: int, value: Any) -> None:
        table[user_id] = value
        if len(table) > max(_REMEMBERED, len(self.ids)):
            del table[next(iter(table))]

    def _limit(self) -> str:
        config = self._config
        if config.max_users <= slots_per_period(config):
            return f"the capacity is max_users = {config.max_users}"
        return (
            f"the capacity is {slots_per_period(config)} slots for a frame of "
            f"{config.frame_duration_s:g} s in refresh_period_s = {config.refresh_period_s:g}"
        )


def _empty_state(config: Config, capacity: int, sensor: Sensor, lists: Records) -> State:
    scales = sensor.scales
    n_directions = math.ceil(4 / scales.receive_beam) if config.n_rf > 1 else 1
    n_ranges = math.ceil(config.max_range_m / scales.range_bin_m)
    cells = min(n_directions, clutter.MOST_DIRECTIONS), min(n_ranges, clutter.MOST_RANGES)
    return State(
        rules=_rules(config, sensor),
        tracks=aligned_zeros((capacity,), TRACK),
        spares=aligned_zeros((capacity,), TRACK),
        in_use=np.zeros(capacity, bool),
        wanted_s=np.full(capacity, math.inf),
        turns=np.zeros(capacity, TURN),
        clock=np.zeros(1, CLOCK),
        neighbours=np.full((MAX_HYPOTHESES, capacity), math.nan, NEIGHBOUR),
        clutter=aligned_zeros(cells, clutter.CELL),
        work=aligned_zeros((1,), WORK),
        lists=lists,
    )


def _rules(config: Config, sensor: Sensor) -> Records:
    first, last = field_of_view(config)
    uses_imm, is_gated = config.predictor == "imm", config.estimator == "gated"
    values = {
        "uses_imm": uses_imm,
        "takes_strongest": not (uses_imm or is_gated),
        "has_angles": config.n_rf > 1,
        "sees_bodies": uses_imm and is_gated and config.n_rf > 1,
        "period_s": build_grid(config).period_s,
        "frame_s": config.frame_duration_s,
        "nr_symbols": config.n_symbols * (has_long_prefixes(config) and config.n_symbols > 1),
        "lost_after_s": config.lost_after_s,
        "max_extra_slots": config.max_search_slots if uses_imm else 0,
        "min_range_m": config.min_range_m,
        "max_range_m": config.max_range_m,
        "max_speed_mps": config.max_speed_mps,
        "range_bin_m": sensor.scales.range_bin_m,
        "row_mps": sensor.map.row_phase / sensor.blocks.length * sensor.scales.mps_per_radian,
        "transmit_beam": beam_width(config, config.n_tx),
        "receive_beam": sensor.scales.receive_beam,
        "field_of_view": (last - first) / 2,
    }
    return np.array([tuple(values[name] for name in RULES.names or ())], RULES)
