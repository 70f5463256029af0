"""Spectral efficiency by position, over random routes and speeds."""

from itertools import pairwise

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..simulation._shared import Floats
from ._study import ON_TARGET, Report, Study, spectral_efficiency, steps_m
from ._style import LABELS, panels, plan_view

_TRACKERS = ("paper", "default", "baseline")
_CELLS_IN_RANGE = 40  # 2.5 m squares on the reference system
_BANDS = 4
# The shortfall shares no colour with the efficiency, so each colour means one thing.
_GREY_TO_RED = LinearSegmentedColormap.from_list("shortfall", ["0.8", "#F4694C", "#8B0000"])
_NEAR_PERFECT_BPS_HZ = 0.1


def efficiency_by_position(study: Study) -> Report:
    """The mean in each square, and its shortfall from perfect aim."""
    config, routes = study.config, study.random_routes(study.count(500, 50))
    runs = {name: study.gain_runs(name, config, routes) for name in _TRACKERS}
    gains = study.runner.groups("map", runs)
    places_m = np.hstack([steps_m(config, route) for route in routes]).T
    range_m = np.hypot(*places_m.T)

    cell_m = config.max_range_m / _CELLS_IN_RANGE
    cells, cell_of, visits = np.unique(
        np.round(places_m / cell_m).astype(int), axis=0, return_inverse=True, return_counts=True
    )
    flat = {"perfect": np.ones(range_m.size)} | {k: np.concatenate(v) for k, v in gains.items()}
    means = {
        name: np.bincount(cell_of.ravel(), spectral_efficiency(config, study.scene, range_m, gain))
        / visits
        for name, gain in flat.items()
    }

    table = [
        {"x_m": x * cell_m, "y_m": y * cell_m, "visits": visits[i]}
        | {f"{name}_bps_hz": mean[i] for name, mean in means.items()}
        for i, (x, y) in enumerate(cells)
    ]
    findings = [_shortfall(name, means["perfect"] - means[name], visits) for name in _TRACKERS]
    edges_m = np.linspace(0, config.max_range_m, _BANDS + 1)
    findings += [
        line for name in _TRACKERS for line in _by_range(name, gains[name], range_m, edges_m)
    ]
    return Report(_draw(cells, cell_m, means, len(routes)), table, findings)


def _draw(cells: np.ndarray, cell_m: float, means: dict[str, Floats], count: int) -> Figure:
    figure, axes = panels(2, 3, (12, 6), sharex=True, sharey=True)
    low, high = cells.min(axis=0), cells.max(axis=0)
    x_m, y_m = (cell_m * (np.arange(a, b + 2) - 0.5) for a, b in zip(low, high, strict=True))
    shortfalls = {name: means["perfect"] - means[name] for name in _TRACKERS}
    for row, values, colours, top, label in (
        (axes[:3], means, "viridis", means["perfect"].max(), "spectral efficiency (bit/s/Hz)"),
        (axes[3:], shortfalls, _GREY_TO_RED, 2.0, "shortfall from perfect aim (bit/s/Hz)"),
    ):
        for panel, name in zip(row, _TRACKERS, strict=True):
            image = np.full(high - low + 1, np.nan)
            image[tuple((cells - low).T)] = values[name]
            mesh = panel.pcolormesh(x_m, y_m, image.T, cmap=colours, vmin=0, vmax=top)
            plan_view(panel)
            panel.set_title(LABELS[name], fontsize=11)
            panel.use_sticky_edges = False
            panel.label_outer()
        extend = "max" if values is shortfalls else "neither"
        figure.colorbar(mesh, ax=row, label=label, extend=extend, shrink=0.9)
    figure.suptitle(f"Mean over {count} drives")
    return figure


def _shortfall(name: str, shortfall: Floats, visits: np.ndarray) -> str:
    return (
        f"{LABELS[name]}: {np.average(shortfall, weights=visits):.3f} bit/s/Hz short of perfect "
        f"aim; within {_NEAR_PERFECT_BPS_HZ} in {np.mean(shortfall <= _NEAR_PERFECT_BPS_HZ):.0%} "
        f"of squares; {shortfall.max():.2f} short in the worst"
    )


def _by_range(name: str, gains: list[Floats], range_m: Floats, edges_m: Floats) -> list[str]:
    """Being off the user counts old losses too. Slipping off shows where they happen."""
    off = np.concatenate(gains) < ON_TARGET
    was_on = np.concatenate([np.append(False, gain[:-1] >= ON_TARGET) for gain in gains])
    lines = []
    for near_m, far_m in pairwise(edges_m):
        here = (range_m >= near_m) & (range_m < far_m)
        if here.any():
            slips, chances = np.sum(off & was_on & here), np.sum(was_on & here)
            lines.append(
                f"{LABELS[name]}, {near_m:g} to {far_m:g} m: off the user at "
                f"{off[here].mean():.1%} of steps; slips off at {slips} of {chances} steps"
            )
    return lines
