"""What the link says about its users: the best beam of a grid, now and then."""

import math
from typing import NamedTuple

from numpy.random import Generator

from ._channel import nearest_beam_rad
from ._simulator import Simulator, is_blocked

_JITTER = 0.2  # of the period, either way
_REFLECTION_SINE = (0.05, 0.6)  # how far from the user a reflection's beam lies


class Report(NamedTuple):
    """The link found a user's antenna at `angle_rad` at `time_s`, and says so at `arrival_s`."""

    arrival_s: float
    user_id: int
    time_s: float
    angle_rad: float


def beam_reports(simulator: Simulator, rng: Generator) -> list[Report]:
    """All of a drive's reports, in order of arrival. A user who is blocked sends none."""
    scene, reports = simulator.scene, []
    if scene.report_period_s is None:
        return []
    for user_id, route in simulator.routes.items():
        time_s = route.start_s
        while (time_s := time_s + scene.report_period_s * _near_one(rng)) <= route.end_s:
            sine = math.sin(simulator.truth(user_id, time_s).angle_rad)
            if rng.random() < scene.wrong_reports:
                away = rng.choice([-1, 1]) * rng.uniform(*_REFLECTION_SINE)
                sine += away if abs(sine + away) < 1 else -away
            if not is_blocked(scene, user_id, time_s):
                angle_rad = nearest_beam_rad(sine, scene.report_beams)
                reports.append(Report(time_s + scene.report_delay_s, user_id, time_s, angle_rad))
    return sorted(reports)


def _near_one(rng: Generator) -> float:
    return rng.uniform(1 - _JITTER, 1 + _JITTER)
