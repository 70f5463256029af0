"""`python -m rt_tracker.live ADDRESS --config TOML`."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._cli import run_command
from .._cli.inputs import name_and_value
from .._cli.rows import FORMATS


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.live",
        usage="%(prog)s ADDRESS --config TOML [options]",
        description="Track a mover from the raw IQ of a GNU Radio ZeroMQ PUB or PUSH sink.",
    )
    add = parser.add_argument
    add(
        "address",
        metavar="ADDRESS",
        help="the sink's, such as tcp://127.0.0.1:5555, or 'simulator'",
    )
    add("--config", type=Path, required=True, metavar="TOML", help="with a [waveform] table")
    add("--socket", choices=("sub", "pull"), help="for a PUB or a PUSH sink (default: try both)")
    add("--frames", type=int, metavar="N", help="stop after N frames (default: at Ctrl-C)")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="a row a frame: .csv, .jsonl, or - for stdout",
    )
    add("--format", choices=FORMATS, help="of --output (default: by its name, or csv)")
    add("--record", type=Path, metavar="PATH", help="the frames, for replay: .sigmf-meta or .sigmf")
    add("--overwrite", action="store_true", help="replace the recording if it exists")
    add(
        "--publish",
        metavar="PORT",
        help="results as JSON: a port on loopback, or an address to bind",
    )
    add(
        "--view",
        nargs="?",
        const=Path(),
        type=Path,
        metavar="PNG",
        help="a window, or this picture",
    )
    add("--max-lag-s", type=float, default=0.5, metavar="S", help="drop frames when further behind")
    add("--calibration", type=Path, metavar="TOML", help="a file from rt_tracker.calibrate")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": name_and_value}
    add("--set", metavar="FIELD=VALUE", help="any field of Config", **pairs)
    arguments = parser.parse_args(argv)

    def work() -> None:
        from ._run import run  # which needs pyzmq

        run(arguments)

    return run_command("live", work)
