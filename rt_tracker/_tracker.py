"""The control loop's view: users in, slots out, frames in, results out."""

import math
import time
from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike

from rt_kernels.detect.detections import FIT_UNKNOWN
from rt_kernels.detect.reduction import select_row
from rt_kernels.runtime.jit import Complex64, Samples
from rt_kernels.step import (
    BAD_TIME,
    NOTHING,
    ONE_ROW,
    UNDECIDED,
    WHOLE_MAP,
    Outcome,
    close_frame,
    open_frame,
)
from rt_kernels.track import aim
from rt_kernels.track.hints import DEFAULT_SLACK_M
from rt_kernels.track.reports import take_report
from rt_kernels.track.state import LOST, MISLED, TRACKING

from . import _checks, _handover, _restart
from ._array import steering_kernels
from ._compiling import building, compiled, pinned
from ._config import Config, user_capacity
from ._health import Health
from ._receiver import FRAME_FAULTS, Receiver, plan_for
from ._results import Fault, Result, Slot, Status, Track
from ._schedule import Scheduler
from ._sensor import with_one_row
from ._stats import Counters, Stats
from ._users import Users

_STATUSES = (*Status, Status.ACQUIRING)  # in the order of the kernels' codes
_FOUND = TRACKING, MISLED
_NO_ECHO: Any = (False, *[math.nan] * 7)  # as the kernels report it


