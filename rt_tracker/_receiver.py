"""The boundary that every frame crosses: checked once, then reduced and transformed."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from rt_kernels.angle.beamformer import NO_CHAIN, set_weights
from rt_kernels.checks.clipping import judge_clipping
from rt_kernels.checks.history import HISTORY
from rt_kernels.checks.review import CHECK_CLIPPING, examine_frame, review_frame
from rt_kernels.detect.detections import DETECTION_LIST
from rt_kernels.detect.gaps import fill_holes
from rt_kernels.detect.listing import list_detections
from rt_kernels.detect.range_doppler import Map
from rt_kernels.detect.reduction import HAS_HOLES, reduce_frame, taper_blocks
from rt_kernels.frame import health
from rt_kernels.radio.state import CLIPPING
from rt_kernels.runtime.jit import Complex64, Samples, aligned_zeros

from ._array import receive_weights
from ._compiling import compiled, pinned
from ._config import Config
from ._fft import plan_transform
from ._health import Health, Impairment, impairments_in, read_health
from ._results import Fault
from ._sensor import build_sensor

FRAME_FAULTS = {
    health.NOT_FINITE: Fault.NOT_FINITE,
    health.HUGE: Fault.HUGE,
    health.SILENT: Fault.SILENT,
}

_COMPLEX64, _INT16 = np.dtype(np.complex64), np.dtype(np.int16)
_CORRECTED = {Impairment.INTERFERENCE, Impairment.TIMING_DRIFT}  # these bring no warning
_CORRECTED_BY_LEAKAGE = {Impairment.FREQUENCY_OFFSET, Impairment.PHASE_NOISE}


def frame_buffers(config: Config, dtype: DTypeLike = np.complex64) -> tuple[Samples, Complex64]:
    """Zeroed (samples, symbols), aligned to 64 bytes, for a driver to fill in place.

    With `dtype=np.int16` the samples are [chain, symbol, subcarrier, 2], I before Q.
    """
    if np.dtype(dtype) not in (_COMPLEX64, _INT16):
        raise TypeError(f"dtype must be complex64 or int16, got {np.dtype(dtype)}")
    grid = (config.n_symbols, config.n_subcarriers)
    shape = (config.n_rf, *grid, 2) if np.dtype(dtype) == _INT16 else (config.n_rf, *grid)
    return aligned_zeros(shape, dtype), aligned_zeros(grid, np.complex64)


def plan_for(range_doppler: Map) -> Callable[[], None]:
    """A call that fills a map's spectrum from its tapered rows."""
    n_fft = range_doppler.n_fft
    return plan_transform(range_doppler.tapered[..., :n_fft], range_doppler.spectrum[..., :n_fft])


