"""Spectral efficiency against time step, on the chosen route."""

import numpy as np

from ..simulation._shared import Floats
from ._study import ON_TARGET, Report, Study, mean_and_margin, spectral_efficiency, steps_m
from ._style import LABELS, band, panels

_TRACKERS = ("default", "paper", "baseline", "baseline_on_grid")


def efficiency_by_step(study: Study) -> Report:
    """The mean over runs that differ in noise and data, with 95% confidence bands."""
    config, route, count = study.config, study.chosen_route(), study.count(500, 30)
    runs = {name: study.gain_runs(name, config, [route] * count) for name in _TRACKERS}
    range_m = np.hypot(*steps_m(config, route))
    gains = {"perfect": np.ones((count, range_m.size))}
    gains |= {name: np.array(each) for name, each in study.runner.groups("route", runs).items()}
    curves = {
        name: mean_and_margin(spectral_efficiency(config, study.scene, range_m, gain))
        for name, gain in gains.items()
    }

    figure, axes = panels(2, 2, (10, 6), sharex=True, sharey=True)
    steps = np.arange(range_m.size, dtype=float)
    for panel, name in zip(axes, _TRACKERS, strict=True):
        panel.plot(steps, curves["perfect"][0], color="0.8", linewidth=5, label=LABELS["perfect"])
        band(panel, steps, *curves[name], name)
        panel.set(xlabel="time step", ylabel="spectral efficiency (bit/s/Hz)")
        panel.set_title(LABELS[name], fontsize=11)
        panel.label_outer()
    axes[0].set_ylim(0, 1.08 * curves["perfect"][0].max())
    axes[0].legend(axes[0].lines[:1], [LABELS["perfect"]], loc="lower left")
    figure.suptitle(f"Mean of {count} runs, in 95% bands")

    table = [
        {"step": step, "range_m": range_m[step], "tracker": name, "efficiency_bps_hz": mean[step]}
        | {"margin_95_bps_hz": margin[step], "on_user": np.mean(gains[name][:, step] >= ON_TARGET)}
        for name, (mean, margin) in curves.items()
        for step in range(range_m.size)
    ]
    findings = [_finding(name, curves[name][0], gains[name]) for name in curves]
    return Report(figure, table, findings)


def _finding(name: str, efficiency: Floats, gains: Floats) -> str:
    on_user = gains >= ON_TARGET
    off_steps = np.flatnonzero(on_user.mean(axis=0) < 0.5)
    mostly_off = f", first at step {off_steps[0]}" if off_steps.size else ""
    return (
        f"{LABELS[name]}: {efficiency.mean():.3f} bit/s/Hz; on the user at the end in "
        f"{on_user[:, -1].mean():.1%} of runs; mostly off at {off_steps.size} steps{mostly_off}"
    )
