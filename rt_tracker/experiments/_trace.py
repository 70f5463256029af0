"""One drive frame by frame, with the truth beside what the tracker made of it."""

import math
from typing import Any

import numpy as np

from ..simulation import Simulator
from ..simulation._shared import ClosedLoop, LoopPass, beam_gain, motion_at, target_of
from ._tables import Table

_STATE = ("x_m", "y_m", "vx_mps", "vy_mps", "heading_rad", "length_m", "width_m")


def trace(loop: ClosedLoop) -> Table:
    """A line for each frame. The beam and the track are those just after it."""
    return [_sensed(frame) | _believed(loop, frame) for frame in loop.frames()]


def _sensed(frame: LoopPass) -> dict[str, Any]:
    slot, result = frame.slot, frame.result
    reports = [report.angle_rad for report in frame.reports if report.user_id == slot.user_id]
    line = {
        "time_s": slot.time_s,
        "user_id": slot.user_id,
        "is_search": int(slot.is_search),
        "status": str(result.status),
        "look_angle_rad": slot.look_angle_rad,
        "reported_angle_rad": reports[-1] if reports else math.nan,
        "snr_db": result.snr_db,
    }
    for name, value in frame.truth._asdict().items():
        line |= {name: getattr(result, name), f"true_{name}": value}
    return line


def _believed(loop: ClosedLoop, frame: LoopPass) -> dict[str, Any]:
    tracker, now = loop.tracker, (frame.slot.user_id, frame.slot.time_s)
    beam_rad, track = tracker.beam_angle(*now), tracker.track(*now)
    gain = float(beam_gain(tracker.config, beam_rad, frame.truth.angle_rad))
    line = {
        "beam_angle_rad": beam_rad,
        "beam_angle_std_rad": tracker.beam_angle_std(*now),
        "loss_db": -10 * math.log10(max(gain, 1e-10)),
    }
    for name, value in zip(_STATE, _true_state(loop.simulator, *now), strict=True):
        line |= {name: getattr(track, name), f"true_{name}": value}
    return line


def _true_state(simulator: Simulator, user_id: int, time_s: float) -> tuple[float, ...]:
    """Of the body's centre, with the heading clockwise from +y, as angles are."""
    place_m, velocity_mps = motion_at(simulator.routes[user_id], time_s)
    motion = place_m.real, place_m.imag, velocity_mps.real, velocity_mps.imag
    if (target := target_of(simulator, user_id)) is None:
        return *motion, math.nan, math.nan, math.nan
    heading_rad = math.remainder(math.pi / 2 - target.heading_rad(np.array(time_s)), math.tau)
    return *motion, heading_rad, target.body.length_m, target.body.width_m
