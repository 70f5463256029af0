"""The street study as the Markdown tables of the manual."""

from collections.abc import Callable
from typing import Any

from ._rows import GROUPS, ROWS
from ._tables import Table, markdown
from ._traced import PREFIX

_Columns = dict[str, Callable[[dict[str, Any]], str]]

_BEAM: _Columns = {
    "Loss": lambda line: f"{line['loss_db']:.{3 if line['loss_db'] < 0.1 else 2}f} dB",
    "Slots": lambda line: f"{line['slots_per_user_and_period']:.2f}",
    "Within 2σ": lambda line: f"{line['within_two_std']:.0%}",
}
_LOST: _Columns = {"Lost": lambda line: f"{line['lost']}/{line['tracks']}"}
_SWAPPED: _Columns = {"Swapped": lambda line: str(line["swapped"])}
_OFF: _Columns = {
    "Ends off": lambda line: f"{line['off']}/{line['tracks']}",
    "Of those, `tracking`": lambda line: str(line["off_but_tracking"]),
}
# For each group: the default tracker's columns, and those repeated for the paper's chain.
_LAYOUTS = {
    "points": (_BEAM | _LOST | _SWAPPED, ("Loss", "Lost", "Swapped")),
    "bodies": (_BEAM | _LOST, ("Loss", "Lost")),
    "encounters": (_OFF | _BEAM, ("Ends off",)),
}


def format_tables(table: Table) -> str:
    """A table for each group of rows, and then the drives to look at."""
    ours = [line for line in table if line["tracker"] == "default"]
    papers = {line["row"]: line for line in table if line["tracker"] == "paper"}
    parts = []
    for group, (columns, repeated) in _LAYOUTS.items():
        lines = [line for line in ours if _group(line["row"]) == group]
        cells = [["Row", "Drives", *columns]]
        cells += [
            [*_title(line["row"]), *(cell(line) for cell in columns.values())] for line in lines
        ]
        if papers:
            cells[0].append(f"The paper's chain: {', '.join(repeated).lower()}")
            for row, line in zip(cells[1:], lines, strict=True):
                row.append(", ".join(columns[name](papers[line["row"]]) for name in repeated))
        if lines:
            parts.append(markdown(cells))
    return "\n\n".join([*parts, "\n".join(map(_drives_to_look_at, ours))])


def _group(row: str) -> str:
    return next((group for group, rows in GROUPS.items() if row in rows), "bodies")


def _title(row: str) -> tuple[str, str]:
    return f"`{row}`", ROWS[row].about if row in ROWS else f"Ray-traced, {row.removeprefix(PREFIX)}"


def _drives_to_look_at(line: dict[str, Any]) -> str:
    failed = f"; off or swapped in drives {line['failed_drives']}" if line["failed_drives"] else ""
    worst = f"drive {line['worst_drive']}, {line['worst_loss_db']:.2f} dB"
    return f"{line['row']}: the worst is {worst}{failed}"
