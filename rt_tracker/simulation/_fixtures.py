"""The small recordings that the demo and the tests replay."""

from typing import NamedTuple

from .._config import Config
from ._roads import built_in_route
from ._route import Route
from ._scene import Scene
from ._simulator import Simulator

_SMALL_FRAMES = Config(n_symbols=8, n_subcarriers=64)  # 1/64 of the reference frame


class Fixture(NamedTuple):
    """A drive, and the form of its samples on disk."""

    simulator: Simulator
    datatype: str


def fixtures() -> dict[str, Fixture]:
    """By file name."""
    traffic = {
        1: Route([0, 3.6], [-22, 21], [35, 35]),
        2: Route([0, 3.6], [25, -18], [62, 62]),  # crosses user 1 in angle
        3: Route([0.8, 3.6], [-30, -30], [74, 46]),  # joins late
    }
    one = Simulator(_SMALL_FRAMES, {1: built_in_route("turn")}, Scene(rcs_dbsm="car"))
    several = Simulator(_SMALL_FRAMES, traffic, Scene(rcs_dbsm="car", modulation="16qam"))
    return {
        "turn.sigmf": Fixture(one, "cf32_le"),
        "several_users.sigmf": Fixture(several, "ci16_le"),
    }
