"""A radio in a street, for the tracker's loop to talk to."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._array import receive_weights
from .._config import SPEED_OF_LIGHT_MPS, Config
from .._results import Slot
from . import _frequency_domain, _time_domain
from ._channel import Complexes, Paths, couplings, echo_paths, faded, joined, transmit_beams
from ._constellations import draw_symbols
from ._route import Floats, Polar, Route, polar_at
from ._scene import Scene
from ._street import body_points, roadside_reflectors

_MODELS = {"frequency_domain": _frequency_domain.receive, "time_domain": _time_domain.receive}
_ROUNDING_S = 1e-9


class Simulator:
    """Answers each slot with the frame that the base station would receive.

    `routes` gives each user's route by id. The same seed and slots give the same frames.
    """

    def __init__(
        self, config: Config, routes: Mapping[int, Route], scene: Scene | None = None, seed: int = 0
    ) -> None:
        self.config, self.routes, self.scene = config, dict(routes), scene or Scene()
        for user_id, _, _ in self.scene.blockages:
            if user_id not in self.routes:
                raise ValueError(f"blockages names user {user_id:g}, who has no route")
        seeded = np.random.default_rng(_checks.whole("seed", seed, 0, 2**64))
        layout, self._data_rng, self._fading_rng, self._noise_rng = seeded.spawn(4)
        self._bodies = {
            user_id: body_points(route, self.scene.scattering_points)
            for user_id, route in self.routes.items()
        }
        drawn = roadside_reflectors(layout, self.routes.values(), self.scene.roadside_reflectors)
        self.reflectors = np.vstack([np.reshape(self.scene.reflectors, (-1, 3)), drawn])
        x_m, y_m, rcs_dbsm = self.reflectors.T
        points = np.column_stack([np.arctan2(x_m, y_m), np.hypot(x_m, y_m), 0 * x_m, rcs_dbsm])
        self._clutter = echo_paths(config, self.scene, points)
        self._leak = Paths(  # in the near field, so it looks like no direction
            amplitude=np.ones(1, complex),
            departure=np.exp(2j * math.pi * layout.random((1, config.n_tx))),
            arrival=np.exp(2j * math.pi * layout.random((1, config.n_rx))),
            delay_s=np.array([2 * self.scene.leakage_range_m / SPEED_OF_LIGHT_MPS]),
            doppler_hz=np.zeros(1),
        )

    def exchange(
        self, slot: Slot, weights: ArrayLike | None = None
    ) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        """The slot's samples [chain, n, m], with noise of unit power, and symbols [n, m].

        `weights` is the combiner, by default `receive_weights` at the slot's look angle.
        """
        config = self.config
        combiner = self._combiner(slot, weights)
        beams = transmit_beams(config, slot.served_angles_rad or (slot.look_angle_rad,))
        shape = (beams.shape[1], config.n_symbols, config.n_subcarriers)
        symbols = draw_symbols(self._data_rng, self.scene.modulation, shape)
        paths = self._faded(joined([self._user_paths(slot.time_s), self._clutter]))
        if self.scene.leakage_db is not None:
            paths = joined([paths, self._leakage(self.scene.leakage_db, beams, combiner)])
        samples = _MODELS[self.scene.model](
            config, paths, beams, combiner, symbols, self._noise_rng
        )
        if config.calibration is not None:
            cycles = config.subcarrier_spacing_hz * config.calibration.delay_s * np.arange(shape[2])
            errors = np.outer(config.calibration.chain_gains, np.exp(-2j * math.pi * cycles))
            samples *= errors[:, None, :].astype(np.complex64)
        return samples, symbols[0]

    def truth(self, user_id: int, time_s: float) -> Polar:
        """A user's `angle_rad`, `range_m` and `range_rate_mps`."""
        if user_id not in self.routes:
            raise ValueError(f"user {user_id} has no route")
        return polar_at(self.routes[user_id], time_s)

    def _combiner(self, slot: Slot, weights: ArrayLike | None) -> Complexes:
        if weights is None:
            return receive_weights(self.config, slot.look_angle_rad)
        combiner, shape = np.asarray(weights, complex), (self.config.n_rx, self.config.n_rf)
        if combiner.shape != shape:
            raise ValueError(f"weights must be [n_rx, n_rf] = {shape}, got {combiner.shape}")
        return combiner

    def _user_paths(self, time_s: float) -> Paths:
        """The echoes of every user who is on the road, unblocked and in front of the array."""
        rcs_dbsm = self.scene.rcs_dbsm - 10 * math.log10(self.scene.scattering_points)
        rows = [
            (*polar_at(point, time_s), rcs_dbsm)
            for user_id, route in self.routes.items()
            if route.start_s - _ROUNDING_S <= time_s <= route.end_s + _ROUNDING_S
            and not is_blocked(self.scene, user_id, time_s)
            for point in self._bodies[user_id]
        ]
        points = np.reshape(rows, (-1, 4))
        return echo_paths(self.config, self.scene, points[np.abs(points[:, 0]) <= math.pi / 2])

    def _faded(self, paths: Paths) -> Paths:
        fading = faded(self._fading_rng, self.scene.fading_db, paths.amplitude.size)
        return paths._replace(amplitude=paths.amplitude * fading)

    def _leakage(self, level_db: float, beams: Complexes, combiner: Complexes) -> Paths:
        """The transmitter's leakage, scaled to the same level wherever the beams point."""
        per_chain = np.sum(np.abs(couplings(self._leak, beams, combiner)) ** 2) / self.config.n_rf
        scale = math.sqrt(10 ** (level_db / 10) / per_chain)
        return self._leak._replace(amplitude=self._leak.amplitude * scale)


def is_blocked(scene: Scene, user_id: int, time_s: float | Floats) -> NDArray[np.bool_]:
    """Whether something hides the user at each instant."""
    blocked = np.zeros(np.shape(time_s), bool)
    for whose, start_s, end_s in scene.blockages:
        if whose == user_id:
            blocked |= (start_s <= time_s) & (time_s < end_s)
    return blocked
