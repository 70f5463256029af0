"""One vehicle's points as arrays, and what makes a drive of them."""

import warnings
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ._points import Point

_ABSENT_STEPS = 5  # a table's dropout is bridged up to this many of its usual steps,
_ABSENT_S = 2.0  # or this long
_TELEPORT_M = 10.0  # a step this much longer than SUMO's speed allows
_LANE_WIDTHS_M = (1.5, 8.0)  # a sideways jump of one or two lanes
_LANE_CHANGE_S, _LANE_CHANGE_M = 3.0, 15.0  # a driver takes at least this long and this far


class Track(NamedTuple):
    """In order of time. What the file does not say is NaN."""

    time_s: np.ndarray
    place_m: np.ndarray  # x + jy
    speed_mps: np.ndarray
    heading_deg: np.ndarray  # clockwise from +y
    length_m: np.ndarray  # of the vehicle, where `place_m` is its front

    @classmethod
    def of(cls, points: Iterable[Point]) -> Self:
        time_s, x_m, y_m, *rest = np.array(sorted(point[2:] for point in points)).T
        return cls(time_s, x_m + 1j * y_m, *rest)

    @property
    def steps_m(self) -> np.ndarray:
        return np.abs(np.diff(self.place_m))

    @property
    def driven_m(self) -> np.ndarray:
        """The most that the stated speeds allow for each step."""
        return np.maximum(self.speed_mps[:-1], self.speed_mps[1:]) * np.diff(self.time_s)

    @property
    def forward(self) -> np.ndarray:
        """Unit vectors along the stated headings."""
        return 1j * np.exp(-1j * np.radians(self.heading_deg))


def split_at_absences(path: Path, tracks: dict[str, Track], is_sumo: bool) -> dict[str, Track]:
    """A track for each visit, so that nobody drives through the time when it was away."""
    all_steps_s = np.concatenate([np.diff(track.time_s) for track in tracks.values()])
    file_step_s = _lower_median(all_steps_s)
    visits, absences = {}, []
    for name, track in tracks.items():
        steps_s = np.diff(track.time_s)
        usual_s = _lower_median(steps_s) if len(steps_s) > 1 else file_step_s
        if is_sumo:  # it lists everybody at every step
            is_away = (steps_s > 1.5 * usual_s) | (track.steps_m > track.driven_m + _TELEPORT_M)
        else:  # a table at uneven times is a list of waypoints
            is_sampled = np.mean(np.abs(steps_s / usual_s - 1) < 0.25) > 0.5
            is_long = steps_s > max(_ABSENT_STEPS * usual_s, _ABSENT_S)
            is_away = is_sampled & is_long & (track.steps_m > 1)
        cuts = np.flatnonzero(is_away) + 1
        absences += [(name, *track.time_s[cut - 1 : cut + 1]) for cut in cuts]
        spans = [(a, b) for a, b in pairwise([0, *cuts, len(track.time_s)]) if b - a > 1]
        for visit, (start, end) in enumerate(spans, 1):
            part = Track(*(column[start:end] for column in track))
            visits[name if visit == 1 else f"{name} ({visit})"] = part
    if absences:
        name, left_s, back_s = absences[0]
        warnings.warn(
            f"{path}: vehicle {name!r} vanishes at {left_s:.12g} s and returns at {back_s:.12g} s, "
            f"so each visit is a route of its own ({len(absences)} such absences in all)",
            stacklevel=3,
        )
    return visits


def with_smooth_lane_changes(track: Track) -> Track:
    """SUMO moves a vehicle to the next lane in one step. Spread that along the road."""
    before, after = track.forward[:-1], track.forward[1:]
    left = 1j * np.exp(1j * np.angle(before + after))
    steps = np.diff(track.place_m)
    sideways_m = (steps * left.conj()).real
    # In a bend the front moves sideways too, but no farther than its speed takes it.
    is_straight = np.abs(after - before) < np.radians(2)
    is_surplus = track.steps_m**2 - track.driven_m**2 > _LANE_WIDTHS_M[0] ** 2
    is_lane = np.digitize(np.abs(sideways_m), _LANE_WIDTHS_M) == 1
    jumps = np.where(is_lane & (is_straight | is_surplus), sideways_m * left, 0)
    along_m = np.concatenate(([0], np.abs(steps - jumps).cumsum()))
    place_m = track.place_m.copy()
    for step in np.flatnonzero(jumps):
        span_s = track.time_s[step] + np.array([-0.5, 0.5]) * _LANE_CHANGE_S
        span_m = max(np.ptp(np.interp(span_s, track.time_s, along_m)), _LANE_CHANGE_M)
        progress = np.clip((along_m - along_m[step : step + 2].mean()) / span_m, -0.5, 0.5)
        is_after = np.arange(len(place_m)) > step
        place_m += jumps[step] * (0.5 + 0.5 * np.sin(np.pi * progress) - is_after)
    return track._replace(place_m=place_m)


def at_centre(track: Track, length_m: float | None) -> np.ndarray:
    """The places of the vehicle's centre. A stated length of 0 is a person's, and stays."""
    stated_m = float(track.length_m[0])
    length_m = stated_m if length_m is None or stated_m == 0 else length_m
    if not length_m > 0:
        return track.place_m
    forward = track.forward
    if np.isnan(forward).any():  # the back follows the way that the front took
        along_m = np.concatenate(([0], track.steps_m.cumsum()))
        front_m = np.maximum(along_m, length_m)
        front, back = (np.interp(s, along_m, track.place_m) for s in (front_m, front_m - length_m))
        forward = np.sign(front - back)
    return track.place_m - length_m / 2 * forward


def _lower_median(values: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, method="lower"))
