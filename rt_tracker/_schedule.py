"""The kernels' scheduler, in terms of user ids."""

import numpy as np

from rt_kernels.schedule import slots

from ._compiling import compiled, pinned
from ._config import Config
from ._grid import build_grid
from ._results import Slot
from ._users import Users


class Scheduler:
    """Hands out slots, and gives up users whose frames have stopped coming."""

    def __init__(self, config: Config, users: Users) -> None:
        self._users, self._state = users, users.pinned_state
        self._rows, self._angles_rad = np.zeros(config.n_rf_tx, np.int64), np.zeros(config.n_rf_tx)
        self._table = pinned(slots.Timetable(build_grid(config), self._rows, self._angles_rad))
        self._offer = compiled(slots.offer, self._state, self._table, 0.0, False)

    def slot(self, time_s: float, is_asked: bool) -> Slot | None:
        """The slot at `time_s` if `is_asked`, and else the next one from then on, or from NaN."""
        users = self._users
        while users.rows:
            count, start_s, is_search = self._offer(self._state, self._table, time_s, is_asked)
            if count == slots.FREE:
                return None
            if count != slots.SILENT:
                served = tuple([users.ids[row] for row in self._rows.tolist()[:count]])
                angles_rad = tuple(self._angles_rad.tolist()[:count])
                fields = served[0], start_s, angles_rad[0], served, angles_rad, is_search
                return tuple.__new__(Slot, fields)
            users.lose(users.ids[self._rows.item(0)], self._angles_rad.item(0))
        return None
