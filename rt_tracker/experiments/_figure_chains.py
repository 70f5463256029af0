"""Mean beamforming gain against the number of RF chains."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from .._config import Config
from ._study import Report, Study, mean_and_margin
from ._style import COLOURS, LABELS, band, panels
from ._tables import Table

_TRACKERS = ("paper", "default")
_ANTENNAS = (32, 64, 128)
_CHAINS = range(2, 9)


def gain_by_chains(study: Study) -> Report:
    """Each array drives the same random routes. Its upper bound is its number of antennas."""
    routes = study.random_routes(study.count(50, 4))
    runs = {
        (name, antennas, chains): study.gain_runs(
            name, _array(study.config, antennas, chains), routes
        )
        for name, antennas, chains in product(_TRACKERS, _ANTENNAS, _CHAINS)
    }
    table: Table = []
    for (name, antennas, chains), gains in study.runner.groups("chains", runs).items():
        mean, margin = mean_and_margin(np.array([gain.mean() for gain in gains]))
        table.append(
            {"tracker": name, "antennas": antennas, "chains": chains, "upper_bound": antennas}
            | {"gain": antennas * float(mean), "margin_95": antennas * float(margin)}
            | {"gap_db": -10 * math.log10(mean)}
        )
    findings = [
        f"{LABELS[name]}, {antennas} antennas, dB under the bound with 2 to 8 chains: "
        + ", ".join(f"{gap:.3f}" for gap in _column(table, name, antennas, "gap_db"))
        for name, antennas in product(_TRACKERS, _ANTENNAS)
    ]
    return Report(_draw(table, len(routes)), table, findings)


def _array(config: Config, antennas: int, chains: int) -> Config:
    """An ideal Slepian array of another size."""
    ideal = replace(config, combiner="slepian", combiner_matrix=None, calibration=None)
    return replace(ideal, n_tx=antennas, n_rx=antennas, n_rf=chains, time_bandwidth=None)


def _column(table: Table, name: str, antennas: int, key: str) -> np.ndarray:
    return np.array([r[key] for r in table if (r["tracker"], r["antennas"]) == (name, antennas)])


def _draw(table: Table, count: int) -> Figure:
    figure, axes = panels(2, len(_TRACKERS), (9, 7), sharex=True)
    for gains, gaps, name in zip(axes[:2], axes[2:], _TRACKERS, strict=True):
        for antennas, marker in zip(_ANTENNAS, "os^", strict=True):
            gain, margin = (_column(table, name, antennas, key) for key in ("gain", "margin_95"))
            band(gains, np.array(_CHAINS), gain, margin, name, f"{marker}-")
            gains.axhline(antennas, color="black", linestyle=":")
            gains.text(_CHAINS[-1], antennas + 3, f"upper bound, {antennas} antennas", ha="right")
            gap_db = _column(table, name, antennas, "gap_db")
            gaps.plot(
                _CHAINS, gap_db, f"{marker}-", color=COLOURS[name], label=f"{antennas} antennas"
            )
        gains.set(title=LABELS[name], ylim=(0, 1.1 * _ANTENNAS[-1]))
        gaps.set(xlabel="RF chains", yscale="log")
        gaps.legend(reverse=True)
    axes[3].sharey(axes[2])
    axes[2].autoscale(axis="y")
    axes[0].set_ylabel("mean beamforming gain |g|²")
    axes[2].set_ylabel("gap to the upper bound (dB)")
    figure.suptitle(f"Mean over {count} drives, in 95% bands")
    return figure
