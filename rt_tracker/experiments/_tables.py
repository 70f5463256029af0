"""Results as CSV files and as Markdown."""

import csv
from pathlib import Path
from typing import Any, TextIO

Table = list[dict[str, Any]]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, table: Table) -> None:
    """One row for each entry, under the first one's keys."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        write_rows(file, table)


def write_rows(file: TextIO, table: Table) -> None:
    """The same, to a file that is open."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerows(table[:1])
    writer.writerows([_cell(value) for value in row.values()] for row in table)


def markdown(cells: list[list[str]]) -> str:
    """The first row is the heading."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells = [cells[0], ["-" * width for width in widths], *cells[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) else value