class Tracker:
    """Tracks users from their echoes, and schedules the frames that sense them.

    The constructor compiles, plans and allocates; no other method does. Use it from one thread,
    except for `stats`. `clock` gives seconds, and is read only to account for latency.
    """

    @building("Tracker")
    def __init__(self, config: Config, *, clock: Callable[[], float] = time.perf_counter) -> None:
        self._receiver = Receiver(config, user_capacity(config))
        self._config, self._clock = config, clock
        self._sheds = config.overrun_policy == "shed"
        self._users = Users(config, self._receiver.sensor, self._receiver.lists)
        self._counters = Counters()
        self._schedule = Scheduler(config, self._users).slot
        one_row = with_one_row(config, self._receiver.sensor)
        self._transform_one_row = plan_for(one_row.map)
        self._one_row = pinned(one_row)
        self._select_row = compiled(select_row, self._one_row, self._receiver.lists)
        self._state = state = self._users.pinned_state
        self._open_frame = compiled(open_frame, state, 0, 0.0, 0.0, False)
        self._close_frame = compiled(close_frame, state, 0, 0)
        self._beam_angle = compiled(aim.beam_angle, state, 0, 0.0)
        self._beam_angle_std = compiled(aim.beam_angle_std, state, 0, 0.0)
        self._filtered_state = compiled(aim.filtered_state, state, 0, 0.0)
        self._take_report = compiled(take_report, state, 0, 0.0, 0.0)
        steering_kernels()

    @property
    def config(self) -> Config:
        """The configuration that it was built for."""
        return self._config

    @property
    def users(self) -> tuple[int, ...]:
        """The users who hold a slot, in the order in which they joined."""
        return tuple(self._users.rows)

    def add_user(
        self,
        user_id: int,
        angle_rad: float,
        range_m: float | None = None,
        range_std_m: float | None = None,
    ) -> None:
        """Give a user a slot, and start from the coarse values of beam alignment.

        `range_m` may be a few metres off, unless `range_std_m` says how good it is. The angle is
        also the first report of the antenna. Raises ValueError if there is no room.
        """
        user_id = _user_id(user_id)
        sine = math.sin(_checks.angle("angle_rad", angle_rad))
        hint_m = math.nan if range_m is None else _checks.positive("range_m", range_m)
        if hint_m > self._config.max_range_m + DEFAULT_SLACK_M:
            limit = f"max_range_m = {self._config.max_range_m:g}"
            _checks.question(f"range_m is {hint_m:g}, beyond {limit}, where no echo is sought")
        if range_std_m is not None:
            if range_m is None:
                raise ValueError("range_std_m says how good range_m is, so it needs one")
            if (range_std_m := _checks.finite("range_std_m", range_std_m)) < 0:
                raise ValueError(f"range_std_m must not be negative, got {range_std_m!r}")
        self._users.add(user_id, sine, hint_m, range_std_m)
        # An angle of exactly 0 is often a mere default.
        self._receiver.start_history(self._users.rows[user_id], sine or math.nan)

    def remove_user(self, user_id: int) -> None:
        """Free a user's slot, or forget a lost user. Raises KeyError for an unknown one."""
        if user_id in self._users.rows:
            self._users.remove(user_id)
        else:
            self._lost_angle(user_id)
            del self._users.lost_angles_rad[user_id]

    def next_slot(self, now_s: float | None = None) -> Slot | None:
        """The next frame to send, or None with nobody to track. Slots start at time 0.

        A loop that has fallen behind passes its time as `now_s`, which skips the slots before it.
        """
        return self._schedule(math.nan if now_s is None else _checks.finite("now_s", now_s), False)

    def slot_at(self, time_s: float) -> Slot | None:
        """What to sense in the slot that starts at `time_s`, or None if it is free.

        It is for a MAC that asks about its slots in turn. Their frames may come back late, in any
        order, or never.
        """
        return self._schedule(_instant(time_s), True)

    def process(
        self, slot: Slot, samples: Samples, symbols: Complex64, weights: ArrayLike | None = None
    ) -> Result:
        """Update the slot's user from its frame.

        `samples` is complex64 [chain, symbol, subcarrier], or int16 with a last axis of (I, Q).
        `weights` is the combiner that the radio really applied, if that is not `receive_weights`.
        A wrong shape or type raises. A bad frame, time stamp or user is reported in `fault`.
        """
        started_s = self._clock()
        user_id, time_s, look_rad = slot.user_id, float(slot.time_s), float(slot.look_angle_rad)
        fault = None
        if not abs(look_rad) <= math.pi / 2:
            fault, look_rad = _check_look(look_rad)
        if verdict := self._receiver.reduce(samples, symbols, weights, look_rad):
            fault = FRAME_FAULTS[verdict]
        row = self._users.rows.get(user_id)
        if row is None:
            outcome, fault = self._untracked(user_id)
        elif user_id in self._users.departed_s and self._users.is_predecessors(slot, row):
            row, outcome, fault = None, self._untracked(user_id)[0], Fault.UNKNOWN_USER
        else:
            outcome, fault = self._track(row, time_s, look_rad, slot.is_search, fault, started_s)
        values, _, status, next_rad, clipped = outcome
        if status == LOST and row is not None:
            self._users.lose(user_id, next_rad)
        if row is not None:
            is_found, is_shared = status in _FOUND, len(slot.served_user_ids) > 1
            clipped |= self._receiver.review(row, time_s, look_rad, is_found, is_shared)
        latency_s = self._clock() - started_s
        is_late = latency_s > self._config.deadline_s
        self._counters.add_frame(values[0], clipped, fault, latency_s, is_late)
        tail = next_rad, clipped, fault, latency_s, is_late
        # As `Result(...)`, without the call to its Python constructor.
        return tuple.__new__(Result, (user_id, time_s, _STATUSES[status], *values, *tail))

    def beam_angle(self, user_id: int, time_s: float) -> float:
        """Where to point at a user at any instant. For a lost user, where it last pointed."""
        row = self._users.rows.get(user_id)
        if row is None:
            return self._lost_angle(user_id)
        return self._beam_angle(self._state, row, _instant(time_s))

    def beam_angle_std(self, user_id: int, time_s: float) -> float:
        """The deviation of `beam_angle`: infinite for a lost user, NaN by the three-point rule."""
        row = self._users.rows.get(user_id)
        if row is None:
            self._lost_angle(user_id)
            return math.inf
        return self._beam_angle_std(self._state, row, _instant(time_s))

    def report_beam(self, user_id: int, time_s: float, angle_rad: float) -> None:
        """Say where the link found a user's antenna at `time_s`. It may be late, or a reflection.

        A lost user's beam moves to it, but only `add_user` gives that user a slot again.
        """
        angle_rad, time_s = _checks.angle("angle_rad", angle_rad), _checks.finite("time_s", time_s)
        row = self._users.rows.get(user_id)
        if row is None:
            self._lost_angle(user_id)
            self._users.lost_angles_rad[user_id] = angle_rad
        else:
            self._take_report(self._state, row, time_s, math.sin(angle_rad))
            self._receiver.note_report(row, time_s, math.sin(angle_rad))

    def track(self, user_id: int, time_s: float) -> Track:
        """A user's filtered state at any instant. It is NaN with no echo yet, and once lost."""
        row = self._users.rows.get(user_id)
        if row is None:
            self._lost_angle(user_id)
            return Track(user_id, time_s, Status.LOST, *[math.nan] * 13)
        status, values = self._filtered_state(self._state, row, _instant(time_s))
        return Track(user_id, time_s, _STATUSES[status], *values)

    def save(self) -> bytes:
        """All that it remembers, for `restore`. It allocates, so call it outside the deadline."""
        return _restart.save(self._config, self._users, self._receiver.memory)

    @classmethod
    def restore(cls, data: bytes, *, clock: Callable[[], float] = time.perf_counter) -> Self:
        """A tracker that carries on from `save`, on the same time base. Its `stats` start anew."""
        config, saved = _restart.read(data)
        tracker = cls(config, clock=clock)
        _restart.restore(saved, tracker._users, tracker._receiver.memory)
        tracker._receiver.resume()
        return tracker

    def export_user(self, user_id: int) -> bytes:
        """One user's track, for another tracker's `adopt_user`. The user stays here too."""
        row = self._users.rows.get(user_id)
        if row is None:
            raise KeyError(f"user {user_id!r} is unknown or lost")
        return _handover.export_track(int(user_id), self._users.state.tracks[row : row + 1])

    def adopt_user(
        self,
        data: bytes,
        *,
        user_id: int | None = None,
        origin_m: tuple[float, float] = (0.0, 0.0),
        facing_rad: float = 0.0,
    ) -> int:
        """Take over an exported track, on the same time base. Returns its id: by default the old.

        The other array stands at `origin_m` in this one's (x, y), and faces `facing_rad` from +y
        toward +x.
        """
        origin = complex(*(_checks.finite("origin_m", value) for value in origin_m))
        old_id, track = _handover.import_track(
            data, origin, _checks.finite("facing_rad", facing_rad)
        )
        user_id = _user_id(old_id if user_id is None else user_id)
        self._users.seat(user_id, track)
        self._receiver.start_history(self._users.rows[user_id], math.nan)
        return user_id

    def stats(self) -> Stats:
        """The counters and the latency histogram, as they stand. Safe from any thread."""
        return self._counters.snapshot()

    def health(self) -> Health:
        """What the frames so far have shown of the radio. Safe from any thread."""
        return self._receiver.health()

    def _track(
        self,
        row: int,
        time_s: float,
        look_rad: float,
        is_search: bool,
        fault: Fault | None,
        started_s: float,
    ) -> tuple[Outcome, Fault | None]:
        """Predict, then try the user's own Doppler row, then the whole map."""
        state, receiver = self._state, self._receiver
        if self._sheds:
            fault = fault or self._shed_if_late(started_s)
        step = self._open_frame(state, row, time_s, look_rad, is_search)
        if step == BAD_TIME:
            return self._close_frame(state, row, BAD_TIME), Fault.BAD_TIME
        if step == ONE_ROW and not fault:
            self._select_row(self._one_row, receiver.lists)
            self._transform_one_row()
            receiver.list_detections(self._one_row, receiver.lists, look_rad)
            outcome = self._close_frame(state, row, ONE_ROW)
            if outcome[2] != UNDECIDED:
                return outcome, None
            fault = self._shed_if_late(started_s)
        if not fault:
            receiver.transform()
            fault = self._shed_if_late(started_s)
        if not fault:
            receiver.list_detections(receiver.pinned_sensor, receiver.lists, look_rad)
        return self._close_frame(state, row, NOTHING if fault else WHOLE_MAP), fault

    def _shed_if_late(self, started_s: float) -> Fault | None:
        is_late = self._sheds and self._clock() - started_s > self._config.deadline_s
        return Fault.SHED if is_late else None

    def _untracked(self, user_id: int) -> tuple[Outcome, Fault | None]:
        angle_rad = self._users.lost_angles_rad.get(user_id, math.nan)
        fault = Fault.UNKNOWN_USER if math.isnan(angle_rad) else None
        return (_NO_ECHO, FIT_UNKNOWN, LOST, angle_rad, False), fault

    def _lost_angle(self, user_id: int) -> float:
        try:
            return self._users.lost_angles_rad[user_id]
        except KeyError:
            raise KeyError(f"unknown user {user_id!r}") from None


def _check_look(look_rad: float) -> tuple[Fault | None, float]:
    """NaN spoils one frame. Degrees are a mistake in the program, and raise."""
    if math.isfinite(look_rad):
        return None, _checks.angle("look_angle_rad", look_rad)
    return Fault.NOT_FINITE, 0.0


def _user_id(value: int) -> int:
    return _checks.whole("user_id", value, -(2**63), 2**64 - 1)


def _instant(time_s: float) -> float:
    if not math.isfinite(time_s):
        raise ValueError(f"time_s must be finite, got {time_s!r}")
    return time_s
