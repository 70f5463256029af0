"""The command-line options with which every command opens a recording."""

import argparse
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from .. import _checks
from .._calibration import Calibration
from .._config import FIELD_NAMES, read_config_file
from .._waveform import Waveform
from ..recordings import Recording
from ..recordings._shared import OPTION_NAMES, Layout, warn_of_likely_misreading
from . import run_command
from .info import assumed_radio, headline, info, info_of_variables
from .progress import progress_bar

__all__ = [
    "add_input_arguments",
    "assumed_radio",
    "headline",
    "input_files",
    "refuse_overwriting",
    "run_on_input",
]

_RADIO_OPTIONS = {
    "carrier_hz": (float, "such as 28e9"),
    "subcarrier_spacing_hz": (float, "such as 120e3"),
    "symbol_period_s": (float, "the cyclic prefix included"),
    "n_symbols": (int, "in a frame; needed for other tools' SigMF"),
    "n_subcarriers": (int, "in a symbol; needed for other tools' SigMF"),
    "n_rf": (int, "chains; needed only if one SigMF channel holds them all"),
    "n_rx": (int, "receive antennas"),
    "combiner": (str, "slepian, or identity if each chain is one antenna"),
    "element_spacing_wavelengths": (float, "between neighbouring antennas"),
    "min_range_m": (float, "nearer echoes are ignored"),
    "max_range_m": (float, "farther echoes are ignored"),
    "max_speed_mps": (float, "faster echoes are ignored"),
}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """The recording, its layout and its radio."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="SigMF, .npz, .npy, MATLAB, Octave, HDF5 or raw IQ")
    add(
        "other_chains", nargs="*", default=[], metavar="...", help="raw IQ: the other chains' files"
    )
    add("--info", action="store_true", help="only show what FILE holds and what is assumed")
    add("--config", type=Path, metavar="TOML", help="Config fields, [layout] and [waveform]")
    add("--no-checksum", action="store_true", help="do not verify SigMF checksums")

    add = parser.add_argument_group("layout of other people's files").add_argument
    add("--samples", metavar="NAME", help="the variable that holds the samples")
    add("--symbols", metavar="NAME", help="the variable or SigMF channel of the symbols, or none")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": name_and_value}
    add("--variable", metavar="OURS=THEIRS", help="another name, such as carrier_hz=fc", **pairs)
    add("--axes", metavar="LIST", help="the samples' axes (default: frame,chain,symbol,subcarrier)")
    add("--symbol-axes", metavar="LIST", help="the symbols' axes (default: as the samples')")
    add("--index", metavar="AXIS=I", help="the entry to take on an extra axis, from 0", **pairs)
    add("--subcarrier-order", choices=("ascending", "fft"), help="fft: the carrier comes first")
    add("--conjugate", action="store_true", default=None, help="undo a complex conjugation")
    add("--swap-iq", action="store_true", default=None, help="undo swapped I and Q")
    add(
        "--mirror-symbols",
        action=argparse.BooleanOptionalAction,
        help="whether those two apply to the symbols as well (default: whichever fits the data)",
    )
    add("--chain-order", metavar="LIST", help="the file's chains in array order, or reversed")
    add("--unused-subcarriers", metavar="LIST", help="guard carriers, such as 0-5,251-255")
    add("--look-angle-deg", type=float, metavar="DEG", help="one look angle for every frame")
    add(
        "--one-way",
        action=argparse.BooleanOptionalAction,
        help="channel estimates such as Wi-Fi CSI: realign each frame's timing",
    )

    add = parser.add_argument_group("the radio, over what the files say").add_argument
    for name, (kind, text) in _RADIO_OPTIONS.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar="VALUE", help=text)
    add("--calibration", type=Path, metavar="TOML", help="a file from rt_tracker.calibrate")
    add("--set", metavar="FIELD=VALUE", help="any other field of Config", **pairs)


def run_on_input(
    name: str, arguments: argparse.Namespace, work: Callable[[argparse.Namespace, Recording], None]
) -> int:
    """Open the recording as the arguments say, do `work` or --info, and return the exit status."""

    def run() -> None:
        options = _options(arguments)
        if arguments.info:
            print(_info(arguments, options))
            return
        with _open(arguments, options) as recording:
            if not len(recording):
                raise ValueError(f"{arguments.file}: it holds no whole frame")
            warn_of_likely_misreading(recording)
            work(arguments, recording)

    return run_command(name, run)


def input_files(arguments: argparse.Namespace, recording: Recording) -> list[Path]:
    """Everything that the command reads."""
    named = (arguments.file, arguments.config, arguments.calibration)
    return [*recording._source.files, *(path for path in named if path is not None)]


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under whatever name or link."""
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(os.path.samefile(output, path) for path in existing):
            raise ValueError(f"{output} is an input and would be overwritten: choose another name")


def _open(arguments: argparse.Namespace, options: dict[str, Any]) -> Recording:
    with progress_bar(description="reading", unit="B", delay_s=1) as bar:

        def verifying(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        return Recording(arguments.file, options, None if arguments.no_checksum else verifying)


def _info(arguments: argparse.Namespace, options: dict[str, Any]) -> str:
    try:
        with _open(arguments, options) as recording:
            warn_of_likely_misreading(recording)
            return info(recording)
    except ValueError as obstacle:
        if report := info_of_variables(arguments.file, obstacle):
            return report
        raise


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = _from_config_file(arguments.config) if arguments.config else {}
    changes = {name: number_or_word(text) for name, text in arguments.set}
    _checks.known_keys(changes, FIELD_NAMES)
    typed = {name: getattr(arguments, name, None) for name in FIELD_NAMES + OPTION_NAMES}
    typed["other_chains"] = arguments.other_chains
    typed["index"] = dict(arguments.index) or None
    typed["variables"] = options.get("variables", {}) | dict(arguments.variable)
    if arguments.calibration:
        typed["calibration"] = Calibration.load(arguments.calibration)
    return options | changes | {name: value for name, value in typed.items() if value is not None}


def _from_config_file(path: Path) -> dict[str, Any]:
    settings, tables = read_config_file(path)
    try:
        Layout.from_options(tables["layout"])
    except ValueError as error:
        raise ValueError(f"{path}: [layout]: {error}") from None
    waveform = {"waveform": Waveform.load(path)} if tables["waveform"] else {}
    return settings | tables["layout"] | waveform


def name_and_value(text: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    return name.strip(), value.strip()


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
