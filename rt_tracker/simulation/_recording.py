"""A closed-loop drive, written to a recording with its truth."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from .._results import Status
from ..recordings import Recorder, Truth
from ._loop import ClosedLoop
from ._simulator import Simulator


@dataclass
class Tally:
    """How one user fared."""

    frames: int = 0
    detections: int = 0
    status: Status = Status.ACQUIRING


def record_drive(
    path: Path, simulator: Simulator, seed: int, datatype: str, overwrite: bool
) -> dict[int, Tally]:
    """Track every user to the end of their route, and keep each frame."""
    config, loop = simulator.config, ClosedLoop(simulator, seed)
    tallies: dict[int, Tally] = defaultdict(Tally)
    present: set[int] = set()
    end_s = max(route.end_s for route in simulator.routes.values())
    with (
        Recorder(path, config, datatype, wait=True, overwrite=overwrite) as recorder,
        tqdm(total=math.ceil(end_s), unit="s", disable=None, leave=False) as bar,
    ):
        for slot, samples, symbols, result, truth, reports, weights in loop.frames():
            for user_id in sorted(present - {slot.user_id, *loop.tracker.users}):
                recorder.remove_user(user_id)
            present = set(loop.tracker.users)
            if slot.user_id not in tallies:
                recorder.add_user(slot.user_id, *loop.alignments[slot.user_id])
            for report in reports:
                recorder.report_beam(report.user_id, report.time_s, report.angle_rad)
            recorder.write(slot, samples, symbols, truth=Truth(*truth), weights=weights)
            tally = tallies[slot.user_id]
            tally.frames += 1
            tally.detections += result.detected
            tally.status = result.status
            bar.update(int(slot.time_s) - bar.n)
    return dict(tallies)
