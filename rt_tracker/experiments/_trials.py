"""Single frames of a known target, for the estimators alone."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from .._array import array_response, receive_weights
from .._config import Config
from .._estimator import Estimator
from .._results import Slot
from ..simulation import Route, Scene, Simulator
from ..simulation._shared import Floats, Polar, Sector, beam_gain, element_snr, half_beam

Received = tuple[NDArray[np.complex64], NDArray[np.complex64]]


def draw_angles_rad(config: Config, rng: Generator) -> tuple[float, float]:
    """A target anywhere in the sector, and a look angle within half a beam of it."""
    angle_rad = rng.uniform(-1, 1) * Sector().max_angle_rad
    return angle_rad, math.asin(math.sin(angle_rad) + rng.uniform(-1, 1) * half_beam(config))


def sample_snr(config: Config, scene: Scene, target: Polar, look_rad: float) -> float:
    """The SNR per sample, after both arrays."""
    combiner = np.linalg.qr(receive_weights(config, look_rad)).Q.conj().T
    seen = combiner @ array_response(config, config.n_rx, math.sin(target.angle_rad))
    gain = config.n_tx * beam_gain(config, look_rad, target.angle_rad) * np.vdot(seen, seen).real
    return float(gain * element_snr(config, scene, target.range_m, scene.rcs_dbsm))


def frame_of(config: Config, scene: Scene, target: Polar, look_rad: float, seed: int) -> Received:
    """One frame's samples and symbols."""
    range_m = target.range_m + target.range_rate_mps * np.array([0, 1e-3])
    sine, cosine = math.sin(target.angle_rad), math.cos(target.angle_rad)
    route = Route([0, 1e-3], range_m * sine, range_m * cosine)
    return Simulator(config, {0: route}, scene, seed).exchange(Slot(0, 0.0, look_rad))


def errors(estimator: Estimator, frame: Received, target: Polar, look_rad: float) -> Floats:
    """In angle, range and range rate; NaN where nothing is detected."""
    found = estimator.estimate(*frame, look_rad)
    return np.subtract((found.angle_rad, found.range_m, found.range_rate_mps), target)


def rms(values: Floats) -> Floats:
    """Of each column, over the rows with a detection."""
    kept = values[~np.isnan(values[:, 1])]
    return np.sqrt(np.mean(kept**2, axis=0)) if len(kept) else np.full(values.shape[1], np.nan)
