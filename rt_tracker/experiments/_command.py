"""The command line. Its work imports joblib and matplotlib, which a plain install lacks."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .. import _checks
from .._cli import run_command
from ..simulation import Scene
from ..simulation._options import add_route_options, at_least, load_settings, stretches_in_view
from . import _traffic
from ._tables import write_csv

if TYPE_CHECKING:
    from ._runner import Runner

_DRIVES, _QUICK_DRIVES = 30, 4
_SHORTEST_ROUTE_S = 1.0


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
    paper.add_argument("--runs", type=at_least(1), help="for each point, in place of the default")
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
        help="city_car, city_person, corners_car, corners_person, clutter, traffic or "
        "five_point_car (default: all)",
    )
    streets.add_argument("--default-only", action="store_true", help="leave out the paper's chain")
    streets.add_argument("--out", type=Path, metavar="DIR", help="for streets.csv, and to resume")
    _add_run_options(streets)
    add_route_options(streets, "the cars of the row 'traffic'")
    return parser


def _add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="the radio, as TOML")
    parser.add_argument("--quick", action="store_true", help="fewer runs")
    parser.add_argument("--seed", type=at_least(0), default=0, help="(default: 0)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=at_least(1), help="local processes (default: one a core)")
    where.add_argument("--dask", metavar="ADDRESS", help="run on the cluster of this scheduler")


def _runner(options: argparse.Namespace) -> "Runner":
    from ._runner import Runner

    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)
    return Runner(options.workers or -1, options.dask, options.out and options.out / "runs")


def _paper(options: argparse.Namespace) -> None:
    from ._paper import FIGURES, publish
    from ._study import Study, check_network_fits
    from ._sweep import parse_sweep, run_sweep

    config, scene = load_settings(options.config)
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
    from ._streets import ROWS, format_table, street_table

    config, scene = load_settings(options.config)
    if scene != Scene():
        warnings.warn("each row has its own scene, so [simulation] is not used", stacklevel=1)
    rows = [_checks.one_of("--rows", row, ROWS) for row in options.rows or ROWS]
    traffic = [route for _, route in stretches_in_view(options, config, _traffic.DURATION_S)]
    if "traffic" in rows and len(traffic) < _traffic.CARS:
        need = (
            f"the row 'traffic' needs --routes with {_traffic.CARS} cars that stay in view for "
            f"{_traffic.DURATION_S:g} s, got {len(traffic)}"
        )
        if options.rows or options.routes:
            raise ValueError(need)
        warnings.warn(f"{need}; it is left out", stacklevel=1)
        rows.remove("traffic")
    drives = options.drives or (_QUICK_DRIVES if options.quick else _DRIVES)
    table = street_table(
        _runner(options), config, rows, drives, options.seed, traffic, not options.default_only
    )
    if options.out:
        write_csv(options.out / "streets.csv", table)
    print(format_table(table))
