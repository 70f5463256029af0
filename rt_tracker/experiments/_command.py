"""The command line. Its work imports joblib and matplotlib, which a plain install lacks."""

import argparse
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _checks
from .._cli import run_command
from .._config import Config
from ..simulation import Route, Scene
from ..simulation._shared import (
    add_body_option,
    add_route_options,
    at_least,
    load_settings,
    settings_with_body,
    stretches_in_view,
)
from . import _traffic
from ._drive import papers_chain
from ._radio_rows import RADIO_GROUPS
from ._rows import GROUPS, ROWS
from ._tables import write_csv, write_rows
from ._traced import traced_rows

if TYPE_CHECKING:
    from ._runner import Runner

_DRIVES, _QUICK_DRIVES = 30, 4
_RADIO_DRIVES, _QUICK_RADIO_DRIVES = 10, 1
_SHORTEST_ROUTE_S = 1.0
_LATE_SLOTS = 4


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    return run_command("rt_tracker.experiments", lambda: options.work(options))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.experiments", description="Closed-loop studies of the tracker."
    )
    commands = parser.add_subparsers(required=True, metavar="STUDY")

    about = "the paper's figures as PNG and CSV, or a sweep of one setting"
    paper = commands.add_parser("paper", help=about, description=f"Write {about}.")
    paper.set_defaults(work=_paper)
    paper.add_argument("--out", type=Path, required=True, metavar="DIR", help="rerun to resume")
    paper.add_argument(
        "--figures",
        nargs="+",
        metavar="NAME",
        help="road, route, map, chains, accuracy or model (default: all, or none with --sweep)",
    )
    paper.add_argument(
        "--sweep",
        metavar="NAME=VALUES",
        help="a field of the config or its [simulation] table, or n_antennas: n_rf=2,4,8",
    )
    paper.add_argument(
        "--runs",
        type=at_least(1),
        help="for each point: drives, or 50 frames of accuracy, or 5 of model",
    )
    add_body_option(paper)
    _add_run_options(paper)
    add_route_options(paper, "the roads, in place of the built-in network")

    about = "the beam's loss and the tracks lost in streets, beside the paper's chain"
    streets = commands.add_parser("streets", help=about, description=f"Print {about}.")
    streets.set_defaults(work=_streets)
    streets.add_argument("--drives", type=at_least(1), help=f"for each row (default: {_DRIVES})")
    streets.add_argument(
        "--rows",
        nargs="+",
        metavar="ROW",
        help=f"rows or groups of them (default: all). {_row_names(GROUPS)}; traced: traced_NAME",
    )
    streets.add_argument("--default-only", action="store_true", help="leave out the paper's chain")
    streets.add_argument("--out", type=Path, metavar="DIR", help="for streets.csv, and to resume")
    _add_run_options(streets)
    _add_street_options(streets)

    about = "what each impairment of a radio costs, and what the tracker reports"
    radios = commands.add_parser("radios", help=about, description=f"Print {about}.")
    radios.set_defaults(work=_radios)
    radios.add_argument("--drives", type=at_least(1), help=f"a row (default: {_RADIO_DRIVES})")
    radios.add_argument(
        "--rows",
        nargs="+",
        metavar="ROW",
        help=f"rows or groups of them (default: all). {_row_names(RADIO_GROUPS)}",
    )
    radios.add_argument("--out", type=Path, metavar="DIR", help="for radios.csv, and to resume")
    _add_run_options(radios)

    about = "one drive of the street study as CSV, with the truth beside each frame's result"
    drive = commands.add_parser("drive", help=about, description=f"Print {about}.")
    drive.set_defaults(work=_one_drive)
    drive.add_argument("row", metavar="ROW")
    drive.add_argument("index", type=at_least(0), metavar="NUMBER", help="of the drive, from 0")
    drive.add_argument("--config", type=Path, metavar="FILE", help="the radio, as TOML")
    drive.add_argument("--seed", type=at_least(0), default=0, help="(default: 0)")
    drive.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw it instead, beside the paper's chain"
    )
    _add_street_options(drive)
    return parser


def _row_names(groups: Mapping[str, Iterable[str]]) -> str:
    return "; ".join(f"{group}: {', '.join(rows)}" for group, rows in groups.items())