class Receiver:
    """Owns a sensor's buffers and its FFT plans. Not to be shared between threads.

    With `n_histories`, frames come in order of time, in up to so many series of looks.
    """

    def __init__(self, config: Config, n_histories: int = 0) -> None:
        if not isinstance(config, Config):
            raise TypeError(f"config must be a Config, got {type(config).__name__}")
        self._config, self.sensor = config, build_sensor(config, follows=n_histories > 0)
        self.pinned_sensor = sensor = pinned(self.sensor)
        self.lists = aligned_zeros((1,), DETECTION_LIST)
        self._histories = np.zeros(n_histories, HISTORY)
        self._seen_s = [self._histories[name]["time_s"] for name in ("latest", "earlier")]
        self._reported = self._histories["reported"]
        self._reported_s = self._histories["reported_s"]
        # Strided input is gathered here. The integers share the floats' memory.
        floats, self._symbols = frame_buffers(config)
        integers = floats.reshape(-1).view(np.int16)[: 2 * floats.size].reshape(*floats.shape, 2)
        self._spares = {floats.dtype: floats, integers.dtype: integers}
        self._no_floats, self._no_integers = floats[:0], integers[:0]
        self._grid = grid = floats, self._no_integers, self._symbols

        self._pinned_beams = pinned(self.sensor.music.beams)
        self._network = receive_weights(config, 0).astype(complex)
        self._weights, self._has_own_weights = self._network.copy(), False
        self._set_weights = compiled(set_weights, self._pinned_beams, self._network, 0.0)
        self._set_weights(self._pinned_beams, self._network, 0.0)
        self._reduce = compiled(reduce_frame, *grid, sensor)
        self._taper, self._transform = compiled(taper_blocks, sensor), plan_for(self.sensor.map)
        self._fill_holes = compiled(fill_holes, sensor)
        self.list_detections = compiled(list_detections, sensor, self.lists, 0.0)

        looks = self.lists, self._histories, 0, 0.0, 0.0, False
        self._review = compiled(review_frame, sensor, *looks)
        self._examine = compiled(examine_frame, *grid, sensor, self.lists, 0, False)
        self._transform_waves = plan_transform(*self.sensor.waves[..., : self.sensor.map.n_fft])
        self._judge_clipping = compiled(judge_clipping, sensor)
        self._seen = 0  # a bit for each impairment that has been active
        self.memory: dict[str, np.ndarray] = {  # what carries over from one frame to the next
            "state": self.sensor.radio,
            "beams": self.sensor.music.beams.state,
            "histories": self._histories,
            "is_misleading": self.lists["is_misleading"],
        }

    def resume(self) -> None:
        """Carry on from a `memory` that was filled from outside."""
        radio, n_chains = self.sensor.radio[0], self._config.n_rf
        chains = radio["dead_chain"], self.memory["beams"]["left_out"][0]
        if not (0 <= chains[0] < n_chains and NO_CHAIN <= chains[1] < n_chains):
            raise ValueError("the saved state's chains are damaged")
        self._apply(None, 0.0)

    def reduce(
        self,
        samples: Samples,
        symbols: Complex64,
        weights: ArrayLike | None = None,
        look_rad: float = 0.0,
    ) -> int:
        """Check a frame and pass over it. Returns 0, or a key of FRAME_FAULTS."""
        spare = self._spares.get(samples.dtype) if isinstance(samples, np.ndarray) else None
        if spare is None:
            raise TypeError(f"samples must be a complex64 or int16 array, got {_kind(samples)}")
        if not isinstance(symbols, np.ndarray) or symbols.dtype != _COMPLEX64:
            raise TypeError(f"symbols must be a complex64 array, got {_kind(symbols)}")
        if samples.shape != spare.shape:
            axes = "chain, symbol, subcarrier" + (", I/Q" if spare.ndim == 4 else "")
            raise ValueError(f"samples must be [{axes}] = {spare.shape}, got {samples.shape}")
        if symbols.shape != self._symbols.shape:
            raise ValueError(
                f"symbols must be [symbol, subcarrier] = {self._symbols.shape}, got {symbols.shape}"
            )
        if not samples.flags.c_contiguous:
            spare[...], samples = samples, spare
        if not symbols.flags.c_contiguous:
            self._symbols[...], symbols = symbols, self._symbols
        if (weights is not None or self._has_own_weights) and not self._apply(weights, look_rad):
            return health.NOT_FINITE
        if spare.ndim == 3:
            self._grid = samples, self._no_integers, symbols
        else:
            self._grid = self._no_floats, samples, symbols
        verdict = self._reduce(*self._grid, self.pinned_sensor)
        while verdict == HAS_HOLES:
            self.transform()
            verdict *= self._fill_holes(self.pinned_sensor)
        return verdict

    def transform(self) -> None:
        """Make the spectrum of the whole map."""
        self._taper(self.pinned_sensor)
        self._transform()

    def review(
        self, index: int, time_s: float, look_rad: float, is_found: bool, is_shared: bool
    ) -> bool:
        """Learn of the radio from the frame's list, and warn. Returns whether the radio clips."""
        sensor, lists = self.pinned_sensor, self.lists
        bits = self._review(sensor, lists, self._histories, index, time_s, look_rad, is_found)
        if bits >= CHECK_CLIPPING:
            due, bits = bits, self._examine(*self._grid, sensor, lists, bits, is_shared)
            if due & CHECK_CLIPPING:
                self._transform_waves()
                bits = self._judge_clipping(sensor)
        if bits & ~self._seen:
            self._warn(bits & ~self._seen)
        return bits >> CLIPPING & 1 == 1

    def start_history(self, index: int, sine: float) -> None:
        """Begin a series of looks at what the link found at sin φ = `sine`, or NaN."""
        for seen_s in self._seen_s:
            seen_s[index] = math.nan
        self.note_report(index, math.nan, sine)

    def note_report(self, index: int, time_s: float, sine: float) -> None:
        """Have the next echo of a series compared with where the link found it."""
        self._reported[index], self._reported_s[index] = sine, time_s

    def health(self) -> Health:
        """What the frames so far have shown of the radio."""
        return read_health(self._config, self.sensor)

    def _apply(self, weights: ArrayLike | None, look_rad: float) -> bool:
        """Make the manifold that of these weights, or for None the configured one again."""
        self._has_own_weights = weights is not None
        if weights is None:
            return self._set_weights(self._pinned_beams, self._network, 0.0)
        given = np.asarray(weights)
        if given.dtype.kind not in "cfiu":
            raise TypeError(f"weights must be an array of numbers, got {given.dtype}")
        if given.shape != self._weights.shape:
            raise ValueError(
                f"weights must be [n_rx, n_rf] = {self._weights.shape}, got {given.shape}"
            )
        self._weights[...] = given
        look = math.sin(look_rad) if self.sensor.scales.steers else 0.0
        return self._set_weights(self._pinned_beams, self._weights, look)

    def _warn(self, bits: int) -> None:
        """Each impairment is considered once, when it first appears."""
        self._seen |= bits
        has_leakage = self.sensor.blocks.frame["has_leakage"][0]
        for name in impairments_in(bits):
            if name not in _CORRECTED and not (has_leakage and name in _CORRECTED_BY_LEAKAGE):
                which = f" (chain {self.health().dead_chain})" * (name == Impairment.DEAD_CHAIN)
                warnings.warn(f"{name}{which}: {name.advice}", RuntimeWarning, stacklevel=4)


def _kind(value: Any) -> str:
    return str(value.dtype) if isinstance(value, np.ndarray) else type(value).__name__
