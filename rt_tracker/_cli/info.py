"""`--info`: what a file holds, and which values are assumed."""

from pathlib import Path

import numpy as np

from .._config import FIELD_NAMES
from ..recordings import Recording
from ..recordings._shared import ASSUMED, DATA, FILE, GIVEN, RADIO, describe, list_variables

_HEADINGS = {
    FILE: "From the file",
    DATA: "From the data's shape",
    GIVEN: "From options",
    ASSUMED: "Assumed",
}
_MAX_USERS_LISTED = 20


def info(recording: Recording) -> str:
    """The whole report."""
    source = recording._source
    sections = {"Holds": source.contents, "Frames": _frames(recording)}
    for origin, heading in _HEADINGS.items():
        values = {
            name: describe(recording.config, name)
            for name in FIELD_NAMES
            if recording._origins[name] == origin
        }
        layout = {GIVEN: recording._layout.to_plain(), ASSUMED: recording._assumed}.get(origin, {})
        sections[heading] = [f"{name} = {_typed(v)}" for name, v in (layout | values).items()]
    return _report(headline(recording), sections)


def info_of_variables(path: Path, obstacle: ValueError) -> str | None:
    """The report on an array file that needs options yet. None for any other file."""
    if (content := list_variables(path)) is None:
        return None
    sections = {
        "Holds": [str(variable) for variable in content.variables],
        "Cannot be replayed as it is": [str(obstacle).removeprefix(f"{path}: ")],
    }
    return _report(f"{_printable(path.name)}: {content.format}", sections)


def headline(recording: Recording) -> str:
    """The name, format and size."""
    config = recording.config
    return (
        f"{_printable(recording._path.name)}: {recording._source.format}, "
        f"{_counted(len(recording), 'frame')} of {_counted(config.n_rf, 'chain')} × "
        f"{config.n_symbols} symbols × {config.n_subcarriers} subcarriers"
    )


def assumed_radio(recording: Recording) -> str:
    """The assumptions that scale the results, or nothing if there are none."""
    names = [name for name in RADIO if recording._origins[name] == ASSUMED]
    if recording.config.combiner == "identity" and "n_rx" in names:
        names.remove("n_rx")  # it can only be the number of chains
    if recording.config.n_rx == 1 and "combiner" in names:
        names.remove("combiner")
    return ", ".join(f"{name} = {describe(recording.config, name)}" for name in names)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _report(title: str, sections: dict[str, list[str]]) -> str:
    lines = [title]
    for heading, entries in sections.items():
        lines += ["", heading, *(f"  {_printable(entry)}" for entry in entries)] if entries else []
    return "\n".join(lines)


def _frames(recording: Recording) -> list[str]:
    if not len(recording):
        return []
    users = np.unique(recording._user_ids).tolist()
    more = f" and {len(users) - _MAX_USERS_LISTED} more" if len(users) > _MAX_USERS_LISTED else ""
    unused = float((recording[0].symbols == 0).mean())
    return [
        f"users: {', '.join(map(str, users[:_MAX_USERS_LISTED]))}{more}",
        f"time: {_span(recording._times_s, '.3f')} s",
        f"look angle: {_span(np.degrees(recording._looks_rad), '+.1f')}°",
        f"truth: {'no' if recording._timeline.truth is None else 'yes'}",
        f"beam reports: {sum(map(len, recording._timeline.reports.values()))}",
        f"unused in the first frame: {unused:.1%} of the resource elements",
    ]


def _typed(value: object) -> str:
    """A value much as one types it on the command line."""
    if isinstance(value, dict):
        return ", ".join(f"{key}={entry}".lstrip("=") for key, entry in value.items())
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def _span(values: np.ndarray, style: str) -> str:
    return f"{np.fmin.reduce(values):{style}} to {np.fmax.reduce(values):{style}}"


def _printable(text: str) -> str:
    """Names come from the file, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
