"""Every call and command line that a release accepted is still accepted, with the same meaning."""

import json
from pathlib import Path

import pytest

from . import interface

RELEASES = sorted(Path(__file__).parent.glob("v*"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
WIDER_COUNTS = {None: ("?", "+", "*"), "?": ("*",), "+": ("*",)}

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def breaks(then, now):
    """How a signature has changed for its callers. It may only gain optional parameters."""
    current = {name: (kind, default) for name, kind, default in now}
    for position, (name, kind, default) in enumerate(then):
        if name not in current:
            yield f"{name} is gone"
        elif kind in BY_POSITION and [p[:2] for p in now[position:]][:1] != [[name, kind]]:
            yield f"{name} has moved"
        elif default is not None and current[name][1] != default:
            yield f"the default of {name} was {default}, and is {current[name][1]}"
    released = {name for name, _, _ in then}
    for name, (kind, default) in current.items():
        if name not in released and default is None and not kind.startswith("VAR"):
            yield f"{name} is new and has no default"


def test_released_names_take_the_released_calls(release):
    then, now = json.loads((release / "names.json").read_text()), interface.names()
    assert sorted(then.keys() - now.keys()) == []
    problems = [
        f"{name}: {problem}"
        for name, old in then.items()
        if "parameters" in old
        for problem in breaks(old["parameters"], now[name]["parameters"])
    ]
    assert problems == []
    assert all(now[name] == old for name, old in then.items() if "value" in old)


def test_released_command_lines_parse(release):
    then, now = json.loads((release / "flags.json").read_text()), interface.flags()
    assert sorted(then.keys() - now.keys()) == []
    for flag, (count, choices, required) in then.items():
        new_count, new_choices, new_required = now[flag]
        assert new_count == count or new_count in WIDER_COUNTS.get(count, ()), flag
        assert new_choices is None or (choices and set(choices) <= set(new_choices)), flag
        assert required or not new_required, flag
    commands = {flag.split(":")[0] for flag in then}
    added = [flag for flag in now.keys() - then.keys() if flag.split(":")[0] in commands]
    assert [flag for flag in added if now[flag][2]] == []
