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
from ..recordings import Frame, Recording
from ._history import History
from ._maps import calibrated_channel, music_spectrum, range_doppler_map
from ._range_time import range_against_time
from ._tracks import angle_against_time, explain_tracks, plan_view, rate_against_time, series_of

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")

_MAP_DEPTH_DB = 60


def draw_replay(path: Path, recording: Recording, history: History, stats: Stats) -> None:
    """Save the page."""
    replay_figure(recording, history, stats).savefig(path, dpi=110)


def replay_figure(recording: Recording, history: History, stats: Stats) -> Figure:
    """The tracks above; the strongest detection's frame and the latencies below."""
    assert history.shown is not None  # a replay has at least one frame
    index, result = history.shown
    frame, config, users = recording[index], recording.config, series_of(history)
    channel, which = calibrated_channel(config, frame), f"frame {index}, user {result.user_id}"
    figure = Figure(figsize=(15, 9), layout="constrained")
    figure.suptitle(recording._path.name, parse_math=False)
    rows = figure.add_gridspec(2, 1, height_ratios=(5, 4))
    top, bottom = map(figure.add_subfigure, (rows[0], rows[1]))
    if config.n_rf > 1:
        ranges, keyed, angles = top.subplots(1, 3, width_ratios=(5, 4, 4))
        echoes, music, latency = bottom.subplots(1, 3, width_ratios=(5, 4, 4))
        plan_view(keyed, users)
        angle_against_time(angles, users, config.refresh_period_s)
        _music(music, config, channel, frame, result, which)
    else:
        ranges, keyed = top.subplots(1, 2, width_ratios=(3, 2))
        echoes, latency = bottom.subplots(1, 2, width_ratios=(3, 2))
        rate_against_time(keyed, users)
    range_against_time(ranges, recording, users)
    explain_tracks(keyed, users)
    handles, labels = keyed.get_legend_handles_labels()
    top.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    _range_doppler(echoes, config, channel, result, which)
    _latency(latency, config, stats)
    return figure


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
    axes: Axes, config: Config, channel: np.ndarray, frame: Frame, result: Result, which: str
) -> None:
    angles_rad, spectrum_db = music_spectrum(config, channel, frame, result)
    axes.plot(np.degrees(angles_rad), spectrum_db)
    if config.combiner != "identity":
        look_deg = math.degrees(frame.slot.look_angle_rad)
        axes.axvline(look_deg, color="0.4", linestyle=":", label="look angle")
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
