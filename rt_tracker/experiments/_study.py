"""What the paper's figures share: the roads, the trackers, and one run of one on the other."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.special import stdtrit

from .._config import Config
from ..simulation import Route, Scene, Simulator
from ..simulation._shared import (
    Floats,
    antenna_track,
    beam_gain,
    default_body,
    distance_along_m,
    network,
    noise_power_w,
    refined,
    starting_at,
)
from ._baseline import baseline_beams_rad
from ._drive import instants_s, papers_chain, run_drive
from ._runner import Run, Runner, run_seed
from ._tables import Table

ON_TARGET = 0.5  # a beam is on its user while it has this share of the full gain


class Report(NamedTuple):
    """A study's picture, its numbers, and what they come to in words."""

    figure: Figure
    table: Table
    findings: list[str]


@dataclass(frozen=True)
class Study:
    """The radio, the scene and the roads. With no `routes`, the built-in network serves."""

    runner: Runner
    config: Config
    scene: Scene
    routes: tuple[Route, ...] = ()
    seed: int = 0
    quick: bool = False
    runs: int | None = None

    def count(self, full: int, quick: int) -> int:
        """How many runs a figure gets."""
        return self.runs or (quick if self.quick else full)

    def road_lines(self) -> list[Floats]:
        """Polylines to draw, each [point, (x, y)]."""
        lines = [np.column_stack([route.x_m, route.y_m]) for route in self.routes]
        return lines or network.road_lines()

    def chosen_route(self) -> Route:
        """The network's fixed route, or the longest of the user's."""
        if not self.routes:
            return network.chosen_route()
        return starting_at(max(self.routes, key=lambda r: distance_along_m(r.x_m, r.y_m)[-1]), 0.0)

    def random_routes(self, count: int) -> list[Route]:
        """Random drives on the network, or the user's routes in a shuffled order, repeating."""
        if not self.routes:
            seeds = (run_seed(self.seed, index, 0) for index in range(count))
            return [network.random_route(np.random.default_rng(seed)) for seed in seeds]
        order = np.random.default_rng(self.seed).permutation(len(self.routes))
        return [starting_at(self.routes[index], 0.0) for index in np.resize(order, count)]

    def gain_runs(self, tracker: str, config: Config, routes: list[Route]) -> list[Run]:
        """One run of `gain_by_step` for each route."""
        return [
            partial(gain_by_step, tracker, config, self.scene, route, run_seed(self.seed, index, 1))
            for index, route in enumerate(routes)
        ]


def check_network_fits(config: Config) -> None:
    """Warn if the built-in network reaches beyond the radio."""
    farthest_m = np.hypot(*np.vstack(network.road_lines()).T).max()
    if farthest_m > config.max_range_m:
        warnings.warn(
            f"the built-in network reaches {farthest_m:.0f} m, beyond max_range_m = "
            f"{config.max_range_m:g}, so users will be lost there; give your own --routes",
            stacklevel=1,
        )


def gain_by_step(tracker: str, config: Config, scene: Scene, route: Route, seed: int) -> Floats:
    """The predicted beam's gain at each time step, against a perfectly aimed one."""
    config = papers_chain(config) if tracker == "paper" else config
    simulator = Simulator(config, {0: route}, scene, seed)
    if not tracker.startswith("baseline"):
        return run_drive(simulator, None, config.refresh_period_s).beams[0].gain
    # The baseline is spared the body: it sees one point, at the antenna.
    time_s = refined(route).time_s
    angle_rad, range_m = antenna_track(simulator, 0, time_s)
    antenna = Route(time_s, range_m * np.sin(angle_rad), range_m * np.cos(angle_rad))
    point, rng = replace(scene, rcs_dbsm=default_body(scene).rcs_dbsm), np.random.default_rng(seed)
    beams_rad = baseline_beams_rad(config, point, antenna, rng, tracker == "baseline")
    return beam_gain(config, beams_rad, np.arctan2(*steps_m(config, antenna)))


def steps_m(config: Config, route: Route) -> tuple[Floats, Floats]:
    """The user's x and y at each time step."""
    return route.position_m(instants_s(route.start_s, route.end_s, config.refresh_period_s))


def spectral_efficiency(config: Config, scene: Scene, range_m: Floats, gain: Floats) -> Floats:
    """log₂(1 + (λ/4πd)² · P·|g|² / (N₀·M·Δf)), where |g|² is `gain` times n_tx."""
    path_gain = (config.wavelength_m / (4 * math.pi * range_m)) ** 2
    received_w = path_gain * scene.tx_power_w * config.n_tx * gain
    return np.log2(1 + received_w / noise_power_w(config, scene))


def mean_and_margin(runs: Floats) -> tuple[Floats, Floats]:
    """The mean over the first axis, and the half-width of its 95% confidence interval."""
    count = len(runs)
    if count < 2:
        return runs.mean(axis=0), np.full(runs.shape[1:], np.nan)
    return runs.mean(axis=0), stdtrit(count - 1, 0.975) * runs.std(axis=0, ddof=1) / count**0.5
