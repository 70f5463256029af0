"""One frame to its measurements."""

import math
from collections.abc import Sequence
from numbers import Real

from numpy.typing import ArrayLike

from rt_kernels.detect.detections import MAX_DETECTIONS, ask_for_strongest, read_detection
from rt_kernels.runtime.jit import Complex64, Samples

from . import _checks
from ._compiling import building, compiled
from ._config import Config, unambiguous_range_m
from ._grid import rate_correction
from ._health import Health
from ._receiver import FRAME_FAULTS, Receiver
from ._results import Fault, Measurement


class Estimator:
    """Finds the echoes of a frame, and remembers of earlier ones only the radio's health.

    The constructor compiles, plans and allocates. Give each thread its own.
    """

    @building("Estimator")
    def __init__(self, config: Config) -> None:
        self._receiver = Receiver(config)
        self._config, self._rate_correction = config, rate_correction(config)
        self._ask = compiled(ask_for_strongest, self._receiver.lists, 0, 0.0, 0.0, 0.0, 0.0)
        self._read = compiled(read_detection, self._receiver.lists, 0)

    @property
    def config(self) -> Config:
        """The configuration that it was built for."""
        return self._config

    def estimate(
        self,
        samples: Samples,
        symbols: Complex64,
        look_angle_rad: float,
        range_gate_m: Sequence[float] | None = None,
        rate_gate_mps: Sequence[float] | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> Measurement:
        """The strongest echo inside the gates, each a (low, high) pair.

        The gates default to the configuration's limits. A range gate may reach beyond those, from
        zero to the unambiguous range. A bad frame is reported in `fault`. `weights` is the
        [n_rx, n_rf] combiner that the radio really applied, if that is not `receive_weights`.
        """
        gates = range_gate_m, rate_gate_mps
        count, fault = self._sense(1, samples, symbols, weights, look_angle_rad, *gates)
        if count is None:
            return _nothing(fault)
        values, clipped, _ = self._read(self._receiver.lists, 0)
        clipped |= self._receiver.review(-1, 0.0, 0.0, count > 0, False)
        return self._measurement(values, clipped)

    def detections(
        self,
        samples: Samples,
        symbols: Complex64,
        look_angle_rad: float,
        range_gate_m: Sequence[float] | None = None,
        rate_gate_mps: Sequence[float] | None = None,
        *,
        weights: ArrayLike | None = None,
    ) -> list[Measurement]:
        """Up to 16 echoes inside the same gates as `estimate` takes, strongest first.

        A bad frame has none, and `estimate` names its fault.
        """
        gates = range_gate_m, rate_gate_mps
        count, _ = self._sense(MAX_DETECTIONS, samples, symbols, weights, look_angle_rad, *gates)
        if count is None:
            return []
        entries = [self._read(self._receiver.lists, index) for index in range(max(count, 1))]
        clipped = self._receiver.review(-1, 0.0, 0.0, count > 0, False) or entries[0][1]
        return [self._measurement(values, clipped) for values, _, _ in entries[:count]]

    def health(self) -> Health:
        """What the frames so far have shown of the radio."""
        return self._receiver.health()

    def _measurement(self, values: tuple, clipped: bool) -> Measurement:
        rate_mps = values[3] * self._rate_correction
        return Measurement._make((*values[:3], rate_mps, *values[4:], clipped, None))

    def _sense(
        self,
        most: int,
        samples: Samples,
        symbols: Complex64,
        weights: ArrayLike | None,
        look_angle_rad: float,
        range_gate_m: Sequence[float] | None,
        rate_gate_mps: Sequence[float] | None,
    ) -> tuple[int | None, Fault | None]:
        """Fill the list. The count is None for a bad frame or an empty gate."""
        config, receiver = self._config, self._receiver
        look_angle_rad = _checks.angle("look_angle_rad", look_angle_rad)
        ranges = config.min_range_m, config.max_range_m
        if range_gate_m is not None:
            ranges = _gate("range_gate_m", range_gate_m, 0.0, unambiguous_range_m(config))
        rates = -config.max_speed_mps, config.max_speed_mps
        if rate_gate_mps is not None:
            rates = _gate("rate_gate_mps", rate_gate_mps, *rates)
        if verdict := receiver.reduce(samples, symbols, weights, look_angle_rad):
            return None, FRAME_FAULTS[verdict]
        if ranges[0] > ranges[1] or rates[0] > rates[1]:
            return None, None
        self._ask(receiver.lists, most, *ranges, *rates)
        receiver.transform()
        return receiver.list_detections(
            receiver.pinned_sensor, receiver.lists, look_angle_rad
        ), None


def _gate(name: str, gate: Sequence[float], lowest: float, highest: float) -> tuple[float, float]:
    """The part of `gate` within the bounds. It is reversed if there is none."""
    try:
        low, high = gate
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a (low, high) pair, got {gate!r}") from None
    if not (isinstance(low, Real) and isinstance(high, Real) and low <= high):
        raise ValueError(f"{name} must be two numbers with low ≤ high, got {gate!r}")
    return max(float(low), lowest), min(float(high), highest)


def _nothing(fault: Fault | None) -> Measurement:
    nan = math.nan
    return Measurement(False, nan, nan, nan, nan, nan, nan, nan, False, fault)
