"""The open loop: recorded frames through a tracker, with users added as they appear."""

import math
import warnings
from collections import OrderedDict
from collections.abc import Iterable, Iterator

from .. import Result, Status, Tracker
from .._config import user_capacity
from ..recordings import Frame
from .pacing import Pacer


def replay(
    tracker: Tracker, frames: Iterable[Frame], pacer: Pacer | None = None
) -> Iterator[tuple[Frame, Result]]:
    """Each frame with its result."""
    last_seen_s: OrderedDict[int, float] = OrderedDict()  # the longest unseen first
    left_s: dict[int, float] = {}  # a frame just after that was in flight, and is no return
    in_flight_s = tracker.config.refresh_period_s / 2
    for frame in frames:
        slot = frame.slot
        for user_id in frame.departed:
            left_s[user_id] = slot.time_s
            if user_id in tracker.users:
                tracker.remove_user(user_id)
        is_late = abs(slot.time_s - left_s.get(slot.user_id, math.inf)) < in_flight_s
        if frame.alignment is not None or not (is_late or slot.user_id in tracker.users):
            _admit(tracker, frame, last_seen_s)
        last_seen_s[slot.user_id] = slot.time_s
        last_seen_s.move_to_end(slot.user_id)
        if pacer is not None:
            pacer.wait_for(slot.time_s)
        for report in frame.reports if slot.user_id in tracker.users else ():
            tracker.report_beam(*report)
        result = tracker.process(slot, frame.samples, frame.symbols, frame.weights)
        if result.status == Status.LOST and not is_late:
            left_s[slot.user_id] = slot.time_s
        yield frame, result._replace(clipped=True) if frame.clipped else result


def _admit(tracker: Tracker, frame: Frame, last_seen_s: OrderedDict[int, float]) -> None:
    """Start the user as the live loop did, or else from where the beam looked."""
    slot = frame.slot
    look_rad = slot.look_angle_rad if math.isfinite(slot.look_angle_rad) else 0.0
    start = frame.alignment or (look_rad, None)
    if slot.user_id in tracker.users:
        tracker.remove_user(slot.user_id)
    while len(tracker.users) >= user_capacity(tracker.config):
        _evict(tracker, slot.time_s, last_seen_s)
    tracker.add_user(slot.user_id, *start, range_std_m=frame.range_std_m)


def _evict(tracker: Tracker, now_s: float, last_seen_s: OrderedDict[int, float]) -> None:
    """Where a recording does not say who left, the longest unseen user makes room."""
    user_id, seen_s = last_seen_s.popitem(last=False)
    if user_id in tracker.users:
        tracker.remove_user(user_id)
        if now_s - seen_s < 0.9 * tracker.config.refresh_period_s:
            warnings.warn("tracks restart for want of room: raise max_users", stacklevel=2)
