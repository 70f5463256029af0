"""One page of pictures for a replay."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._config import Config
from .._results import Result
from .._stats import Stats
from ..recordings import Recording, Truth
from ._history import History
from ._maps import calibrated_channel, music_spectrum, range_doppler_map

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")

_MAP_DEPTH_DB = 60
_MAX_LEGEND_USERS = 8
_TRUTH_STYLE: dict[str, Any] = {"color": "0.25", "linewidth": 0.8, "zorder": 3}
_NO_TRUTH = Truth(math.nan, math.nan, math.nan)


def draw_replay(path: Path, recording: Recording, history: History, stats: Stats) -> None:
    """Save the page."""
    replay_figure(recording, history, stats).savefig(path, dpi=110)


def replay_figure(recording: Recording, history: History, stats: Stats) -> Figure:
    """The tracks, the strongest detection's frame, and the latencies."""
    figure = Figure(figsize=(14, 8.5), layout="constrained")
    rows = figure.add_gridspec(2, 1)
    top, bottom = map(figure.add_subfigure, (rows[0], rows[1]))
    plan, angles = top.subplots(1, 2)
    echoes, music, latency = bottom.subplots(1, 3, width_ratios=(5, 4, 4))
    figure.suptitle(recording._path.name, parse_math=False)
    _plan_view(plan, history)
    _angle_against_time(angles, history)
    assert history.shown is not None  # a replay has at least one frame
    index, result = history.shown
    frame, config = recording[index], recording.config
    channel = calibrated_channel(config, frame)
    which = f"frame {index}, user {result.user_id}"
    _range_doppler(echoes, config, channel, result, which)
    _music(music, config, channel, np.nan_to_num(frame.slot.look_angle_rad), result, which)
    _latency(latency, config, stats)
    return figure


def _tracks(history: History) -> list[tuple[str | None, np.ndarray, np.ndarray, np.ndarray]]:
    """For each user a label, the times, and the measured and true (angles, ranges)."""
    return [
        (
            f"user {user_id}" if len(history.tracks) <= _MAX_LEGEND_USERS else None,
            np.array([result.time_s for result, _ in track]),
            np.array([(result.angle_rad, result.range_m) for result, _ in track]).T,
            np.array([(truth or _NO_TRUTH)[:2] for _, truth in track]).T,
        )
        for user_id, track in sorted(history.tracks.items())
    ]


def _plan_view(axes: Axes, history: History) -> None:
    for label, times_s, (angle, range_m), (true_angle, true_range_m) in _tracks(history):
        size = _marker_size(times_s)
        axes.plot(range_m * np.sin(angle), range_m * np.cos(angle), "o", ms=size, label=label)
        axes.plot(
            true_range_m * np.sin(true_angle), true_range_m * np.cos(true_angle), **_TRUTH_STYLE
        )
    axes.plot(0, 0, "k^", markersize=9, label="base station")
    axes.set(title="Tracks in plan view", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    _finish_tracks(axes, history)


def _angle_against_time(axes: Axes, history: History) -> None:
    tracks = _tracks(history)
    start_s = next((t for _, times_s, _, _ in tracks for t in times_s if math.isfinite(t)), 0.0)
    start_s = min([start_s, *(times_s[0] for _, times_s, _, _ in tracks)])
    for label, times_s, measured, true in tracks:
        size = _marker_size(times_s)
        axes.plot(times_s - start_s, np.degrees(measured[0]), "o", markersize=size, label=label)
        axes.plot(times_s - start_s, np.degrees(true[0]), **_TRUTH_STYLE)
    axes.set(title="Angle against time", xlabel="time from the first frame (s)", ylabel="angle (°)")
    _finish_tracks(axes, history)


def _marker_size(times_s: np.ndarray) -> float:
    return 7 if len(times_s) < 10 else 4


def _finish_tracks(axes: Axes, history: History) -> None:
    if any(truth for track in history.tracks.values() for _, truth in track):
        axes.plot([], [], label="truth", **_TRUTH_STYLE)
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)


def _range_doppler(
    axes: Axes, config: Config, channel: np.ndarray, result: Result, which: str
) -> None:
    ranges_m, rates_mps, power_db = range_doppler_map(config, channel)
    axes.set(title=f"Range-Doppler map: {which}", xlabel="range (m)")
    if config.n_symbols == 1:
        axes.plot(ranges_m, power_db[0])
        axes.set(title=f"Range profile: {which}", ylabel="dB", ylim=(-_MAP_DEPTH_DB, 3))
        return
    floor_db = min(max(-_MAP_DEPTH_DB, float(np.median(power_db)) - 3), -10)
    mesh = axes.pcolormesh(ranges_m, rates_mps, power_db, vmin=floor_db, vmax=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="dB")
    axes.set(ylabel="range rate (m/s)")
    if result.detected:
        ring: dict[str, Any] = {"markersize": 14, "fillstyle": "none", "label": "detection"}
        axes.plot(result.range_m, result.range_rate_mps, "ro", **ring)
        axes.legend(loc="upper right", fontsize="small", markerscale=0.6)


def _music(
    axes: Axes, config: Config, channel: np.ndarray, look_rad: float, result: Result, which: str
) -> None:
    angles_rad, spectrum_db = music_spectrum(config, channel, look_rad, result)
    axes.plot(np.degrees(angles_rad), spectrum_db)
    if config.combiner != "identity":
        axes.axvline(math.degrees(look_rad), color="0.4", linestyle=":", label="look angle")
    if result.detected:
        found_deg = math.degrees(result.angle_rad)
        axes.axvline(found_deg, color="r", ls="--", lw=0.8, label=f"estimate, {found_deg:+.1f}°")
    axes.set(title=f"MUSIC spectrum: {which}", xlabel="angle (°)", ylabel="dB")
    axes.set_ylim(top=-0.2 * spectrum_db.min() + 0.1)  # room for the legend
    axes.grid(alpha=0.3)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right", fontsize="small")


def _latency(axes: Axes, config: Config, stats: Stats) -> None:
    counts = np.asarray(stats.latency_counts)
    edges_us = np.clip(np.asarray(stats.latency_edges_s) * 1e6, 0.1, 1e9)
    used = np.flatnonzero(counts)
    first, last = (used[0], used[-1] + 1) if used.size else (0, 1)
    deadline_us = config.deadline_s * 1e6
    axes.stairs(counts[first:last], edges_us[first : last + 1], fill=True)
    axes.axvline(deadline_us, color="r", linestyle="--", linewidth=0.8, label="deadline")
    axes.set(title="Latency", xlabel="latency (µs)", ylabel="frames", xscale="log")
    axes.set_xlim(min(edges_us[first], deadline_us) / 3, max(edges_us[last], deadline_us) * 3)
    axes.set_ylim(top=1.15 * max(counts.max(), 1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.legend(loc="upper right", fontsize="small")
