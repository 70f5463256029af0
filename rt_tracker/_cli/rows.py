"""`--output`: one row a frame, on disk as soon as the frame is done.

Every cell is a number, a truth value or one of our own words. No text from the recording reaches
a cell, so none can hold a spreadsheet formula.
"""

import contextlib
import csv
import json
import math
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from .._results import Fault, Result, Track
from .._tracker import Tracker

FORMATS = ("csv", "jsonl")

# A row is a result and then the track's numbers, whose names gain "track_" where the two clash.
_STATE = Track._fields[Track._fields.index("x_m") :]
COLUMNS = Result._fields + tuple(f"track_{n}" if n in Result._fields else n for n in _STATE)

WriteRow = Callable[[Result, Track | None], None]

_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
_INPUT_SUFFIXES = (".toml", ".sigmf", ".npz", ".npy", ".mat", ".h5", ".hdf5")


def format_of(path: Path | None) -> str:
    """The format that a file's name asks for."""
    suffix = path.suffix.lower() if path else ""
    if suffix.startswith(_INPUT_SUFFIXES):
        raise ValueError(f"{path} is named like an input: --output writes .csv or .jsonl")
    return "jsonl" if suffix in _JSON_SUFFIXES else "csv"


def track_after(tracker: Tracker, result: Result) -> Track | None:
    """The state that a frame left its user in. None for a frame with no user or no good time."""
    if result.fault in (Fault.BAD_TIME, Fault.UNKNOWN_USER) or not math.isfinite(result.time_s):
        return None
    return tracker.track(result.user_id, result.time_s)


@contextlib.contextmanager
def open_rows(path: Path | None, row_format: str) -> Iterator[WriteRow]:
    """A function that writes one row. "-" is standard output, and None is nowhere."""
    if path is None:
        yield lambda *_: None
    elif str(path) == "-":
        yield _row_writer(sys.stdout, row_format)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield _row_writer(file, row_format)


def _row_writer(file: IO[str], row_format: str) -> WriteRow:
    table = csv.writer(file, lineterminator="\n")
    if row_format == "csv":
        table.writerow(COLUMNS)

    def write(result: Result, track: Track | None = None) -> None:
        row = cells(result, track)
        if row_format == "csv":
            table.writerow(row)
        else:
            file.write(json.dumps(dict(zip(COLUMNS, row, strict=True))) + "\n")
        file.flush()

    return write


def cells(result: Result, track: Track | None) -> list[Any]:
    """The values of `COLUMNS`."""
    state = [None] * len(_STATE) if track is None else track[-len(_STATE) :]
    return list(map(as_cell, (*result, *state)))


def as_cell(value: Any) -> Any:
    """JSON has no NaN, and a spreadsheet takes "-inf" for a formula: both become empty."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
