"""A channel given as a list of paths, which is what a ray tracer computes."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._config import Config
from ._channel import Paths, noise_power_w, phase_step
from ._scene import Scene

_COLUMNS = "gain, delay_s, doppler_hz, departure_sine, arrival_sine"


class PathList:
    """The paths from the array back to itself at each of `time_s`, and those that never change.

    A set of paths is five arrays of one length: the complex gain between isotropic antennas, the
    delay in seconds, the Doppler shift in hertz (positive when approaching), and the cosines to
    the array's axis at departure and at arrival, which are sin φ.
    """

    def __init__(
        self,
        time_s: ArrayLike,
        paths: Sequence[Sequence[ArrayLike]],
        static: Sequence[ArrayLike] = ((),) * 5,
    ) -> None:
        self.time_s = np.array(time_s, dtype=float, ndmin=1)
        if self.time_s.shape != (len(paths),) or not len(paths):
            raise ValueError(
                f"expected one set of paths for each instant, got {len(paths)} sets and "
                f"time_s of shape {self.time_s.shape}"
            )
        if not np.isfinite(self.time_s).all() or (np.diff(self.time_s) <= 0).any():
            raise ValueError("a path list's times must be finite and increase")
        self._moving = [_checked(f"paths[{i}]", each) for i, each in enumerate(paths)]
        self._static = _checked("static", static)


class PathChannel:
    """A path list as one radio receives it."""

    def __init__(self, listed: PathList, config: Config, scene: Scene) -> None:
        self._listed, self._config = listed, config
        self._scale = math.sqrt(scene.tx_power_w / noise_power_w(config, scene))
        self._static = self._paths(listed._static)

    def at(self, time_s: float) -> list[Paths]:
        """The static paths, and those of the nearest instant, moved on by their Doppler."""
        nearest = int(np.abs(self._listed.time_s - time_s).argmin())
        paths = self._paths(self._listed._moving[nearest])
        cycles = paths.doppler_hz * (time_s - self._listed.time_s[nearest])
        moved = paths._replace(
            amplitude=paths.amplitude * np.exp(2j * math.pi * cycles),
            delay_s=paths.delay_s - cycles / self._config.carrier_hz,
        )
        return [moved, self._static]

    def _paths(self, columns: list[np.ndarray]) -> Paths:
        gain, delay_s, doppler_hz, *sines = columns
        departure, arrival = (phase_step(self._config, sine) for sine in sines)
        return Paths(self._scale * gain, departure, arrival, delay_s, doppler_hz)


def _checked(name: str, columns: Sequence[ArrayLike]) -> list[np.ndarray]:
    shapes = [np.shape(column) for column in columns]
    if len(shapes) != 5 or len(set(shapes)) != 1 or len(shapes[0]) != 1:
        raise ValueError(f"{name} must be five arrays of one length ({_COLUMNS}), got {shapes}")
    arrays = [np.array(column, float if i else complex) for i, column in enumerate(columns)]
    if not all(np.isfinite(array).all() for array in arrays):
        raise ValueError(f"{name} holds a value that is not finite")
    gain, delay_s, _, *sines = arrays = [array[arrays[0] != 0] for array in arrays]
    if (np.abs(gain) > 1).any():
        raise ValueError(f"{name}: a gain is an amplitude ratio of at most 1, not decibels")
    if ((delay_s < 0) | (delay_s > 1e-3)).any():
        raise ValueError(f"{name}: delays must be from 0 to 1 ms, in seconds")
    if (np.abs(sines) > 1 + 1e-6).any():
        raise ValueError(f"{name}: a direction is a cosine to the array's axis, not an angle")
    return arrays
