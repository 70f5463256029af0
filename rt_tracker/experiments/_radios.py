"""The radio study: what each impairment costs in closed loop, and what the tracker says of it."""

import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._array import array_response
from .._config import Config
from .._results import Status
from ..simulation import Simulator
from ..simulation._shared import element_snr, transmit_beams_of
from ._bounds import bound_behind
from ._drive import BEAM_STEP_S, Drive, Score, Step, run_drive
from ._radio_rows import RADIO_ROWS
from ._runner import Runner, run_seed
from ._tables import Table, markdown

_WRONG_STDS = 5
_GIST_WORDS = 8


def radio_drive(row: str, index: int, config: Config, seed: int = 0) -> Drive:
    """Drive number `index` of a row. Rows on the same road have the same routes."""
    kind = RADIO_ROWS[row]
    config, route = kind.radio(config), kind.road(np.random.default_rng(run_seed(seed, index)))
    simulator = Simulator(config, {0: route}, kind.scene(config), run_seed(seed, index, 1))
    return run_drive(simulator, run_seed(seed, index, 2), BEAM_STEP_S)


def radio_table(
    runner: Runner, config: Config, rows: Sequence[str], drives: int, seed: int
) -> Table:
    """A line for each row."""
    runs = {
        row: [partial(_run, row, i, drives, config, seed) for i in range(drives)] for row in rows
    }
    return [
        _line(row, [drive for result in results for drive in json.loads(result.item())])
        for row, results in runner.groups("radios", runs).items()
    ]


def format_radio_table(table: Table) -> str:
    """As Markdown, with the beam-formers' accuracy and the healthy radio's frames under it."""
    cells = [["Impairment", "Level", "Loss", "Slots", "Lost", "Wrong", "Reported"]]
    notes = []
    for line in table:
        row, wrong, over = RADIO_ROWS[line["row"]], line["wrong"], line["angle_error_over_bound"]
        cells.append([row.impairment, row.level, f"{line['loss_db']:.2f} dB"])
        cells[-1] += [f"{line['slots_per_period']:.1f}", f"{line['lost']}/{line['drives']}"]
        cells[-1] += [f"{wrong}/{line['sure']}" if line["sure"] else "-"]
        cells[-1] += [line["reported"] or "nothing"]
        if not math.isnan(over):
            notes.append(f"{row.impairment}: the angle's error is {over:.2f} times its bound.")
        if row.frames:
            notes.append(f"The healthy radio ran for {line['frames']} frames.")
    return "\n".join([markdown(cells), "", *notes]).strip()


def _run(row: str, index: int, stride: int, config: Config, seed: int) -> np.ndarray:
    """Drive `index`, and every `stride`-th after it while this run is short of its frames."""
    outcomes: list[dict[str, Any]] = []
    while (
        not outcomes or sum(each["frames"] for each in outcomes) * stride < RADIO_ROWS[row].frames
    ):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            drive = radio_drive(row, index + stride * len(outcomes), config, seed)
        outcomes.append(_outcome(drive, [str(warning.message) for warning in said]))
    return np.array(json.dumps(outcomes))


def _outcome(drive: Drive, said: list[str]) -> dict[str, Any]:
    scene = drive.simulator.scene
    sure = [step for step in drive.steps if step.result.status == Status.TRACKING]
    sure = [] if scene.body else [step for step in sure if step.result.detected]
    return {
        "score": [float(value) for value in drive.score()],
        "frames": len(drive.steps),
        "wrong": list(map(_is_wrong, sure)),
        "over_bound": [] if scene.fading_db else [_over_bound(drive.simulator, s) for s in sure],
        "reported": sorted(_reported(drive, said)),
    }


def _reported(drive: Drive, said: list[str]) -> set[str]:
    """What a control loop could have read, or else the opening words of each warning."""
    results = [step.result for step in drive.steps]
    names = {f"`{result.fault}`" for result in results if result.fault}
    names |= {"`clipping`" for result in results if result.clipped}
    names |= {f"`{name}`" for name in drive.impairments}
    gists = (re.split(r"[:,.;] ", text)[0].split()[:_GIST_WORDS] for text in said)
    return names or {f'"{" ".join(words)}"' for words in gists}


def _is_wrong(step: Step) -> bool:
    result = step.result
    found = result.angle_rad, result.range_m, result.range_rate_mps
    stds = result.angle_std_rad, result.range_std_m, result.range_rate_std_mps
    return bool((np.abs(np.subtract(found, step.truth)) > _WRONG_STDS * np.array(stds)).any())


def _over_bound(simulator: Simulator, step: Step) -> float:
    """The angle's error over its bound, for the weights and the echo of that very frame."""
    config, scene, (angle_rad, range_m, _) = simulator.config, simulator.scene, step.truth
    weights, beam = simulator.applied_weights(step.slot), transmit_beams_of(simulator, step.slot)
    a, b = (array_response(config, n, math.sin(angle_rad)) for n in (config.n_tx, config.n_rx))
    gain = abs(np.vdot(a, beam[:, 0])) * np.linalg.norm(b.conj() @ np.linalg.qr(weights).Q)
    snr = float(element_snr(config, scene, range_m, scene.rcs_dbsm) * gain**2)
    bound_rad = bound_behind(weights, config, snr, angle_rad).angle_rad
    return (step.result.angle_rad - angle_rad) / bound_rad


def _line(row: str, drives: list[dict[str, Any]]) -> dict[str, Any]:
    def joined(name: str) -> list[Any]:
        return [value for drive in drives for value in drive[name]]

    def mean(values: Any) -> float:
        return float(np.mean(values)) if len(values) else math.nan

    total = Score(*np.sum([drive["score"] for drive in drives], axis=0))
    reported = [
        name if count == len(drives) else f"{name} ({count})"
        for name, count in Counter(joined("reported")).most_common()
    ]
    return {
        "row": row,
        "loss_db": total.loss_db,
        "slots_per_period": total.slots / total.periods,
        "lost": int(total.lost),
        "drives": len(drives),
        "frames": int(total.slots),
        "sure": len(joined("wrong")),
        "wrong": sum(joined("wrong")),
        "angle_error_over_bound": math.sqrt(mean(np.square(joined("over_bound")))),
        "reported": ", ".join(reported),
    }
