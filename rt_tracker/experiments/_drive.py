"""One drive in closed loop, and what it says about the beams."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config import Config
from .._results import Result, Slot, Status
from ..simulation import Simulator
from ..simulation._shared import (
    NO_STALL,
    Alignment,
    ClosedLoop,
    Floats,
    Polar,
    antenna_track,
    beam_gain,
    is_blocked,
    reach_m,
    target_of,
)

BEAM_STEP_S = 0.01  # between the instants at which the studies in streets score a beam

_ROUNDING_S = 1e-9
_ROUNDING_SLOTS = 1e-4
_SETTLING_S = 0.3
_ENDING_S = 0.5
_SWAP_RADIUS_M = 3.0
_SWAP_DETECTIONS = 3
_ON_USER_M = 1.0  # in range, beyond the body's own reach
_VEHICLE_REACH_M = 6.0  # for a user who rides in a body that is not its own


class Step(NamedTuple):
    """One frame of a drive, without its samples."""

    slot: Slot
    result: Result
    truth: Polar


class Beam(NamedTuple):
    """A user's data beam at even instants, as it was known before any frame at that instant."""

    time_s: Floats
    angle_rad: Floats
    std_rad: Floats
    true_angle_rad: Floats  # of the antenna
    true_range_m: Floats
    gain: Floats  # against a perfectly aimed beam
    scored: NDArray[np.bool_]  # after the first 0.3 s, and outside blockages and stalls

    @property
    def covered(self) -> NDArray[np.bool_]:
        """Whether the error lay within twice the stated deviation, if one was stated."""
        error_rad = np.abs(self.angle_rad - self.true_angle_rad)
        return np.isfinite(self.std_rad) & (error_rad <= 2 * self.std_rad)


class Score(NamedTuple):
    """A drive in sums, which add over drives."""

    gain: float
    instants: float
    tracks: float
    lost: float
    swapped: float
    slots: float
    periods: float  # for which users held a slot
    covered: float  # instants
    off: float
    off_but_tracking: float
    outside_downlink: float  # frames

    @property
    def loss_db(self) -> float:
        """The mean gain, under that of a perfectly aimed beam."""
        return 10 * math.log10(max(self.instants, 1e-30) / max(self.gain, 1e-30))


