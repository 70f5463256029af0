"""`python -m rt_tracker.convert FILE OUTPUT`."""

import argparse
import contextlib
from collections.abc import Sequence
from pathlib import Path

from .._cli.inputs import (
    add_input_arguments,
    assumed_radio,
    headline,
    input_files,
    refuse_overwriting,
    run_on_input,
)
from .._cli.progress import progress_bar
from ..recordings import Recorder, Recording
from ..recordings._shared import extension, recorded_files

_RING_FRAMES = 4  # the reader waits for the writer, so more would only take memory


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.convert",
        usage="%(prog)s FILE OUTPUT [options]",
        description="Convert a recording to rt-tracker's SigMF, which replays with no options.",
    )
    add_input_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", type=Path, help="OUTPUT, which ends in .sigmf, .sigmf-meta or .npz")
    add(
        "--datatype",
        choices=("cf32_le", "ci16_le"),
        default="cf32_le",
        help="ci16_le is half the size",
    )
    add("--overwrite", action="store_true", help="replace OUTPUT if it exists")
    arguments = parser.parse_intermixed_args(argv)
    names = arguments.other_chains  # OUTPUT is the last of them
    is_expected = not (arguments.output or arguments.info)
    if names and (is_expected or Path(names[-1]).suffix.lower().startswith((".sigmf", ".npz"))):
        target = Path(names.pop())
        arguments.output = arguments.output or target
    if not arguments.output and not arguments.info:
        parser.error("name an OUTPUT, or ask for --info")
    return run_on_input("convert", arguments, _run)


def _run(arguments: argparse.Namespace, recording: Recording) -> None:
    outputs = recorded_files(arguments.output)
    refuse_overwriting(outputs, input_files(arguments, recording))
    if not arguments.overwrite and (taken := [path for path in outputs if path.exists()]):
        raise ValueError(f"{taken[0]} exists: choose another name, or say --overwrite")
    _convert(recording, arguments.output, arguments.datatype)
    print(f"{headline(recording)}\nwrote {arguments.output}")
    if assumed := assumed_radio(recording):
        print(f"assumed, and now stated in it: {assumed}")


def _convert(recording: Recording, output: Path, datatype: str) -> None:
    """All or nothing: half a conversion would pass for a whole recording."""
    applied = recording._layout.to_plain() or recording._source.converted_with
    recorder = Recorder(
        output,
        recording.config,
        datatype,
        wait=True,
        overwrite=True,
        ring_frames=_RING_FRAMES,
        _global_fields={extension.CONVERTED_WITH: applied} if applied else {},
    )
    try:
        with progress_bar(len(recording), "convert") as bar:
            for frame in recording:
                recorder._write_frame(frame)
                bar.update()
        recorder.close()
    except BaseException:
        with contextlib.suppress(OSError):
            recorder._abandon()
        raise
