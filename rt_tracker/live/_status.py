"""The state of a run at one instant, for the terminal and for the view."""

import math
from typing import Any

from .._results import Result
from .._tracker import Tracker
from ._stream import USER_ID, Stream


def snapshot(tracker: Tracker, stream: Stream, result: Result | None) -> dict[str, Any]:
    """Plain values only."""
    stats, health = tracker.stats(), stream.front_end.health()
    state = health._asdict() | {
        "median_latency_s": stats.latency_percentile_s(50),
        "p99_latency_s": stats.latency_percentile_s(99),
        "deadline_misses": stats.deadline_misses,
        "bad_frames": stats.bad_frames,
        "lag_s": stream.lag.seconds,
        "malformed": stream.n_malformed,
        "impairments": tracker.health().active,
    }
    if result is None:
        return state
    state |= {name: getattr(result, name) for name in Result._fields[1:8]}
    if USER_ID in tracker.users:
        track = tracker.track(USER_ID, result.time_s)
        state |= {"x_m": track.x_m, "y_m": track.y_m, "track_range_m": track.range_m}
    return state


def status_line(tracker: Tracker, stream: Stream, result: Result | None) -> str:
    """One line for a terminal."""
    health = stream.front_end.health()
    parts = ["locked" if health.is_locked else "no lock", f"{health.dropped_frames} dropped"]
    if result is not None:
        parts.append(str(result.status))
    if result is not None and result.detected:
        parts.append(f"{result.range_m:.1f} m {result.range_rate_mps:+.1f} m/s")
        parts += [f"{math.degrees(result.angle_rad):+.1f}°"] * math.isfinite(result.angle_rad)
    return ", ".join([*parts, *tracker.health().active])


def stream_report(stream: Stream, elapsed_s: float) -> list[str]:
    """Lines for the end of a run."""
    health = stream.front_end.health()
    lines = [
        f"received: {stream.n_samples} samples a chain, "
        f"at {stream.n_samples / elapsed_s / 1e6:.4g} MS/s "
        f"for a sample rate of {stream.sample_rate_hz / 1e6:.4g} MS/s",
        f"dropped frames: {health.dropped_frames}",
    ]
    counts = {
        "samples thrown away to stay current": stream.n_shed,
        "lost locks": health.lost_locks,
        "malformed messages": stream.n_malformed,
        "restarts of the sender": stream.sequence.n_restarts,
    }
    lines += [f"{name}: {count}" for name, count in counts.items() if count]
    if math.isfinite(health.drift_ppm):
        lines.append(
            f"leakage: {health.leakage_db:.1f} dB over all else, clock drift "
            f"{health.drift_ppm:+z.2f} ppm, carrier offset {health.offset_hz:+z.0f} Hz"
        )
    return lines