@dataclass(frozen=True)
class Drive:
    """Everything that happened. `simulator` holds the routes, the scene and the reflectors."""

    simulator: Simulator
    alignments: dict[int, Alignment]
    steps: list[Step]
    beams: dict[int, Beam]
    impairments: tuple[str, ...] = ()  # that the tracker reported at any time

    def score(self) -> Score:
        """The sums over all users."""
        config = self.simulator.config
        period_s = config.refresh_period_s
        gain = np.concatenate([beam.gain[beam.scored] for beam in self.beams.values()])
        held_s = [[step.slot.time_s for step in self.steps_of(user)] for user in self.beams]
        off = [user for user in self.beams if self.ends_off(user)]
        return Score(
            gain=float(gain.sum()),
            instants=gain.size,
            tracks=len(self.beams),
            lost=sum(map(self.is_lost, self.beams)),
            swapped=sum(map(self.is_swapped, self.beams)),
            slots=len(self.steps),
            periods=sum((t[-1] - t[0] + _ROUNDING_S) // period_s + 1 for t in held_s if t),
            covered=sum(int(beam.covered[beam.scored].sum()) for beam in self.beams.values()),
            off=len(off),
            off_but_tracking=sum(self.last_status(user) == Status.TRACKING for user in off),
            outside_downlink=sum(not in_downlink(config, step.slot.time_s) for step in self.steps),
        )

    def steps_of(self, user_id: int) -> list[Step]:
        """The frames in which one user was sensed."""
        return [step for step in self.steps if step.slot.user_id == user_id]

    def is_lost(self, user_id: int) -> bool:
        """Reported lost, or with under half of the gain over the last half second."""
        if any(step.result.status == Status.LOST for step in self.steps_of(user_id)):
            return True
        beam = self.beams[user_id]
        return not beam.gain[beam.time_s >= beam.time_s[-1] - _ENDING_S].mean() >= 0.5

    def ends_off(self, user_id: int) -> bool:
        """Lost, or most echoes of the last half second lay at another range than the user."""
        if self.is_lost(user_id):
            return True
        target, since_s = target_of(self.simulator, user_id), self.beams[user_id].time_s[-1]
        scene = self.simulator.scene
        allowed_m = _ON_USER_M + (reach_m(target.body) if target else _VEHICLE_REACH_M)
        allowed_m += math.hypot(scene.antenna_ahead_m, scene.antenna_left_m)
        elsewhere = [
            abs(result.range_m - truth.range_m) > allowed_m
            for slot, result, truth in self.steps_of(user_id)
            if result.detected and not slot.is_search and slot.time_s >= since_s - _ENDING_S
        ]
        return 2 * sum(elsewhere) > len(elsewhere)

    def last_status(self, user_id: int) -> Status | None:
        """What the user's last regular slot said, unless it was lost after that."""
        for slot, result, _ in reversed(self.steps_of(user_id)):
            if not slot.is_search or result.status == Status.LOST:
                return result.status
        return None

    def is_swapped(self, user_id: int) -> bool:
        """Three detections in a row were within 3 m of another user, and nearer to that one."""
        simulator = self.simulator
        found = [step.result for step in self.steps_of(user_id) if step.result.detected]
        if len(found) < _SWAP_DETECTIONS or target_of(simulator, user_id) is None:
            return False
        time_s = np.array([result.time_s for result in found])
        places = np.array([result.range_m * np.exp(1j * result.angle_rad) for result in found])

        def apart_m(user: int) -> Floats:
            angle_rad, range_m = antenna_track(simulator, user, time_s)
            return np.abs(places - range_m * np.exp(1j * angle_rad))

        within_m, on_another = np.minimum(apart_m(user_id), _SWAP_RADIUS_M), np.zeros(len(found))
        for other, route in simulator.routes.items():
            if other != user_id and target_of(simulator, other) is not None:
                is_there = (route.start_s <= time_s) & (time_s <= route.end_s)
                on_another += is_there & (apart_m(other) < within_m)
        runs = np.lib.stride_tricks.sliding_window_view(on_another, _SWAP_DETECTIONS)
        return bool(runs.all(axis=1).any())


def run_drive(
    simulator: Simulator,
    alignment_seed: int | None,
    beam_step_s: float,
    range_std_m: float | None = None,
    stall_s: tuple[float, float] = NO_STALL,
    late_slots: int | None = None,
) -> Drive:
    """Track every user from the start of their route to its end, in a `ClosedLoop`."""
    loop = ClosedLoop(simulator, alignment_seed, range_std_m, stall_s, late_slots)
    log = _BeamLog(loop, beam_step_s)
    steps = [Step(frame.slot, frame.result, frame.truth) for frame in loop.frames(log.reach)]
    beams = {user: log.of(user) for user in loop.joined_s}
    return Drive(simulator, loop.alignments, steps, beams, tuple(loop.tracker.health().counts))


def in_downlink(config: Config, time_s: float) -> bool:
    """Whether a frame starts on the slot grid, and covers downlink slots alone."""
    if config.slot_period_s is None:
        return True
    start, pattern = time_s / config.slot_period_s, config.slot_pattern
    end = math.ceil(start + config.frame_duration_s / config.slot_period_s - _ROUNDING_SLOTS)
    covered = {pattern[number % len(pattern)] for number in range(round(start), end)}
    return abs(start - round(start)) < _ROUNDING_SLOTS and covered == {"D"}


def instants_s(start_s: float, end_s: float, step_s: float) -> Floats:
    """Even steps from one time up to another."""
    return start_s + step_s * np.arange(math.floor((end_s - start_s + _ROUNDING_S) / step_s) + 1)


def papers_chain(config: Config) -> Config:
    """The same radio with the paper's estimator and predictor."""
    return replace(config, estimator="covariance", predictor="three_point")


class _BeamLog:
    """Asks the tracker for each beam as time passes, so that none is known with hindsight."""

    def __init__(self, loop: ClosedLoop, step_s: float) -> None:
        self._loop, self._step_s = loop, step_s
        self._times_s: dict[int, list[float]] = {}
        self._read_rad: dict[int, list[tuple[float, float]]] = {}

    def reach(self, now_s: float) -> None:
        """Read each beam, and its deviation, at the instants up to `now_s`."""
        tracker = self._loop.tracker
        for user, joined_s in self._loop.joined_s.items():
            if user not in self._times_s:
                end_s = max(self._loop.simulator.routes[user].end_s, joined_s)
                self._times_s[user] = instants_s(joined_s, end_s, self._step_s).tolist()
            times_s, read = self._times_s[user], self._read_rad.setdefault(user, [])
            while len(read) < len(times_s) and (at_s := times_s[len(read)]) <= now_s + _ROUNDING_S:
                read.append((tracker.beam_angle(user, at_s), tracker.beam_angle_std(user, at_s)))

    def of(self, user_id: int) -> Beam:
        """What was read, set against the truth."""
        simulator, (stalled_s, resumed_s) = self._loop.simulator, self._loop.stall_s
        time_s = np.array(self._times_s[user_id])
        angle_rad, std_rad = np.transpose(self._read_rad[user_id])
        true_rad, range_m = antenna_track(simulator, user_id, time_s)
        spacing = simulator.scene.impairments.element_spacing_wavelengths
        gain = np.nan_to_num(beam_gain(simulator.config, angle_rad, true_rad, spacing))
        scored = time_s >= simulator.routes[user_id].start_s + _SETTLING_S - _ROUNDING_S
        scored &= ~is_blocked(simulator.scene, user_id, time_s)
        scored &= (time_s < stalled_s) | (time_s >= resumed_s)
        return Beam(time_s, angle_rad, std_rad, true_rad, range_m, gain, scored)
