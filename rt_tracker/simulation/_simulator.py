"""A radio in a street, for the tracker's loop to talk to."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._array import receive_weights
from .._config import SPEED_OF_LIGHT_MPS, Config
from .._results import Slot
from . import _frequency_domain, _time_domain
from ._body import Body, as_body
from ._channel import Complexes, Leak, Paths, echo_paths, faded, joined, transmit_beams
from ._constellations import draw_symbols
from ._noise import chain_noise
from ._path_list import PathChannel, PathList
from ._radio import Radio
from ._route import Floats, Polar, Route, polar_at
from ._scene import Scene
from ._street import roadside_reflectors
from ._targets import Target, antenna_route, default_body, radar_points

_MODELS = {"frequency_domain": _frequency_domain.receive, "time_domain": _time_domain.receive}
_ROUNDING_S = 1e-9


class Simulator:
    """Answers each slot with the frame that the base station would receive.

    `routes` gives each user's route by id. The same seed and slots give the same frames.
    `bodies` gives some users another body than the scene's, or None for no echo of their own.
    `others` are the routes and bodies of things that nobody tracks. With `paths`, the echoes are
    those of the list, and the routes only say where the users are.
    """

    def __init__(
        self,
        config: Config,
        routes: Mapping[int, Route],
        scene: Scene | None = None,
        seed: int = 0,
        *,
        bodies: Mapping[int, Body | str | None] | None = None,
        others: Iterable[tuple[Route, Body | str]] = (),
        paths: PathList | None = None,
    ) -> None:
        self.config, self.routes, self.scene = config, dict(routes), scene or Scene()
        scene, bodies = self.scene, bodies or {}
        for name, users in (("blockages", [row[0] for row in scene.blockages]), ("bodies", bodies)):
            for user_id in users:
                if user_id not in self.routes:
                    raise ValueError(f"{name} names user {user_id:g}, who has no route")
        seeded = np.random.default_rng(_checks.whole("seed", seed, 0, 2**64))
        layout, self._data_rng, self._fading_rng, self._noise_rng, shapes = seeded.spawn(5)
        self._radio = Radio(config, scene.impairments, *seeded.spawn(1))
        spacing = scene.impairments.element_spacing_wavelengths
        self._as_built = replace(config, element_spacing_wavelengths=spacing) if spacing else config

        usual = default_body(scene) if paths is None else None
        self._targets = {
            user_id: Target(route, as_body(body), scene, shapes)
            for user_id, route in self.routes.items()
            if (body := bodies.get(user_id, usual)) is not None
        }
        self._others = [Target(route, as_body(body), scene, shapes) for route, body in others]
        self._antennas = {
            user_id: antenna_route(route, self._targets.get(user_id), scene)
            for user_id, route in self.routes.items()
        }
        mast_m = scene.mast_height_m
        self._drop_m = 0.0 if mast_m is None else mast_m - scene.antenna_height_m
        self._listed = None if paths is None else PathChannel(paths, self._as_built, scene)

        drawn = roadside_reflectors(layout, self.routes.values(), scene.roadside_reflectors)
        self.reflectors = np.vstack([np.reshape(scene.reflectors, (-1, 3)), drawn])
        x_m, y_m, rcs_dbsm = self.reflectors.T
        self._clutter = radar_points(x_m + 1j * y_m, 0j * x_m, self._drop_m, rcs_dbsm)
        self._leak = Leak(
            departure=np.exp(2j * math.pi * layout.random(config.n_tx)),
            arrival=np.exp(2j * math.pi * layout.random(config.n_rx)),
            delay_s=2 * scene.leakage_range_m / SPEED_OF_LIGHT_MPS,
        )

    def exchange(
        self, slot: Slot, weights: ArrayLike | None = None
    ) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
        """The slot's samples [chain, n, m], with noise of unit power, and symbols [n, m].

        `weights` is the combiner, by default `receive_weights` at the slot's look angle.
        """
        config, radio = self.config, self._radio
        combiner, beams = self.applied_weights(slot, weights), transmit_beams_of(self, slot)
        shape = (beams.shape[1], config.n_symbols, config.n_subcarriers)
        symbols = radio.transmitted(draw_symbols(self._data_rng, self.scene.modulation, shape))
        paths, leak = self._paths(slot.time_s), self._leakage(beams, combiner)
        if self.scene.random_phase:
            combiner = combiner * np.exp(2j * math.pi * self._fading_rng.random())
        receive = partial(_MODELS[self.scene.model], config, paths, beams, combiner, symbols)
        if losses_db := self.scene.impairments.chain_losses_db:
            samples = receive(None, leak, slot.time_s)
            samples *= 10 ** (np.array(losses_db, np.float32)[:, None, None] / -20)
            samples += chain_noise(self._noise_rng, combiner, samples.shape)
        else:
            samples = receive(self._noise_rng, leak, slot.time_s)
        if config.calibration is not None:
            cycles = config.subcarrier_spacing_hz * config.calibration.delay_s * np.arange(shape[2])
            errors = np.outer(config.calibration.chain_gains, np.exp(-2j * math.pi * cycles))
            samples *= errors[:, None, :].astype(np.complex64)
        return radio.handed_over(radio.received(samples, slot.time_s), symbols[0])

    def applied_weights(self, slot: Slot, weights: ArrayLike | None = None) -> Complexes:
        """The combiner [n_rx, n_rf] that the radio's codebook and phase shifters really give."""
        if weights is None:
            weights = receive_weights(self.config, self._radio.steered_rad(slot.look_angle_rad))
        combiner, shape = np.asarray(weights, complex), (self.config.n_rx, self.config.n_rf)
        if combiner.shape != shape:
            raise ValueError(f"weights must be [n_rx, n_rf] = {shape}, got {combiner.shape}")
        return self._radio.realised(combiner)

    def truth(self, user_id: int, time_s: float) -> Polar:
        """The `angle_rad`, `range_m` and `range_rate_mps` of a user's antenna."""
        if user_id not in self.routes:
            raise ValueError(f"user {user_id} has no route")
        return polar_at(self._antennas[user_id], time_s, self._drop_m)

    def _paths(self, time_s: float) -> Paths:
        """The echoes of all that is on the road, unblocked and in front of the array."""
        hidden = [
            user for user, start_s, end_s in self.scene.blockages if start_s <= time_s < end_s
        ]
        targets = [target for user, target in self._targets.items() if user not in hidden]
        seen = [
            target.points(time_s, self._fading_rng)
            for target in targets + self._others
            if target.route.start_s - _ROUNDING_S <= time_s <= target.route.end_s + _ROUNDING_S
        ]
        points = np.concatenate([*seen, self._clutter])
        points = points[np.abs(points[:, 0]) <= math.pi / 2]
        paths = echo_paths(self._as_built, self.scene, points)
        paths.amplitude[:] *= faded(self._fading_rng, self.scene.fading_db, len(points))
        return paths if self._listed is None else joined([paths, *self._listed.at(time_s)])

    def _leakage(self, beams: Complexes, combiner: Complexes) -> Leak | None:
        """The transmitter's leakage, scaled to the same level wherever the beams point."""
        if self.scene.leakage_db is None:
            return None
        sent, heard = self._leak.departure.conj() @ beams, self._leak.arrival @ combiner.conj()
        per_chain = np.vdot(sent, sent).real * np.vdot(heard, heard).real / self.config.n_rf
        scale = math.sqrt(10 ** (self.scene.leakage_db / 10) / per_chain)
        return self._leak._replace(arrival=self._leak.arrival * scale)


