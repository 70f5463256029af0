"""`python -m rt_tracker.replay FILE`."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .. import Tracker
from .._cli.inputs import (
    add_input_arguments,
    assumed_radio,
    headline,
    input_files,
    refuse_overwriting,
    run_on_input,
)
from .._cli.open_loop import replay
from .._cli.pacing import Pacer
from .._cli.progress import progress_bar
from .._cli.rows import FORMATS, format_of, open_rows, track_after
from .._cli.summary import Summary
from ..recordings import Recording

if TYPE_CHECKING:
    from ..plots._shared import History

_MAX_USERS_LISTED = 20


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.replay",
        usage="%(prog)s FILE [options]",
        description="Run the tracker over a recording, each frame with its recorded look angle.",
        epilog="Options override --config, which overrides the recording. The exit status is 1 for "
        "a failure, 130 after Ctrl-C, which keeps the rows so far, and 141 for a closed pipe.",
    )
    add_input_arguments(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        metavar="PATH",
        help="a row a frame: .csv, .jsonl, or - for stdout",
    )
    add("--format", choices=FORMATS, help="of --output (default: by its name, or csv)")
    add(
        "--plot",
        nargs="?",
        const=Path(),
        type=Path,
        metavar="PATH",
        help="pictures: a .png, .pdf, .svg or folder (default: the current folder)",
    )
    add("--estimator", choices=("gated", "covariance"))
    add("--predictor", choices=("imm", "three_point"))
    add("--users", "--user", nargs="+", action="extend", type=_ids, metavar="ID", help="only these")
    add(
        "--realtime",
        action="store_true",
        help="pace the frames by their recorded times, skipping any jump of over 60 s",
    )
    arguments = parser.parse_args(argv)
    return run_on_input("replay", arguments, _run)


def _run(arguments: argparse.Namespace, recording: Recording) -> None:
    indices = _chosen_frames(recording, arguments.users)
    picture = _picture_path(arguments)
    _check_outputs(arguments.output, picture, input_files(arguments, recording))
    row_format = arguments.format or format_of(arguments.output)
    history = None
    if picture:
        from ..plots._shared import History, draw_replay

        history = History()
    tracker = Tracker(recording.config)
    _track(arguments, recording, tracker, indices, row_format, history)
    if picture and history:
        draw_replay(picture, recording, history, tracker.stats())
        print(f"wrote {picture}", file=sys.stderr)


def _track(
    arguments: argparse.Namespace,
    recording: Recording,
    tracker: Tracker,
    indices: np.ndarray,
    row_format: str,
    history: History | None,
) -> None:
    summary, pacer = Summary(), Pacer() if arguments.realtime else None
    with contextlib.ExitStack() as stack:
        write_row = stack.enter_context(open_rows(arguments.output, row_format))
        bar = stack.enter_context(progress_bar(len(indices), "replay"))
        frames = (recording[index] for index in indices)
        try:
            for index, (frame, result) in zip(indices, replay(tracker, frames, pacer), strict=True):
                track = track_after(tracker, result)
                write_row(result, track)
                summary.add(result, frame.truth)
                if history:
                    history.add(int(index), result, track, frame.truth)
                bar.update()
        except KeyboardInterrupt:
            stack.close()
            _report(arguments, recording, summary.lines(tracker, pacer))
            raise
    _report(arguments, recording, summary.lines(tracker, pacer))


def _report(arguments: argparse.Namespace, recording: Recording, lines: list[str]) -> None:
    config = recording.config
    opening = [headline(recording), f"estimator {config.estimator}, predictor {config.predictor}"]
    if assumed := assumed_radio(recording):
        opening.append(f"assumed: {assumed}")
    rows_take_stdout = str(arguments.output) in ("-", "/dev/stdout")
    print(*opening, "", *lines, sep="\n", file=sys.stderr if rows_take_stdout else sys.stdout)


def _ids(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",") if word]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected ids such as 1,4, got {text!r}") from None


def _chosen_frames(recording: Recording, groups: list[list[int]] | None) -> np.ndarray:
    if not groups:
        return np.arange(len(recording))
    wanted, present = {user for group in groups for user in group}, np.unique(recording._user_ids)
    if absent := wanted - set(present.tolist()):
        listed = ", ".join(map(str, present[:_MAX_USERS_LISTED]))
        more = ", ..." if len(present) > _MAX_USERS_LISTED else ""
        raise ValueError(f"the recording has no user {min(absent)}, only {listed}{more}")
    return np.flatnonzero(np.isin(recording._user_ids, list(wanted)))


def _picture_path(arguments: argparse.Namespace) -> Path | None:
    """Fails now, and not after a long replay, if the picture cannot be drawn."""
    if arguments.plot is None:
        return None
    from ..plots._shared import PICTURE_SUFFIXES

    path: Path = arguments.plot
    if path.is_dir() or not path.suffix:
        return path / f"{arguments.file.stem}.png"
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise ValueError(f"--plot must be a folder or end in {', '.join(PICTURE_SUFFIXES)}: {path}")
    return path


def _check_outputs(rows: Path | None, picture: Path | None, inputs: list[Path]) -> None:
    outputs = [path for path in (rows, picture) if path is not None]
    refuse_overwriting(outputs, inputs)
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("--output and --plot name the same file")
    for path in outputs:
        path.parent.mkdir(parents=True, exist_ok=True)
