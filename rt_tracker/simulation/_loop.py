"""The closed loop: the tracker asks for slots, and the simulator answers them."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config import slots_per_period, user_capacity
from .._results import Result, Slot
from .._tracker import Tracker
from ._channel import half_beam
from ._reports import Report, beam_reports
from ._route import Polar
from ._simulator import Simulator

NO_STALL = (math.inf, math.inf)
_RANGE_ERROR_M = 3.0


class Alignment(NamedTuple):
    """What beam alignment tells the tracker about a new user."""

    angle_rad: float
    range_m: float


class LoopPass(NamedTuple):
    """One pass of the loop."""

    slot: Slot
    samples: NDArray[np.complex64]
    symbols: NDArray[np.complex64]
    result: Result
    truth: Polar
    reports: list[Report]  # that reached the tracker since the last frame
    weights: np.ndarray | None = None  # the combiner, where it is not `receive_weights`


class ClosedLoop:
    """Users join as their routes start, and leave as they end. One who is lost stays lost.

    With a `seed`, a user is announced up to half a beam and 3 m off; with none, exactly. With
    `range_std_m` its range is that good instead, and the tracker is told so. During `stall_s`,
    a start and an end, the loop senses nothing. With `late_slots` a MAC owns the clock: it asks
    `slot_at` about every slot, and hands each frame back that many slots after it began.
    """

    def __init__(
        self,
        simulator: Simulator,
        seed: int | None,
        range_std_m: float | None = None,
        stall_s: tuple[float, float] = NO_STALL,
        late_slots: int | None = None,
    ) -> None:
        _check_capacity(simulator)
        self.simulator, self.tracker = simulator, Tracker(simulator.config)
        self.alignments: dict[int, Alignment] = {}  # of everybody who has joined
        self.joined_s: dict[int, float] = {}
        self._rng = None if seed is None else np.random.default_rng(seed)
        self._waiting = sorted(simulator.routes, key=lambda user: simulator.routes[user].start_s)
        self._range_std_m, self.stall_s = range_std_m, stall_s
        self._late_slots = late_slots
        self._reports = beam_reports(simulator, np.random.default_rng([seed or 0, 1]))[::-1]

    def frames(self, reach: Callable[[float], None] = lambda time_s: None) -> Iterator[LoopPass]:
        """Run to the end. `reach` is told the time before the tracker sees a frame or a report."""
        routes = self.simulator.routes
        reports: list[Report] = []
        late = self._late_slots
        for now_s, slot in self._at_once() if late is None else self._through_mac(late):
            reports += self._deliver_reports(now_s, reach)
            reach(now_s)
            for user_id in self.tracker.users:
                if slot.time_s > routes[user_id].end_s:
                    self.tracker.remove_user(user_id)
            if slot.user_id in self.tracker.users:
                samples, symbols = self.simulator.exchange(slot)
                weights = self._unusual_weights(slot)
                result = self.tracker.process(slot, samples, symbols, weights)
                truth = self.simulator.truth(slot.user_id, slot.time_s)
                yield LoopPass(slot, samples, symbols, result, truth, reports, weights)
                reports = []
            self._admit(now_s)
        reach(math.inf)

    def _at_once(self) -> Iterator[tuple[float, Slot]]:
        """Each slot, with the time at which its frame comes back."""
        while (slot := self._next_slot()) is not None:
            yield slot.time_s, slot

    def _through_mac(self, late_slots: int) -> Iterator[tuple[float, Slot]]:
        """The same from a MAC, which asks about uplink slots too, and sends whatever it is told."""
        config, routes, tracker = self.simulator.config, self.simulator.routes, self.tracker
        slot_s = config.slot_period_s or config.frame_duration_s
        in_flight: deque[tuple[int, Slot]] = deque()
        first = math.floor(min((route.start_s for route in routes.values()), default=0) / slot_s)
        end_s = max((route.end_s for route in routes.values()), default=0)
        for number in range(first, math.ceil(end_s / slot_s) + late_slots + 1):
            now_s = number * slot_s
            if self._waiting:
                self._admit(now_s)
            if in_flight and in_flight[0][0] <= number:
                yield now_s, in_flight.popleft()[1]
            if not self.stall_s[0] <= now_s < self.stall_s[1] and (slot := tracker.slot_at(now_s)):
                in_flight.append((number + late_slots, slot))

    def _unusual_weights(self, slot: Slot) -> np.ndarray | None:
        """What the radio applied, if it cannot apply what `receive_weights` gives."""
        faults = self.simulator.scene.impairments
        is_exact = faults.phase_bits is None and faults.codebook_beams is None
        return None if is_exact else self.simulator.applied_weights(slot).astype(np.complex64)

    def _next_slot(self) -> Slot | None:
        slot = self.tracker.next_slot() or self._wake()
        if slot is not None and self.stall_s[0] <= slot.time_s < self.stall_s[1]:
            return self.tracker.next_slot(self.stall_s[1])
        return slot

    def _deliver_reports(self, now_s: float, reach: Callable[[float], None]) -> list[Report]:
        delivered = []
        while self._reports and self._reports[-1].arrival_s <= now_s:
            report = self._reports.pop()
            if report.user_id in self.tracker.users:
                reach(report.arrival_s)
                self.tracker.report_beam(report.user_id, report.time_s, report.angle_rad)
                delivered.append(report)
        return delivered

    def _wake(self) -> Slot | None:
        """Let an idle tracker wait for the next user."""
        while self._waiting:
            now_s = self.simulator.routes[self._waiting[0]].start_s
            self._admit(now_s)
            if (slot := self.tracker.next_slot(now_s)) is not None:
                return slot
        return None

    def _admit(self, now_s: float) -> None:
        while self._waiting and self.simulator.routes[self._waiting[0]].start_s <= now_s:
            user_id = self._waiting.pop(0)
            self.alignments[user_id] = self._align(user_id, now_s)
            self.joined_s[user_id] = now_s
            known = {} if self._range_std_m is None else {"range_std_m": self._range_std_m}
            self.tracker.add_user(user_id, *self.alignments[user_id], **known)

    def _align(self, user_id: int, now_s: float) -> Alignment:
        config = self.simulator.config
        angle_rad, range_m, _ = self.simulator.truth(user_id, now_s)
        sine = math.sin(angle_rad)
        if self._rng is not None:
            sine += self._rng.uniform(-1, 1) * half_beam(config)
            error_m = math.sqrt(3) * self._range_std_m if self._range_std_m else _RANGE_ERROR_M
            range_m += self._rng.uniform(-1, 1) * error_m
        range_m = min(max(range_m, config.min_range_m), config.max_range_m)
        return Alignment(math.asin(min(max(sine, -1), 1)), range_m)


def _check_capacity(simulator: Simulator) -> None:
    """Refuse at the start what the tracker would refuse on the way."""
    config, routes = simulator.config, simulator.routes.values()
    joins_s = np.sort([route.start_s for route in routes])
    leaves_s = np.sort([route.end_s + config.refresh_period_s for route in routes])
    most = max(np.arange(1, len(routes) + 1) - leaves_s.searchsorted(joins_s), default=0)
    if most > user_capacity(config):
        raise ValueError(
            f"{most} users are in view at once, but max_users is {config.max_users} and a period "
            f"holds {slots_per_period(config)} slots"
        )
