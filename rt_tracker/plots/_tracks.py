"""The tracks of a replay: from above, and against time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._results import Status
from ._history import History, Point

BODY = ("x_m", "y_m", "heading_rad", "length_m", "width_m")  # the fields that give an outline
TRUTH_STYLE: dict[str, Any] = {"color": "0.1", "linewidth": 0.8, "linestyle": "--", "zorder": 3}

_MAX_LEGEND_USERS = 8
_DOTS: dict[str, Any] = {"marker": "o", "linestyle": "", "alpha": 0.35, "markeredgewidth": 0}
_OUTLINES_APART = 1.5  # in lengths of the body
_CORNERS = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j, 1 + 1j]) / 2


class Series:
    """One user's points as columns, with time counted from the replay's first frame."""

    def __init__(self, points: list[Point], start_s: float, colour: str, label: str | None) -> None:
        self.points = sorted(points, key=lambda point: point.result.time_s)
        self.colour, self.label = colour, label
        self.time_s = self.measured("time_s") - start_s

    def measured(self, name: str) -> np.ndarray:
        """A field of the results."""
        return np.array([getattr(point.result, name) for point in self.points])

    def filtered(self, name: str) -> np.ndarray:
        """A field of the track."""
        return np.array([getattr(point.track, name) for point in self.points])

    def true(self, name: str) -> np.ndarray:
        """A field of the truth."""
        return np.array([getattr(point.truth, name) for point in self.points])

    def line(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
        """Solid where the tracker says `tracking`, and dotted where it is in doubt."""
        sure = self.filtered("status") == Status.TRACKING
        axes.plot(x, y, ":", color=self.colour, linewidth=1.3)
        style: dict[str, Any] = {"marker": "o"} if len(x) == 1 else {}
        axes.plot(x, np.where(sure, y, np.nan), color=self.colour, label=self.label, **style)

    def dots(self, axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
        """The detections."""
        axes.plot(x, y, color=self.colour, markersize=7 if len(x) < 10 else 4, **_DOTS)


def series_of(history: History) -> list[Series]:
    """By user, each with a colour of its own."""
    users = sorted(history.tracks.items())
    start_s = min((point.result.time_s for _, points in users for point in points), default=0.0)
    named = len(users) <= _MAX_LEGEND_USERS
    return [
        Series(points, start_s, f"C{(i + 1) % 10}", f"user {user_id}" if named else None)
        for i, (user_id, points) in enumerate(users)
    ]


def plan_view(axes: Axes, users: list[Series]) -> None:
    """Each centre's path, over its detections, with the outline of a body now and then."""
    for user in users:
        user.dots(axes, *_places(user.measured("angle_rad"), user.measured("range_m")))
        user.line(axes, user.filtered("x_m"), user.filtered("y_m"))
        bodies = np.transpose([user.filtered(name) for name in BODY]).tolist()
        for i in spaced_bodies(bodies):
            axes.plot(*outline(*bodies[i]), color=user.colour, linewidth=0.8)
        axes.plot(*_places(user.true("angle_rad"), user.true("range_m")), **TRUTH_STYLE)
    axes.plot(0, 0, "k^", markersize=9, label="base station")
    axes.set(title="Tracks in plan view", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)


def angle_against_time(axes: Axes, users: list[Series], period_s: float) -> None:
    """The beam as it was predicted a period ahead, over the detections."""
    for user in users:
        user.dots(axes, user.time_s, np.degrees(user.measured("angle_rad")))
        user.line(axes, user.time_s + period_s, np.degrees(user.measured("next_angle_rad")))
        axes.plot(user.time_s, np.degrees(user.true("angle_rad")), **TRUTH_STYLE)
    axes.set(title="Angle of the beam", xlabel="time (s)", ylabel="angle (°)")
    axes.grid(alpha=0.3)


def rate_against_time(axes: Axes, users: list[Series]) -> None:
    """What one chain has in place of the angle."""
    for user in users:
        user.dots(axes, user.time_s, user.measured("range_rate_mps"))
        user.line(axes, user.time_s, user.filtered("range_rate_mps"))
        axes.plot(user.time_s, user.true("range_rate_mps"), **TRUTH_STYLE)
    axes.set(title="Range rate", xlabel="time (s)", ylabel="range rate (m/s)")
    axes.grid(alpha=0.3)


def explain_tracks(axes: Axes, users: list[Series]) -> None:
    """Add the styles that all of these panels share to the entries of `axes`' legend."""
    axes.plot([], [], ":", color="0.4", label="coasting or unsure")
    axes.plot([], [], color="0.4", markersize=4, label="detections", **_DOTS)
    if any(np.isfinite(point.truth).any() for user in users for point in user.points):
        axes.plot([], [], label="truth", **TRUTH_STYLE)


def spaced_bodies(bodies: Sequence[Sequence[float]]) -> list[int]:
    """Which to draw, of rows of BODY: the last outline, and earlier ones that keep clear."""
    kept: list[int] = []
    for i in reversed(range(len(bodies))):
        x_m, y_m, heading_rad, length_m, _ = bodies[i]
        if length_m > 0 and math.isfinite(heading_rad):
            apart_m = (math.dist((x_m, y_m), bodies[other][:2]) for other in kept)
            if min(apart_m, default=math.inf) > _OUTLINES_APART * length_m:
                kept.append(i)
    return kept[::-1]


def outline(
    x_m: float, y_m: float, heading_rad: float, length_m: float, width_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """x and y round a body."""
    ahead = complex(math.sin(heading_rad), math.cos(heading_rad))
    corners = ahead * (length_m * _CORNERS.real + 1j * width_m * _CORNERS.imag)
    return x_m + corners.real, y_m + corners.imag


def _places(angle_rad: np.ndarray, range_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return range_m * np.sin(angle_rad), range_m * np.cos(angle_rad)
