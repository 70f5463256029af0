"""The kernels' scheduler, in terms of user ids."""

from array import array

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
        # The kernel fills these. Python reads an `array` in a fraction of the time of NumPy's.
        self._rows, self._angles_rad = (array(code, [0] * config.n_rf_tx) for code in "qd")
        shared = np.frombuffer(self._rows, np.int64), np.frombuffer(self._angles_rad)
        self._table = pinned(slots.Timetable(build_grid(config), *shared))
        self._id_of = users.ids.__getitem__
        self._offer = compiled(slots.offer, self._state, self._table, 0.0, False)

    def slot(self, time_s: float, is_asked: bool) -> Slot | None:
        """The slot at `time_s` if `is_asked`, and else the next one from then on, or from NaN."""
        users = self._users
        while users.rows:
            count, start_s, is_search = self._offer(self._state, self._table, time_s, is_asked)
            if count == slots.FREE:
                return None
            if count != slots.SILENT:
                served = (*map(self._id_of, self._rows[:count]),)  # `tuple` would allocate anew
                angles_rad = tuple(self._angles_rad[:count])
                fields = served[0], start_s, angles_rad[0], served, angles_rad, is_search
                return tuple.__new__(Slot, fields)
            users.lose(users.ids[self._rows[0]], self._angles_rad[0])
        return None
