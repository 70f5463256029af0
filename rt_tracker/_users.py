"""Who holds which row of the kernels' book. A row is also a regular slot."""

import heapq
import math

import numpy as np

from rt_kernels.runtime.jit import aligned_zeros
from rt_kernels.track.imm import BELIEF
from rt_kernels.track.tracks import TRACK, WHEREABOUTS, Book, Rules

from ._config import Config, slots_per_period, user_capacity
from ._manifold import beam_width, field_of_view

_LOST_REMEMBERED = 1024


class Users:
    """Hands out the lowest free row, so nobody's slot moves when another joins or leaves."""

    def __init__(self, config: Config) -> None:
        self._config = config
        capacity = user_capacity(config)
        self.book = _empty_book(config, capacity)
        self.rows: dict[int, int] = {}
        self.ids = [0] * capacity
        self.lost_angles_rad: dict[int, float] = {}  # of the latest lost users, oldest first
        self._free = list(range(capacity))
        self._blank = np.zeros((), TRACK)

    def add(self, user_id: int, sine: float, range_m: float) -> None:
        """Start a track from coarse values. `range_m` may be NaN."""
        if user_id in self.rows:
            raise ValueError(f"user {user_id} is already tracked; remove it first")
        if not self._free:
            raise ValueError(f"no room for user {user_id}: {self._limit()}")
        row = heapq.heappop(self._free)
        self._blank["hint_sine"], self._blank["hint_range_m"] = sine, range_m
        self.book.tracks[row] = self._blank
        self.book.in_use[row] = True
        self.rows[user_id], self.ids[row] = row, user_id
        self.lost_angles_rad.pop(user_id, None)

    def remove(self, user_id: int) -> None:
        """Free a user's row."""
        row = self.rows.pop(user_id)
        self.book.in_use[row] = False
        self.book.wanted_s[row], self.book.whereabouts[row] = math.inf, math.nan
        heapq.heappush(self._free, row)

    def lose(self, user_id: int, angle_rad: float) -> None:
        """Free a user's row, and remember where its beam last pointed."""
        self.remove(user_id)
        self.lost_angles_rad[user_id] = angle_rad
        if len(self.lost_angles_rad) > max(_LOST_REMEMBERED, len(self.ids)):
            del self.lost_angles_rad[next(iter(self.lost_angles_rad))]

    def _limit(self) -> str:
        config = self._config
        if config.max_users <= slots_per_period(config):
            return f"the capacity is max_users = {config.max_users}"
        return (
            f"the capacity is {slots_per_period(config)} slots of {config.frame_duration_s:g} s "
            f"in refresh_period_s = {config.refresh_period_s:g}"
        )


def _empty_book(config: Config, capacity: int) -> Book:
    first, last = field_of_view(config)
    rules = Rules(
        uses_imm=config.predictor == "imm",
        period_s=config.refresh_period_s,
        frame_s=config.frame_duration_s,
        lost_after_s=config.lost_after_s,
        max_extra_slots=config.max_search_slots,
        min_range_m=config.min_range_m,
        max_range_m=config.max_range_m,
        max_speed_mps=config.max_speed_mps,
        transmit_beam=beam_width(config, config.n_tx),
        field_of_view=float(last - first) / 2,
    )
    return Book(
        rules=rules,
        tracks=aligned_zeros((capacity,), TRACK),
        spares=aligned_zeros((capacity,), TRACK),
        in_use=np.zeros(capacity, bool),
        wanted_s=np.full(capacity, math.inf),
        whereabouts=np.full(capacity, math.nan, WHEREABOUTS),
        beliefs=np.zeros(4, BELIEF),
    )
