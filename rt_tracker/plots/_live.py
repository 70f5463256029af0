"""The live view: range against time, the track from above, and the state of tracker and radio."""

import math
import textwrap
from collections import deque
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._health import Impairment

SIZE_IN = (11.0, 6.4)

_SPAN_S, _MAX_POINTS = 20.0, 2000
_TRACK, _ECHO, _QUIET = "#1f6fb2", "#e08a1e", "#666666"
_GOOD, _DOUBTFUL, _BAD = "#2a8a4a", "#b8860b", "#c0392b"
_STATUS_COLOURS = {"tracking": _GOOD, "coasting": _DOUBTFUL, "acquiring": _DOUBTFUL, "lost": _BAD}
_COLUMNS = ("time_s", "range_m", "track_range_m", "x_m", "y_m")
_N_ROWS = 5
_LINE_LENGTH = 125


class LivePlot:
    """Keeps the last seconds of the snapshots that `rt_tracker.live` takes."""

    def __init__(self, figure: Figure, title: str, max_range_m: float) -> None:
        self._points: deque[list[float]] = deque(maxlen=_MAX_POINTS)
        self._state: dict[str, Any] = {}
        figure.text(0.06, 0.955, title, color=_QUIET, parse_math=False)
        self._trouble = figure.text(0.06, 0.065, "", va="top", parse_math=False)
        self._ranges = ranges = figure.add_axes((0.06, 0.42, 0.40, 0.48))
        ranges.set(title="Range", xlabel="time from the latest frame, s", ylabel="m")
        ranges.set(xlim=(-_SPAN_S, 0.3), ylim=(0, max_range_m))
        (self._echoes,) = ranges.plot([], [], ".", color=_ECHO, markersize=6, label="echo")
        (self._range,) = ranges.plot([], [], color=_TRACK, linewidth=1.2, label="track")
        ranges.locator_params(axis="x", integer=True, steps=[1, 2, 5])
        ranges.legend(loc="upper left", frameon=False, ncols=2)
        self._plan = plan = figure.add_axes((0.52, 0.42, 0.46, 0.48), aspect="equal")
        plan.set(title="From above", xlabel="x, m", ylabel="y, m")
        plan.plot(0, 0, "^", color="black", markersize=9, clip_on=False)
        (self._beam,) = plan.plot([], [], color=_TRACK, alpha=0.2, linewidth=5)
        (self._trail,) = plan.plot([], [], color=_TRACK, linewidth=1.5)
        (self._dot,) = plan.plot([], [], "o", markersize=10)
        self._reach_m = 0.0
        self._max_range_m = max_range_m
        self._zoom(max_range_m / 4)
        for axes in (ranges, plan):
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
        self._cells = []
        for x, heading in ((0.06, "User"), (0.30, "Tracker"), (0.54, "Radio"), (0.78, "Stream")):
            figure.text(x, 0.295, heading, fontweight="bold")
            heights = 0.257 - 0.037 * np.arange(_N_ROWS)
            self._cells.append(
                [
                    (figure.text(x, y, "", color=_QUIET), figure.text(x + 0.135, y, ""))
                    for y in heights
                ]
            )

    def add(self, state: dict[str, Any]) -> None:
        """Take a snapshot in."""
        self._state, points = state, self._points
        if "time_s" not in state or (points and state["time_s"] == points[-1][0]):
            return
        if points and state["time_s"] < points[-1][0]:
            points.clear()
        points.append([state.get(name, math.nan) for name in _COLUMNS])

    def update(self) -> None:
        """Set the artists. The caller draws."""
        if not (state := self._state):
            return
        trouble = state["trouble"]
        words = trouble or _in_words([Impairment(name) for name in state["impairments"]])
        lines = textwrap.fill(words, _LINE_LENGTH, max_lines=2, placeholder="…")
        self._trouble.set(text=lines, color=_BAD if trouble else _DOUBTFUL)
        for cells, rows in zip(self._cells, _tables(state), strict=True):
            for (label, value), (name, text, colour) in zip(cells, rows, strict=False):
                label.set_text(name)
                value.set(text=text, color=colour or "black")
        if not self._points:
            return
        points = np.array(self._points)
        points[:, 0] -= points[-1, 0]
        time_s, echo_m, range_m, x_m, y_m = points[points[:, 0] > -_SPAN_S].T
        self._ranges.set_xlim(min(math.floor(time_s[0] / 5) * 5, -5), 0.3)
        self._echoes.set_data(time_s, echo_m)
        self._range.set_data(time_s, range_m)
        self._trail.set_data(x_m, y_m)
        self._beam.set_data([0, x_m[-1]], [0, y_m[-1]])
        self._dot.set_data(x_m[-1:], y_m[-1:])
        self._dot.set_color(_QUIET if trouble else _STATUS_COLOURS[state["status"]])
        self._zoom(1.1 * np.fmax.reduce(range_m, initial=0))

    def _zoom(self, reach_m: float) -> None:
        """Outward only, and in steps, so that the picture holds still."""
        step_m = self._max_range_m / 8
        self._reach_m = reach_m = max(self._reach_m, math.ceil(reach_m / step_m) * step_m)
        self._plan.set(xlim=(-0.85 * reach_m, 0.85 * reach_m), ylim=(0, reach_m))


def _in_words(impairments: list[Impairment]) -> str:
    """There is room for the advice on one."""
    advice = f": {impairments[0].advice}" if len(impairments) == 1 else ""
    return ", ".join(impairments) + advice


def _tables(state: dict[str, Any]) -> list[list[tuple[str, str, str | None]]]:
    """Columns of (label, value, colour)."""

    def measured(name: str, key: str, style: str, scale: float = 1.0) -> tuple[str, str, None]:
        value = state.get(key, math.nan) * scale
        return name, style.format(value).replace("-", "−") if math.isfinite(value) else "–", None

    def counted(name: str, key: str) -> tuple[str, str, str | None]:
        return name, f"{state[key]:,}", _BAD if state[key] else None

    status = "–" if state["trouble"] else state.get("status", "–")
    is_locked = state["is_locked"] and not state["trouble"]
    return [
        [
            ("status", status, _STATUS_COLOURS.get(status)),
            measured("range", "range_m", "{:.2f} m"),
            measured("range rate", "range_rate_mps", "{:+.2f} m/s"),
            measured("angle", "angle_rad", "{:+.1f}°", 180 / math.pi),
            measured("SNR a sample", "snr_db", "{:.1f} dB"),
        ],
        [
            measured("latency, median", "median_latency_s", "{:.0f} µs", 1e6),
            measured("latency, 99%", "p99_latency_s", "{:.0f} µs", 1e6),
            counted("missed deadlines", "deadline_misses"),
            counted("bad frames", "bad_frames"),
            measured("behind the stream", "lag_s", "{:.0f} ms", 1e3),
        ],
        [
            ("lock", "held" if is_locked else "none", _GOOD if is_locked else _BAD),
            measured("leakage", "leakage_db", "{:.1f} dB"),
            measured("clock drift", "drift_ppm", "{:+z.2f} ppm"),
            measured("carrier offset", "offset_hz", "{:+z.0f} Hz"),
            measured("converter peak", "peak_dbfs", "{:.1f} dBFS"),
        ],
        [
            measured("frames", "frames", "{:,.0f}"),
            counted("dropped", "dropped_frames"),
            counted("clipped", "clipped_frames"),
            counted("lost locks", "lost_locks"),
            counted("bad messages", "malformed"),
        ],
    ]