def _add_street_options(parser: argparse.ArgumentParser) -> None:
    add_body_option(parser)
    parser.add_argument(
        "--mac",
        nargs="?",
        const=_LATE_SLOTS,
        type=at_least(1),
        metavar="LATE",
        help=f"through a MAC that returns frames this many slots late (default: {_LATE_SLOTS}), on "
        "the slot grid of --config, or else on 125 µs slots in the pattern DDDSU",
    )
    parser.add_argument("--traced", type=Path, metavar="DIR", help="ray-traced drives, NAME.npz")
    add_route_options(parser, "the cars of the rows 'traffic' and 'junction_*'")


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="the radio, as TOML")
    parser.add_argument("--quick", action="store_true", help="fewer runs")
    parser.add_argument("--seed", type=at_least(0), default=0, help="(default: 0)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=at_least(1), help="local processes (default: one a core)")
    where.add_argument(
        "--dask",
        metavar="ADDRESS",
        help="a scheduler, whose workers have this release and need no shared disk",
    )


def _runner(options: argparse.Namespace) -> "Runner":
    from ._runner import Runner

    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
    return Runner(options.workers or -1, options.dask, options.out and options.out / "runs")


def _paper(options: argparse.Namespace) -> None:
    from ._paper import FIGURES, publish
    from ._study import Study, check_network_fits
    from ._sweep import parse_sweep, run_sweep

    config, scene = settings_with_body(options)
    sweep = None if options.sweep is None else parse_sweep(options.sweep, config, scene)
    names = options.figures or ([] if sweep else FIGURES)
    figures = {name: FIGURES[_checks.one_of("--figures", name, FIGURES)] for name in names}
    routes = tuple(route for _, route in stretches_in_view(options, config, _SHORTEST_ROUTE_S))
    if any(user_id != 0 for user_id, _, _ in scene.blockages):
        raise ValueError(
            f"{options.config}, [simulation]: blockages must name user 0, the only one"
        )
    if not routes:
        check_network_fits(config)
    study = Study(
        _runner(options), config, scene, routes, options.seed, options.quick, options.runs
    )
    for name, figure in figures.items():
        publish(figure(study), options.out, name)
    if sweep:
        publish(run_sweep(study, sweep), options.out, "sweep")


def _streets(options: argparse.Namespace) -> None:
    from ._street_report import format_tables
    from ._streets import street_table

    config, traffic, rows = _street_inputs(options, options.rows)
    drives = options.drives or (_QUICK_DRIVES if options.quick else _DRIVES)
    inputs = options.seed, traffic, options.traced, options.body, options.mac
    table = street_table(_runner(options), config, rows, drives, not options.default_only, *inputs)
    if options.out:
        write_csv(options.out / "streets.csv", table)
    print(format_tables(table))
    if options.mac:
        outside = sum(line["outside_downlink"] for line in table)
        print(f"Frames outside the downlink slots of {config.slot_pattern}: {outside}")


def _radios(options: argparse.Namespace) -> None:
    from ._radios import format_radio_table, radio_table

    config, rows = _radio_alone(options.config), _rows_named(options.rows, RADIO_GROUPS)
    drives = options.drives or (_QUICK_RADIO_DRIVES if options.quick else _RADIO_DRIVES)
    table = radio_table(_runner(options), config, rows, drives, options.seed)
    if options.out:
        write_csv(options.out / "radios.csv", table)
    print(format_radio_table(table))


def _radio_alone(path: Path | None) -> Config:
    config, scene = load_settings(path)
    if scene != Scene():
        warnings.warn("each row has its own scene, so [simulation] is not used", stacklevel=1)
    return config


def _rows_named(names: list[str] | None, groups: Mapping[str, Iterable[str]]) -> list[str]:
    """Each row once, from names of rows and of groups. No names is all of them."""
    known = {**groups, **{row: [row] for rows in groups.values() for row in rows}}
    asked = (row for name in names or groups for row in known[_checks.one_of("row", name, known)])
    return list(dict.fromkeys(asked))


def _one_drive(options: argparse.Namespace) -> None:
    from ._streets import street_drive, street_trace

    config, traffic, rows = _street_inputs(options, [options.row])
    if rows != [options.row]:
        raise ValueError(f"{options.row!r} is a group; its rows are {', '.join(rows)}")
    inputs = options.seed, traffic, options.traced, options.body, options.mac
    trace = street_trace(options.row, options.index, config, *inputs)
    if options.plot is None:
        write_rows(sys.stdout, trace)
        return
    from ._figure_drive import drive_figure

    drives = (
        street_drive(options.row, options.index, each, *inputs)
        for each in (config, papers_chain(config))
    )
    title = ROWS[options.row].about if options.row in ROWS else options.row
    options.plot.parent.mkdir(parents=True, exist_ok=True)
    drive_figure(title, trace, *drives).savefig(options.plot)


def _street_inputs(
    options: argparse.Namespace, names: list[str] | None
) -> tuple[Config, list[Route], list[str]]:
    """The radio, the cars of --routes, and the rows that can run of those that `names` asks for."""
    config = _radio_alone(options.config)
    if options.mac and config.slot_period_s is None:
        config = replace(config, slot_period_s=125e-6, slot_pattern="DDDSU")
    traffic = [route for _, route in stretches_in_view(options, config, _traffic.DURATION_S)]
    if options.traced is None and any(name.startswith("traced") for name in names or ()):
        raise ValueError("the traced rows need --traced, a folder of ray-traced drives")
    groups = {group: list(rows) for group, rows in GROUPS.items()}
    groups["traced"] = traced_rows(options.traced) if options.traced else []
    asked, rows = _rows_named(names, groups), []
    for row in asked:
        cars = ROWS[row].cars if row in ROWS else 0
        if len(traffic) >= cars:
            rows.append(row)
            continue
        need = (
            f"the row {row!r} needs --routes with {cars} car{'s' * (cars > 1)} in view for "
            f"{_traffic.DURATION_S:g} s, got {len(traffic)}"
        )
        if row in (names or ()) or options.routes:
            raise ValueError(need)
    if left_out := [row for row in asked if row not in rows]:
        warnings.warn(f"without --routes, these are left out: {', '.join(left_out)}", stacklevel=1)
    return config, traffic, rows
