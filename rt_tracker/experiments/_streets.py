"""The closed-loop table: does the beam stay on the user in a street?"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._config import Config
from ..simulation import Route, Simulator
from ..simulation._shared import ClosedLoop
from ._drive import BEAM_STEP_S, Drive, Score, papers_chain, run_drive
from ._rows import ROWS
from ._runner import Run, Runner, run_seed
from ._street import Street
from ._tables import Table
from ._trace import trace
from ._traced import traced_file, traced_street


def street_drive(
    row: str,
    index: int,
    config: Config,
    seed: int = 0,
    traffic: Sequence[Route] = (),
    traced: Path | None = None,
    body: str | None = None,
    late_slots: int | None = None,
) -> Drive:
    """Drive number `index` of a row. The street is the same whichever chain tracks it.

    `traffic` holds a route file's cars, and `traced` is a folder of ray-traced drives or the row's
    own file. `body` replaces the users' body. With `late_slots`, it runs through a MAC.
    """
    street, simulator = _set_up(row, index, config, seed, traffic, traced, body)
    loop_seed = run_seed(seed, index, 2)
    return run_drive(
        simulator, loop_seed, BEAM_STEP_S, street.range_std_m, street.stall_s, late_slots
    )


def street_trace(
    row: str,
    index: int,
    config: Config,
    seed: int = 0,
    traffic: Sequence[Route] = (),
    traced: Path | None = None,
    body: str | None = None,
    late_slots: int | None = None,
) -> Table:
    """The same drive, frame by frame."""
    street, simulator = _set_up(row, index, config, seed, traffic, traced, body)
    loop_seed = run_seed(seed, index, 2)
    return trace(ClosedLoop(simulator, loop_seed, street.range_std_m, street.stall_s, late_slots))


def _set_up(
    row: str,
    index: int,
    config: Config,
    seed: int,
    traffic: Sequence[Route],
    traced: Path | None,
    body: str | None,
) -> tuple[Street, Simulator]:
    if row in ROWS or traced is None:
        street = ROWS[row].draw(np.random.default_rng(run_seed(seed, index)), config, traffic)
    else:
        street = traced_street(traced_file(traced, row) if traced.is_dir() else traced)
    if body is not None:
        street = street._replace(scene=replace(street.scene, body=body))
    return street, street.simulator(config, run_seed(seed, index, 1))


def street_table(
    runner: Runner,
    config: Config,
    rows: Sequence[str],
    drives: int,
    with_paper: bool,
    seed: int,
    traffic: Sequence[Route],
    traced: Path | None,
    body: str | None,
    late_slots: int | None = None,
) -> Table:
    """A line for each row and tracker."""

    def runs(row: str, tracker: Config) -> list[Run]:
        cars = traffic if row in ROWS and ROWS[row].cars else ()
        file = traced_file(traced, row) if traced and row not in ROWS else None
        same = tracker, seed, cars, file, body, late_slots
        return [partial(_score, row, i, *same) for i in range(drives)]

    trackers = {"default": config} | ({"paper": papers_chain(config)} if with_paper else {})
    groups = {(row, name): runs(row, each) for row in rows for name, each in trackers.items()}
    results = runner.groups("streets", groups)
    return [_line(row, name, scores) for (row, name), scores in results.items()]


def _score(*drive: Any) -> np.ndarray:
    return np.array(street_drive(*drive).score(), dtype=float)


def _line(row: str, tracker: str, results: list[np.ndarray]) -> dict[str, Any]:
    scores, total = [Score(*result) for result in results], Score(*np.sum(results, axis=0))
    worst = max(range(len(scores)), key=lambda i: scores[i].loss_db)
    failed = [str(i) for i, score in enumerate(scores) if score.off or score.swapped]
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
        "within_two_std": total.covered / total.instants if tracker == "default" else math.nan,
        "off": int(total.off),
        "off_but_tracking": int(total.off_but_tracking),
        "outside_downlink": int(total.outside_downlink),
    }
