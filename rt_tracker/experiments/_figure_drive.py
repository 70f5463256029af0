"""One drive of the street study from above, and what the beam lost on the way."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots._shared import BODY, outline, spaced_bodies
from ._drive import Drive
from ._style import COLOURS, LABELS, panels, plan_view
from ._tables import Table

_SHOWN_LOSS_DB = 20.0
_OURS = COLOURS["default"]


def drive_figure(title: str, trace: Table, ours: Drive, papers: Drive) -> Figure:
    """`trace` is `ours` frame by frame, and `papers` is the paper's chain in the same street."""
    figure, (plan, loss) = panels(1, 2, (12, 4.8), width_ratios=(5, 4))
    for user_id in ours.beams:
        _from_above(plan, [line for line in trace if line["user_id"] == user_id])
    x_m, y_m, _ = ours.simulator.reflectors.T
    plan_view(plan)
    plan.set_adjustable("datalim")
    if x_m.size:
        plan.plot(x_m, y_m, "x", color="0.4", label="reflectors", scalex=False, scaley=False)
    handles, labels = plan.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    plan.legend(
        entries.values(), entries, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
    )
    plan.set_title(title)

    for name, drive in (("paper", papers), ("default", ours)):
        label = f"{LABELS[name]}: {drive.score().loss_db:.2f} dB in the mean"
        for beam in drive.beams.values():
            loss_db = -10 * np.log10(np.maximum(beam.gain, 10 ** (-_SHOWN_LOSS_DB / 10)))
            loss.plot(beam.time_s, loss_db, color=COLOURS[name], label=label, linewidth=1.2)
            label = "_"
    loss.set(title="The beam's loss at the antenna", xlabel="time (s)", ylabel="loss (dB)")
    loss.set_ylim(-0.5, 1.22 * _SHOWN_LOSS_DB)
    loss.set_yticks(np.linspace(0, _SHOWN_LOSS_DB, 5), ["0", "5", "10", "15", "≥ 20"])
    loss.legend(loc="upper right", fontsize="small")
    return figure


def _from_above(axes: Axes, lines: Table) -> None:
    def column(name: str) -> np.ndarray:
        return np.array([line[name] for line in lines])

    def places(angle: str, range_m: str) -> tuple[np.ndarray, np.ndarray]:
        return column(range_m) * np.sin(column(angle)), column(range_m) * np.cos(column(angle))

    dots: dict[str, Any] = {"markersize": 2.5, "markeredgewidth": 0, "alpha": 0.6}
    axes.plot(*places("angle_rad", "range_m"), "o", color="#56B4E9", label="echoes", **dots)
    axes.plot(column("x_m"), column("y_m"), color=_OURS, linewidth=0.8, label="track")
    antenna_x, antenna_y = places("true_angle_rad", "true_range_m")
    for i in spaced_bodies([[line[name] for name in BODY] for line in lines]):
        line = lines[i]
        if math.isfinite(line["true_heading_rad"]):
            true = outline(*(line[f"true_{name}"] for name in BODY))
            axes.fill(*true, color="0.8", linewidth=0, zorder=1, label="true body")
        axes.plot(*outline(*(line[name] for name in BODY)), color=_OURS, linewidth=1.2)
        tip = line["true_range_m"] * np.exp(1j * line["beam_angle_rad"])
        axes.plot([0, tip.imag], [0, tip.real], color="#D55E00", linewidth=0.6, label="beam")
        axes.plot(antenna_x[i], antenna_y[i], "k.", markersize=5, label="antenna")
