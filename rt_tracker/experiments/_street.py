"""What one drive of the street study is made from."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from .._config import Config
from ..simulation import Body, PathList, Route, Scene, Simulator
from ..simulation._shared import NO_STALL


class Street(NamedTuple):
    """The arguments of `Simulator`, and of the `ClosedLoop` that runs on it."""

    routes: dict[int, Route]
    scene: Scene
    bodies: Mapping[int, Body | None] | None = None
    others: Sequence[tuple[Route, Body]] = ()
    paths: PathList | None = None
    range_std_m: float | None = None
    stall_s: tuple[float, float] = NO_STALL

    def simulator(self, config: Config, seed: int) -> Simulator:
        """A radio in this street."""
        routes, scene, bodies, others, paths, *_ = self
        return Simulator(config, routes, scene, seed, bodies=bodies, others=others, paths=paths)
