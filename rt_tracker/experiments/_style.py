"""One look for all figures. Each tracker keeps its colour throughout."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..simulation._shared import Floats

LABELS = {
    "perfect": "perfect aim",
    "paper": "paper's tracker",
    "default": "rt-tracker",
    "baseline": "baseline, perfect matched filter",
    "baseline_on_grid": "baseline, matched filter on the grid",
}
COLOURS = {  # Okabe and Ito's, which colour-blind readers can tell apart
    "perfect": "#000000",
    "paper": "#E69F00",
    "default": "#0072B2",
    "baseline": "#009E73",
    "baseline_on_grid": "#CC79A7",
}


def panels(
    rows: int, columns: int, size_in: tuple[float, float], **layout: Any
) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and its axes in reading order."""
    figure = Figure(figsize=size_in, dpi=100, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **layout)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
    return figure, list(grid.flat)


def plan_view(axes: Axes) -> None:
    """Equal scales in metres, with the base station at the origin."""
    axes.plot(0, 0, "^", color="black", markersize=10, label="base station")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def band(
    axes: Axes, x: Floats, mean: Floats, margin: Floats, tracker: str, style: str = "-"
) -> None:
    """A tracker's curve in its confidence band."""
    colour, margin = COLOURS[tracker], np.nan_to_num(margin)
    axes.plot(x, mean, style, color=colour, label=LABELS[tracker], linewidth=1.3)
    axes.fill_between(x, mean - margin, mean + margin, color=colour, alpha=0.25, linewidth=0)
