"""A user's own study: one setting swept over some values, on their roads."""

import tomllib
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .. import _checks
from .._config import FIELD_NAMES, Config
from ..simulation import Route, Scene, Simulator
from ..simulation._shared import SCENE_FIELDS, Floats
from ._drive import Score, papers_chain, run_drive
from ._runner import run_seed
from ._study import Report, Study, mean_and_margin, spectral_efficiency
from ._style import LABELS, band, panels
from ._tables import Table

_BEAM_STEP_S = 0.01
_BOTH_ARRAYS = "n_antennas"


class Sweep(NamedTuple):
    """A setting's name, and the radio and scene for each of its values."""

    name: str
    points: dict[str, tuple[Config, Scene]]


def parse_sweep(text: str, config: Config, scene: Scene) -> Sweep:
    """From NAME=VALUE,VALUE,... Every value is checked here, before any is run."""
    name, _, listed = (part.strip() for part in text.partition("="))
    values = [value.strip() for value in listed.split(",") if value.strip()]
    try:
        if not values:
            raise ValueError("expected NAME=VALUE,VALUE,... such as n_rf=2,4,8")
        _checks.known_keys([name], (*FIELD_NAMES, *SCENE_FIELDS, _BOTH_ARRAYS))
        return Sweep(name, {each: _with(name, _value(each), config, scene) for each in values})
    except ValueError as error:
        raise ValueError(f"--sweep {text}: {error}") from None


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)
        except ValueError:
            return text


def _with(name: str, value: Any, config: Config, scene: Scene) -> tuple[Config, Scene]:
    if name in SCENE_FIELDS:
        return config, replace(scene, **{name: value})
    names = ("n_tx", "n_rx") if name == _BOTH_ARRAYS else (name,)
    return replace(config, **dict.fromkeys(names, value)), scene


def run_sweep(study: Study, sweep: Sweep) -> Report:
    """Each value drives the same routes, with the configured tracker and with the paper's."""
    routes = study.random_routes(study.count(max(100, len(study.routes)), 10))
    runs = {
        (value, name): [
            partial(_drive, each, scene, route, run_seed(study.seed, index, 1))
            for index, route in enumerate(routes)
        ]
        for value, (config, scene) in sweep.points.items()
        for name, each in (("default", config), ("paper", papers_chain(config)))
    }
    table = [
        {sweep.name: _value(value), "tracker": name} | _summary(np.array(results))
        for (value, name), results in study.runner.groups("sweep", runs).items()
    ]
    findings = [
        f"{sweep.name} = {row[sweep.name]}, {LABELS[row['tracker']]}: "
        f"{row['efficiency_bps_hz']:.3f} bit/s/Hz, loss {row['loss_db']:.3f} dB, "
        f"{row['lost']} of {row['drives']} lost"
        for row in table
    ]
    return Report(_draw(table, sweep), table, findings)


def _drive(config: Config, scene: Scene, route: Route, seed: int) -> Floats:
    """The mean spectral efficiency, that of perfect aim, and then the score."""
    drive = run_drive(Simulator(config, {0: route}, scene, seed), run_seed(seed), _BEAM_STEP_S)
    beam = drive.beams[0]
    range_m, gain = beam.true_range_m[beam.scored], beam.gain[beam.scored]
    means = [spectral_efficiency(config, scene, range_m, g).mean() for g in (gain, gain**0)]
    return np.array([*means, *drive.score()])


def _summary(results: Floats) -> dict[str, Any]:
    efficiency, margin = mean_and_margin(results[~np.isnan(results[:, 0]), :2])
    total = Score(*results[:, 2:].sum(axis=0))
    return {
        "efficiency_bps_hz": float(efficiency[0]),
        "margin_95_bps_hz": float(margin[0]),
        "perfect_aim_bps_hz": float(efficiency[1]),
        "loss_db": total.loss_db,
        "lost": int(total.lost),
        "drives": len(results),
        "slots_per_period": total.slots / total.periods,
    }


def _draw(table: Table, sweep: Sweep) -> Figure:
    figure, (rate, loss, lost) = panels(1, 3, (11, 3.8))
    places = np.arange(len(sweep.points), dtype=float)
    for name in ("paper", "default"):
        rows = [row for row in table if row["tracker"] == name]
        column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        band(rate, places, column["efficiency_bps_hz"], column["margin_95_bps_hz"], name, "o-")
        band(loss, places, column["loss_db"], 0 * places, name, "o-")
        band(lost, places, 100 * column["lost"] / column["drives"], 0 * places, name, "o-")
    band(rate, places, column["perfect_aim_bps_hz"], 0 * places, "perfect", "_:")
    labels = ("spectral efficiency (bit/s/Hz)", "loss against perfect aim (dB)", "tracks lost (%)")
    for axes, label in zip((rate, loss, lost), labels, strict=True):
        axes.set(xlabel=sweep.name, ylabel=label, xticks=places, xticklabels=list(sweep.points))
    figure.legend(*rate.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle(f"{table[0]['drives']} drives a point")
    return figure
