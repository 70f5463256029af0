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

from .._results import Result

FORMATS = ("csv", "jsonl")

_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
_INPUT_SUFFIXES = (".toml", ".sigmf", ".npz", ".npy", ".mat", ".h5", ".hdf5")


def format_of(path: Path | None) -> str:
    """The format that a file's name asks for."""
    suffix = path.suffix.lower() if path else ""
    if suffix.startswith(_INPUT_SUFFIXES):
        raise ValueError(f"{path} is named like an input: --output writes .csv or .jsonl")
    return "jsonl" if suffix in _JSON_SUFFIXES else "csv"


@contextlib.contextmanager
def open_rows(path: Path | None, row_format: str) -> Iterator[Callable[[Result], None]]:
    """A function that writes one result. "-" is standard output, and None is nowhere."""
    if path is None:
        yield lambda _: None
    elif str(path) == "-":
        yield _row_writer(sys.stdout, row_format)
    else:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield _row_writer(file, row_format)


def _row_writer(file: IO[str], row_format: str) -> Callable[[Result], None]:
    table = csv.writer(file, lineterminator="\n")
    if row_format == "csv":
        table.writerow(Result._fields)

    def write(result: Result) -> None:
        cells = [_cell(value) for value in result]
        if row_format == "csv":
            table.writerow(cells)
        else:
            file.write(json.dumps(dict(zip(Result._fields, cells, strict=True))) + "\n")
        file.flush()

    return write


def _cell(value: Any) -> Any:
    """JSON has no NaN, and a spreadsheet takes "-inf" for a formula: both become empty."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