def transmit_beams_of(simulator: Simulator, slot: Slot) -> Complexes:
    """The beams [n_tx, stream] that the radio really sends in a slot."""
    radio, asked_rad = simulator._radio, slot.served_angles_rad or (slot.look_angle_rad,)
    return radio.realised(transmit_beams(simulator.config, list(map(radio.steered_rad, asked_rad))))


def antenna_track(simulator: Simulator, user_id: int, time_s: Floats) -> tuple[Floats, Floats]:
    """The angle and range of a user's antenna at many instants."""
    x_m, y_m = simulator._antennas[user_id].position_m(time_s)
    out_m = np.copysign(np.hypot(y_m, simulator._drop_m), y_m)
    return np.arctan2(x_m, out_m), np.hypot(x_m, out_m)


def target_of(simulator: Simulator, user_id: int) -> Target | None:
    """What returns a user's echo, or None if it has none of its own."""
    return simulator._targets.get(user_id)


def is_blocked(scene: Scene, user_id: int, time_s: float | Floats) -> NDArray[np.bool_]:
    """Whether something hides the user at each instant."""
    blocked = np.zeros(np.shape(time_s), bool)
    for whose, start_s, end_s in scene.blockages:
        if whose == user_id:
            blocked |= (start_s <= time_s) & (time_s < end_s)
    return blocked
