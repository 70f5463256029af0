"""Check the command line now, and not after compiling or with the radio running."""

import argparse
import importlib.util
from pathlib import Path
from typing import Any

from .. import _checks
from .._calibration import Calibration
from .._cli.inputs import number_or_word, refuse_overwriting
from .._cli.rows import format_of
from .._config import FIELD_NAMES, read_config_file
from ..recordings._shared import recorded_files
from ._sockets import endpoint

SIMULATOR = "simulator"  # in place of an address


def check(arguments: argparse.Namespace) -> None:
    """Raise for what cannot work, and make the outputs' folders."""
    if arguments.address != SIMULATOR:
        endpoint(arguments.address)
    if arguments.publish:
        endpoint(arguments.publish)
    if arguments.frames is not None:
        _checks.whole("--frames", arguments.frames, 1, 2**62)
    if not arguments.max_lag_s > 0:
        raise ValueError(f"--max-lag-s must be positive, or inf, got {arguments.max_lag_s}")
    if arguments.view and not importlib.util.find_spec("matplotlib"):
        raise ModuleNotFoundError(name="matplotlib")
    format_of(arguments.output)
    recorded = recorded_files(arguments.record) if arguments.record else []
    if not arguments.overwrite and (taken := [path for path in recorded if path.exists()]):
        raise ValueError(f"{taken[0]} exists: choose another name, or say --overwrite")
    outputs = [*filter(None, (arguments.output, picture(arguments))), *set(recorded)]
    symbols = read_config_file(arguments.config)[1]["waveform"].get("symbols")
    inputs = (arguments.config, arguments.calibration, symbols)
    refuse_overwriting(outputs, [path for path in inputs if isinstance(path, Path)])
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("two outputs name the same file")
    for path in outputs:
        path.parent.mkdir(parents=True, exist_ok=True)


def picture(arguments: argparse.Namespace) -> Path | None:
    """Where the view is drawn, unless that is a window."""
    if arguments.view in (None, Path()):
        return None
    if arguments.view.suffix.lower() != ".png":
        raise ValueError(f"--view takes a .png file, or nothing for a window: {arguments.view}")
    return arguments.view


def changes(arguments: argparse.Namespace) -> dict[str, Any]:
    """The `Config` fields that override the file's."""
    fields: dict[str, Any] = {name: number_or_word(text) for name, text in arguments.set}
    _checks.known_keys(fields, FIELD_NAMES)
    if arguments.calibration:
        fields["calibration"] = Calibration.load(arguments.calibration)
    return fields
