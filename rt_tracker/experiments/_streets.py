"""The closed-loop table: does the beam stay on the user in a street?"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._config import Config
from ..simulation import Route, Scene, Simulator
from ..simulation._roads import ROADS
from ._drive import Drive, Score, papers_chain, run_drive
from ._runner import Runner, run_seed
from ._traffic import overlay

_BEAM_STEP_S = 0.01
_BLOCKAGE_S = 0.8
_CLEAR_AT_START_S, _CLEAR_AT_END_S = 1.0, 1.5

_CAR = Scene(rcs_dbsm="car", fading_db=3.4)
_PERSON = replace(_CAR, rcs_dbsm="person")


class Row(NamedTuple):
    """One kind of drive."""

    road: str | None  # None: cars from a file
    scene: Scene
    target: str = ""
    blocked: bool = False


ROWS = {
    "city_car": Row("city", _CAR, "0.02 dB, none lost, 1.5 slots"),
    "city_person": Row("city", _PERSON, "0.02 dB, none lost, 1.5 slots"),
    "corners_car": Row("corners", _CAR, "0.1 dB, none lost, 1.5 slots"),
    "corners_person": Row("corners", _PERSON, "0.1 dB, none lost, 1.5 slots"),
    "clutter": Row(
        "city",
        replace(_CAR, roadside_reflectors=30, leakage_db=30.0),
        "0.5 dB, 5% lost, 3 slots",
        blocked=True,
    ),
    "traffic": Row(None, _CAR, "none swapped"),
    "five_point_car": Row("city", replace(_CAR, scattering_points=5)),
}


def street_drive(
    row: str, index: int, config: Config, seed: int = 0, traffic: Sequence[Route] = ()
) -> Drive:
    """Drive number `index` of a row. The street is the same whatever `config` tracks it."""
    road, scene, _, blocked = ROWS[row]
    rng = np.random.default_rng(run_seed(seed, index))
    routes = overlay(rng, traffic) if road is None else {0: ROADS[road](rng)}
    if blocked:
        start_s = rng.uniform(_CLEAR_AT_START_S, routes[0].end_s - _CLEAR_AT_END_S - _BLOCKAGE_S)
        scene = replace(scene, blockages=[(0, start_s, start_s + _BLOCKAGE_S)])
    simulator = Simulator(config, routes, scene, run_seed(seed, index, 1))
    return run_drive(simulator, run_seed(seed, index, 2), _BEAM_STEP_S)


def street_table(
    runner: Runner,
    config: Config,
    rows: Sequence[str],
    drives: int,
    seed: int,
    traffic: Sequence[Route],
    with_paper: bool,
) -> list[dict[str, Any]]:
    """A line for each row and tracker."""
    trackers = {"default": config} | ({"paper": papers_chain(config)} if with_paper else {})
    groups = {
        (row, name): [
            partial(_score, row, index, each, seed, () if ROWS[row].road else traffic)
            for index in range(drives)
        ]
        for row in rows
        for name, each in trackers.items()
    }
    results = runner.groups("streets", groups)
    return [_line(row, name, scores) for (row, name), scores in results.items()]


def _score(row: str, index: int, config: Config, seed: int, traffic: Sequence[Route]) -> np.ndarray:
    return np.array(street_drive(row, index, config, seed, traffic).score(), dtype=float)


def _line(row: str, tracker: str, results: list[np.ndarray]) -> dict[str, Any]:
    scores, total = [Score(*result) for result in results], Score(*np.sum(results, axis=0))
    worst = max(range(len(scores)), key=lambda i: scores[i].loss_db)
    failed = [str(i) for i, score in enumerate(scores) if score.lost or score.swapped]
    return {
        "row": row,
        "tracker": tracker,
        "loss_db": total.loss_db,
        "lost": int(total.lost),
        "tracks": int(total.tracks),
        "swapped": int(total.swapped),
        "slots_per_user_and_period": total.slots / total.periods,
        "worst_drive": worst,
        "worst_loss_db": scores[worst].loss_db,
        "failed_drives": " ".join(failed),
    }


def format_table(lines: list[dict[str, Any]]) -> str:
    """The table for a terminal."""
    text = [
        f"{'drives':<16}{'tracker':<9}{'loss, dB':>9}{'lost':>10}{'swapped':>9}{'slots':>7}"
        f"  {'worst drive':<15}target, at most"
    ]
    for line in lines:
        ours = line["tracker"] == "default"
        lost = f"{line['lost']}/{line['tracks']}"
        worst = f"{line['worst_drive']}: {line['worst_loss_db']:.2f} dB"
        text.append(
            f"{line['row'] if ours else '':<16}{line['tracker']:<9}{line['loss_db']:>9.3f}"
            f"{lost:>10}{line['swapped']:>9}{line['slots_per_user_and_period']:>7.2f}"
            f"  {worst:<15}{ROWS[line['row']].target if ours else ''}".rstrip()
        )
    text += [
        f"{line['row']}: the default lost or swapped a track in drives {line['failed_drives']}"
        for line in lines
        if line["tracker"] == "default" and line["failed_drives"]
    ]
    return "\n".join(text)
