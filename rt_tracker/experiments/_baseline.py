"""A reconstruction of Liu and Masouros's predictive beamforming, from the paper's description.

Every antenna is sampled and matched-filtered to one vector r = h·g(φ)·b(φ) + noise. The angle comes
from that model, linearised about the prediction, and the three-point rule predicts the next one.
The paper's appendix has the model known but for its parameters, so the receiver is given h.

Where the description is silent, we chose. It starts from the true position and velocity. With the
perfect matched filter its range is at the Cramér-Rao bound. Without, it filters at the nearest bin
of the unpadded delay-Doppler grid, takes that bin's range, and is not told the loss and phase of
the mismatch. Estimating h from each frame would absorb that phase, but the paper does not do so.
"""

import math

import numpy as np
from numpy.random import Generator

from .._array import array_response, transmit_weights
from .._config import Config, unambiguous_range_m, unambiguous_speed_mps
from ..simulation import Route, Scene
from ..simulation._shared import Complexes, Floats, Polar, element_snr, faded, is_blocked, polar_at
from ._bounds import tone_std_cycles
from ._drive import instants_s


def baseline_beams_rad(
    config: Config, scene: Scene, route: Route, rng: Generator, perfect_filter: bool
) -> Floats:
    """The beam at each time step. It starts knowing the user's position and velocity."""
    time_s = instants_s(route.start_s, route.end_s, config.refresh_period_s)
    start, soon = np.transpose(route.position_m([route.start_s, route.start_s + 1e-3]))
    stride = (soon - start) / 1e-3 * config.refresh_period_s
    points = [start - steps_ago * stride for steps_ago in (3, 2, 1)]
    beams_rad = np.empty(time_s.size)
    for step, now_s in enumerate(time_s):
        x_m, y_m = 3 * points[-1] - 3 * points[-2] + points[-3]
        beams_rad[step] = _in_front(math.atan2(x_m, y_m))
        strength = 0.0 if is_blocked(scene, 0, now_s) else float(faded(rng, scene.fading_db, 1)[0])
        user = polar_at(route, now_s)
        points.append(_locate(config, scene, user, strength, beams_rad[step], rng, perfect_filter))
    return beams_rad


def array_model(config: Config, angle_rad: float, beam_rad: float) -> tuple[Complexes, Complexes]:
    """g(φ)·b(φ) with g = aᴴ(φ)·f, and its derivative in φ."""
    a, b = (array_response(config, n, math.sin(angle_rad)) for n in (config.n_tx, config.n_rx))
    slope = 2j * math.pi * config.element_spacing_wavelengths * math.cos(angle_rad)
    da, db = slope * np.arange(a.size) * a, slope * np.arange(b.size) * b
    beam = transmit_weights(config, beam_rad)
    return np.vdot(a, beam) * b, np.vdot(da, beam) * b + np.vdot(a, beam) * db


def linearised_angle_rad(config: Config, output: Complexes, beam_rad: float) -> float:
    """The least-squares φ for `output` = r/h, with the model expanded about the beam's angle."""
    expected, slope = array_model(config, beam_rad, beam_rad)
    return beam_rad + np.vdot(slope, output - expected).real / np.vdot(slope, slope).real


def grid_mismatch(config: Config, user: Polar) -> tuple[complex, float]:
    """The matched filter's response at the nearest delay-Doppler bin, and that bin's range."""
    range_bin_m = unambiguous_range_m(config) / config.n_subcarriers
    rate_bin_mps = 2 * unambiguous_speed_mps(config) / config.n_symbols
    response = 1 + 0j
    for bins, count in (
        (user.range_m / range_bin_m, config.n_subcarriers),
        (user.range_rate_mps / rate_bin_mps, config.n_symbols),
    ):
        response *= np.exp(-2j * math.pi * (bins - round(bins)) * np.arange(count) / count).mean()
    return response, range_bin_m * round(user.range_m / range_bin_m)


def _locate(
    config: Config,
    scene: Scene,
    user: Polar,
    strength: float,
    beam_rad: float,
    rng: Generator,
    perfect_filter: bool,
) -> Floats:
    """x and y, as estimated from one frame."""
    frame_size = config.n_symbols * config.n_subcarriers
    h = math.sqrt(frame_size * element_snr(config, scene, user.range_m, scene.rcs_dbsm))
    echo = h * strength * array_model(config, user.angle_rad, beam_rad)[0]
    if perfect_filter:
        response, snr = 1 + 0j, max(float(np.vdot(echo, echo).real), 1.0)
        range_std_m = unambiguous_range_m(config) * tone_std_cycles(snr, config.n_subcarriers)
        range_m = user.range_m + min(range_std_m, config.max_range_m) * rng.normal()
    else:
        response, range_m = grid_mismatch(config, user)
    noise = rng.normal(0, math.sqrt(0.5), (config.n_rx, 2)) @ [1, 1j]
    angle_rad = _in_front(linearised_angle_rad(config, (response * echo + noise) / h, beam_rad))
    return range_m * np.array([math.sin(angle_rad), math.cos(angle_rad)])


def _in_front(angle_rad: float) -> float:
    """Short of endfire, where the model has no slope."""
    return min(max(angle_rad, -1.55), 1.55)
