"""The public interface as plain data: names, signatures, result fields and command-line flags."""

import argparse
import enum
import importlib
import inspect
import runpy
from unittest import mock

PACKAGES = ("rt_tracker", "rt_tracker.recordings", "rt_tracker.simulation")
COMMANDS = ("replay", "convert", "calibrate", "simulation", "experiments")
PROTOCOLS = ("__len__", "__getitem__", "__iter__", "__enter__", "__exit__")


def names():
    """Each public name and each public member of a class, with what a caller relies on."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = _describe(thing)
            for member in _members(thing) if inspect.isclass(thing) else ():
                found[f"{path}.{member}"] = _describe(getattr(thing, member))
    return found


def flags():
    """Each command's and subcommand's arguments, by flag or by position."""
    found = {}
    for command in COMMANDS:
        _collect(command, _parser(command), found)
    return found


def _members(cls):
    own = {name for base in cls.__mro__ if "rt_tracker" in base.__module__ for name in vars(base)}
    return sorted(name for name in own if not name.startswith("_") or name in PROTOCOLS)


def _describe(thing):
    if isinstance(thing, enum.Enum):
        return {"value": thing.value}
    if not callable(thing) or isinstance(thing, enum.EnumType):
        return {}
    if getattr(thing, "__name__", "") == "Recording":  # only `open_recording` makes one
        return {}
    parameters = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(thing).parameters.values()
        if not p.name.startswith("_")
    ]
    return {"parameters": parameters}


class _Parsing(BaseException):
    """Carries a command's parser out of it, before the command does any work."""


def _parser(command):
    def hand_over(parser, *_):
        raise _Parsing(parser)

    patched = {"parse_args": hand_over, "parse_intermixed_args": hand_over}
    try:
        with mock.patch.multiple(argparse.ArgumentParser, **patched):
            runpy.run_module(f"rt_tracker.{command}", run_name="__main__")
    except _Parsing as parsing:
        return parsing.args[0]


def _collect(command, parser, found):
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                _collect(f"{command} {name}", subparser, found)
            continue
        for key in action.option_strings or [f"position {positional.index(action)}"]:
            choices = action.choices and [str(choice) for choice in action.choices]
            found[f"{command}: {key}"] = [action.nargs, choices, action.required]
