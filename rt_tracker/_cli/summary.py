"""The report at the end of a replay, gathered in constant memory for each user."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from .._health import Health
from .._results import Result, Status
from .._stats import Stats
from .._tracker import Tracker
from ..recordings import Truth
from .pacing import Pacer

_PERCENTILES = (50, 99, 99.9)


@dataclass
class _Rms:
    total: float = 0.0
    count: int = 0

    def add(self, error: float) -> None:
        if math.isfinite(error):
            self.total += error * error
            self.count += 1

    def text(self, style: str) -> str:
        return style.format(math.sqrt(self.total / self.count)) if self.count else "-"


@dataclass
class _User:
    frames: int = 0
    detections: int = 0
    losses: int = 0
    status: Status = Status.ACQUIRING
    latest: Result | None = None  # the last detection
    errors: tuple[_Rms, ...] = field(default_factory=lambda: (_Rms(), _Rms(), _Rms()))


class Summary:
    """Counts, the last detection and the errors against truth, by user."""

    def __init__(self) -> None:
        self._users: defaultdict[int, _User] = defaultdict(_User)
        self._faults: Counter[str] = Counter()
        self._n_clipped = self._n_late = 0

    def add(self, result: Result, truth: Truth | None) -> None:
        """Count one frame."""
        user = self._users[result.user_id]
        user.frames += 1
        user.losses += result.status == Status.LOST
        user.status = result.status
        self._n_clipped += result.clipped
        self._n_late += result.deadline_missed
        if result.fault is not None:
            self._faults[str(result.fault)] += 1
        if result.detected:
            user.detections += 1
            user.latest = result
        if result.detected and truth is not None:
            range_error, rate_error, angle_error = user.errors
            range_error.add(result.range_m - truth.range_m)
            rate_error.add(result.range_rate_mps - truth.range_rate_mps)
            angle_error.add(math.degrees(result.angle_rad - truth.angle_rad))

    def lines(self, tracker: Tracker, pacer: Pacer | None) -> list[str]:
        """The report."""
        if not self._users:
            return ["no frame was processed"]
        users = sorted(self._users.items())
        heading = ["user", "frames", "detections", "status", "last range", "range rate", "angle"]
        lines = _table([heading, *(_track_row(user_id, user) for user_id, user in users)])
        if any(error.count for _, user in users for error in user.errors):
            heading = ["user", "range RMSE", "range rate RMSE", "angle RMSE"]
            lines += ["", *_table([heading, *(_error_row(*pair) for pair in users)])]
        lines += ["", *self._timing(tracker.stats()), *_radio(tracker.health()), *self._troubles()]
        if pacer is not None:
            lines.append(f"real time: at most {pacer.max_lag_s * 1e3:.1f} ms behind the recording")
        return lines

    def _timing(self, stats: Stats) -> list[str]:
        n_frames = sum(user.frames for user in self._users.values())
        latencies = {f"p{q:g}": stats.latency_percentile_s(q) for q in _PERCENTILES}
        latencies["max"] = stats.max_latency_s
        return [
            "latency: " + ", ".join(f"{name} {s * 1e6:.0f} µs" for name, s in latencies.items()),
            f"missed deadlines: {self._n_late} of {n_frames}",
        ]

    def _troubles(self) -> list[str]:
        lines = []
        if self._faults:
            kinds = ", ".join(f"{count} {fault}" for fault, count in self._faults.most_common())
            lines.append(f"bad frames: {self._faults.total()} ({kinds})")
        if self._n_clipped:
            lines.append(f"clipped frames: {self._n_clipped}")
        if losses := sum(user.losses for user in self._users.values()):
            lines.append(f"tracks lost: {losses}")
        if not any(user.detections for user in self._users.values()):
            lines.append("nothing was detected: check the limits and the layout with --info")
        return lines


def _radio(health: Health) -> list[str]:
    """A line for each impairment, with what was measured of it."""
    details = {
        "frequency_offset": f", by {health.frequency_offset_hz:+z.0f} Hz at the end",
        "timing_drift": f", by {health.range_drift_m:+z.2f} m at the end",
        "dead_chain": f": chain {health.dead_chain}",
    }
    return [
        f"radio: {name} in {count} of {health.frames} frames"
        + details.get(name, "") * (name in health.active)
        for name, count in health.counts.items()
    ] or ["radio: no impairment seen"]


def _track_row(user_id: int, user: _User) -> list[str]:
    counts = [str(user_id), str(user.frames), str(user.detections), str(user.status)]
    if (last := user.latest) is None:
        return [*counts, "-", "-", "-"]
    has_rate = math.isfinite(last.range_rate_std_mps)  # one symbol shows no Doppler
    rate = f"{last.range_rate_mps:+.2f} m/s" if has_rate else "-"
    angle = f"{math.degrees(last.angle_rad):+.1f}°" if math.isfinite(last.angle_rad) else "-"
    return [*counts, f"{last.range_m:.2f} m", rate, angle]


def _error_row(user_id: int, user: _User) -> list[str]:
    styles = ("{:.3g} m", "{:.3g} m/s", "{:.3g}°")
    return [
        str(user_id),
        *(rms.text(style) for rms, style in zip(user.errors, styles, strict=True)),
    ]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
