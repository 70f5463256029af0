"""The command that records a simulated drive."""

import argparse
import errno
from collections.abc import Sequence
from pathlib import Path

from .. import _checks
from .._cli import run_command
from .._config import Config
from ._fixtures import fixtures
from ._options import (
    add_body_option,
    add_route_options,
    at_least,
    settings_with_body,
    stretches_in_view,
)
from ._recording import record_drive
from ._roads import ROADS, built_in_route
from ._route import Route, clipped, starting_at
from ._simulator import Simulator

_DURATION_S = 30.0
_SHORTEST_ROUTE_S = 0.5


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    work = _remake_fixtures if options.fixtures else _record
    return run_command("rt_tracker.simulation", lambda: work(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.simulation",
        description="Track a simulated drive in closed loop, and record its frames with the truth. "
        "Users are numbered from 0 as they appear, and time counts from --start.",
    )
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("output", nargs="?", type=Path, help="a .sigmf, .sigmf-meta or .npz file")
    what.add_argument("--fixtures", type=Path, metavar="DIR", help="remake the small recordings")
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the radio and its [simulation]"
    )
    parser.add_argument("--road", choices=ROADS, help="a built-in road (default: turn)")
    parser.add_argument("--users", type=at_least(1), help="how many drive on it (default: 1)")
    add_body_option(parser)
    parser.add_argument("--seed", type=at_least(0), default=0, help="(default: 0)")
    parser.add_argument(
        "--start", type=float, metavar="SECONDS", help="(default: when the first user is in view)"
    )
    parser.add_argument(
        "--duration",
        type=float,
        default=_DURATION_S,
        metavar="SECONDS",
        help=f"the most to record (default: {_DURATION_S:g})",
    )
    parser.add_argument("--datatype", choices=("cf32_le", "ci16_le"), default="cf32_le")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing recording")
    add_route_options(parser, "in place of a built-in road")
    parser.add_argument("--vehicles", nargs="+", metavar="ID", help="of that file (default: all)")
    return parser


def _remake_fixtures(options: argparse.Namespace) -> None:
    options.fixtures.mkdir(parents=True, exist_ok=True)
    for name, (simulator, datatype) in fixtures().items():
        tallies = record_drive(options.fixtures / name, simulator, 0, datatype, overwrite=True)
        print(f"{options.fixtures / name}: {sum(t.frames for t in tallies.values())} frames")


def _record(options: argparse.Namespace) -> None:
    config, scene = settings_with_body(options)
    named = _file_routes(options, config) or _built_in_routes(options)
    named = _during(named, options.start, _checks.positive("--duration", options.duration))
    routes = {user_id: route for user_id, (_, route) in enumerate(named)}
    if options.output.exists() and not options.overwrite:
        raise FileExistsError(errno.EEXIST, "exists; --overwrite replaces it", str(options.output))
    simulator = Simulator(config, routes, scene, options.seed)
    tallies = record_drive(
        options.output, simulator, options.seed, options.datatype, options.overwrite
    )
    print(f"{options.output}: {sum(tally.frames for tally in tallies.values())} frames")
    for user_id, tally in sorted(tallies.items()):
        name, route = named[user_id]
        print(
            f"  user {user_id} ({name}), {route.start_s:.1f} to {route.end_s:.1f} s: detected in "
            f"{tally.detections} of {tally.frames} frames, {tally.status} at the end"
        )


def _file_routes(options: argparse.Namespace, config: Config) -> list[tuple[str, Route]]:
    if options.routes and (options.road or options.users):
        raise ValueError(
            "--road and --users are for built-in roads; --vehicles picks from --routes"
        )
    found = stretches_in_view(options, config, _SHORTEST_ROUTE_S)
    for vehicle in options.vehicles or ():
        if vehicle not in dict(found):
            raise ValueError(f"--vehicles: no vehicle {vehicle!r} of --routes comes into view")
    wanted = [each for each in found if not options.vehicles or each[0] in options.vehicles]
    return [(f"vehicle {name}".strip(), route) for name, route in wanted]


def _built_in_routes(options: argparse.Namespace) -> list[tuple[str, Route]]:
    """Users set off a second apart, so that those on a fixed road follow each other."""
    road = options.road or "turn"
    return [
        (road, starting_at(built_in_route(road, options.seed + index), float(index)))
        for index in range(options.users or 1)
    ]


def _during(
    named: list[tuple[str, Route]], start_s: float | None, duration_s: float
) -> list[tuple[str, Route]]:
    """The routes within a span of time, in order of appearance, timed from its start."""
    first_s, last_s = min(r.start_s for _, r in named), max(r.end_s for _, r in named)
    start_s = first_s if start_s is None else _checks.finite("--start", start_s)
    kept = []
    for name, route in sorted(named, key=lambda each: each[1].start_s):
        from_s, to_s = max(route.start_s, start_s), min(route.end_s, start_s + duration_s)
        if to_s > from_s:
            kept.append((name, starting_at(clipped(route, from_s, to_s), from_s - start_s)))
    if not kept:
        raise ValueError(
            f"--start: nobody is in view from {start_s:g} to {start_s + duration_s:g} s; "
            f"the routes run from {first_s:g} to {last_s:g} s"
        )
    if last_s > start_s + duration_s:
        print(f"Recording {duration_s:g} s of {last_s - start_s:g}; --duration sets this.")
    return kept
