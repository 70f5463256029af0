"""One drive in closed loop, and what it says about the beams."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config import Config
from .._results import Result, Slot, Status
from ..simulation import Simulator
from ..simulation._channel import beam_gain
from ..simulation._loop import Alignment, ClosedLoop
from ..simulation._route import Floats, Polar
from ..simulation._simulator import is_blocked

_ROUNDING_S = 1e-9
_SETTLING_S = 0.3
_ENDING_S = 0.5
_SWAP_RADIUS_M = 3.0
_SWAP_DETECTIONS = 3


class Step(NamedTuple):
    """One frame of a drive, without its samples."""

    slot: Slot
    result: Result
    truth: Polar


class Beam(NamedTuple):
    """A user's data beam at even instants, as it was known before any frame at that instant."""

    time_s: Floats
    angle_rad: Floats
    x_m: Floats  # where the user was
    y_m: Floats
    gain: Floats  # against a perfectly aimed beam
    scored: NDArray[np.bool_]  # after the first 0.3 s, and outside blockages


class Score(NamedTuple):
    """A drive in sums, which add over drives."""

    gain: float
    instants: float
    tracks: float
    lost: float
    swapped: float
    slots: float
    periods: float  # for which users held a slot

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

    def score(self) -> Score:
        """The sums over all users."""
        period_s = self.simulator.config.refresh_period_s
        gain = np.concatenate([beam.gain[beam.scored] for beam in self.beams.values()])
        held_s = [[step.slot.time_s for step in self.steps_of(user)] for user in self.beams]
        return Score(
            gain=float(gain.sum()),
            instants=gain.size,
            tracks=len(self.beams),
            lost=sum(map(self.is_lost, self.beams)),
            swapped=sum(map(self.is_swapped, self.beams)),
            slots=len(self.steps),
            periods=sum((t[-1] - t[0] + _ROUNDING_S) // period_s + 1 for t in held_s if t),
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

    def is_swapped(self, user_id: int) -> bool:
        """Three detections in a row were within 3 m of another user, and nearer to that one."""
        run = 0
        for step in self.steps_of(user_id):
            if step.result.detected:
                run = run + 1 if self._nearest_user(step.result) != user_id else 0
            if run == _SWAP_DETECTIONS:
                return True
        return False

    def _nearest_user(self, result: Result) -> int:
        x_m = result.range_m * math.sin(result.angle_rad)
        y_m = result.range_m * math.cos(result.angle_rad)
        apart_m, nearest = min(
            (math.dist((x_m, y_m), np.array(route.position_m(result.time_s))), user_id)
            for user_id, route in self.simulator.routes.items()
            if user_id == result.user_id or route.start_s <= result.time_s <= route.end_s
        )
        return nearest if apart_m <= _SWAP_RADIUS_M else result.user_id


def run_drive(simulator: Simulator, alignment_seed: int | None, beam_step_s: float) -> Drive:
    """Track every user from the start of their route to its end."""
    loop = ClosedLoop(simulator, alignment_seed)
    log = _BeamLog(loop, beam_step_s)
    steps = [Step(frame.slot, frame.result, frame.truth) for frame in loop.frames(log.reach)]
    beams = {user: beam_of(simulator, user, *log.of(user)) for user in loop.alignments}
    return Drive(simulator, loop.alignments, steps, beams)


def beam_of(simulator: Simulator, user_id: int, time_s: Floats, angle_rad: Floats) -> Beam:
    """Set a beam's angles against the truth."""
    route = simulator.routes[user_id]
    x_m, y_m = route.position_m(time_s)
    gain = beam_gain(simulator.config, angle_rad, np.arctan2(x_m, y_m))
    settled = time_s >= route.start_s + _SETTLING_S - _ROUNDING_S
    scored = settled & ~is_blocked(simulator.scene, user_id, time_s)
    return Beam(time_s, angle_rad, x_m, y_m, np.nan_to_num(gain), scored)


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
        self._angles_rad: dict[int, list[float]] = {}

    def reach(self, now_s: float) -> None:
        for user_id, joined_s in self._loop.joined_s.items():
            if user_id not in self._times_s:
                end_s = max(self._loop.simulator.routes[user_id].end_s, joined_s)
                self._times_s[user_id] = instants_s(joined_s, end_s, self._step_s).tolist()
            times_s, angles = self._times_s[user_id], self._angles_rad.setdefault(user_id, [])
            while len(angles) < len(times_s) and times_s[len(angles)] <= now_s + _ROUNDING_S:
                angles.append(self._loop.tracker.beam_angle(user_id, times_s[len(angles)]))

    def of(self, user_id: int) -> tuple[Floats, Floats]:
        return np.array(self._times_s[user_id]), np.array(self._angles_rad[user_id])
