"""The boundary that every frame crosses: checked once, then reduced and transformed."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rt_kernels.detect.detections import DETECTION_LIST, FIT_BAD, FIT_GOOD
from rt_kernels.detect.listing import list_detections
from rt_kernels.detect.range_doppler import MARGIN, Map
from rt_kernels.detect.sensor import reduce_frame
from rt_kernels.frame import health
from rt_kernels.runtime.jit import Complex64, Samples, aligned_zeros

from ._compiling import compiled, pinned
from ._config import Config
from ._fft import plan_transform
from ._results import Fault
from ._sensor import build_sensor

FRAME_FAULTS = {
    health.NOT_FINITE: Fault.NOT_FINITE,
    health.HUGE: Fault.HUGE,
    health.SILENT: Fault.SILENT,
}

_COMPLEX64, _INT16 = np.dtype(np.complex64), np.dtype(np.int16)
_MISFITS_TO_WARN = 8  # more bad fits than good ones, in a row of strong echoes
_MISFIT_WARNING = (
    "strong echoes keep fitting the array model badly, so their angles are not to be trusted. "
    "Likely causes: uncalibrated chain gains or phases (see python -m rt_tracker.calibrate), "
    "a wrong chain order, conjugated samples or swapped I and Q, a combiner or element spacing "
    "other than the configured one"
)


def frame_buffers(config: Config, dtype: DTypeLike = np.complex64) -> tuple[Samples, Complex64]:
    """Zeroed (samples, symbols), aligned to 64 bytes, for a driver to fill in place.

    With `dtype=np.int16` the samples are [chain, symbol, subcarrier, 2], I before Q.
    """
    if np.dtype(dtype) not in (_COMPLEX64, _INT16):
        raise TypeError(f"dtype must be complex64 or int16, got {np.dtype(dtype)}")
    grid = (config.n_symbols, config.n_subcarriers)
    shape = (config.n_rf, *grid, 2) if np.dtype(dtype) == _INT16 else (config.n_rf, *grid)
    return aligned_zeros(shape, dtype), aligned_zeros(grid, np.complex64)


def plan_for(rows: Complex64, range_doppler: Map) -> Callable[[], None]:
    """A call that fills a map's spectrum from rows [block, chain, m]."""
    out, axes = range_doppler.spectrum[..., MARGIN:-MARGIN], (0, 2) if range_doppler.is_2d else (2,)
    return plan_transform(rows[: len(out), :, : range_doppler.n_fft], out, axes)


class Receiver:
    """Owns a sensor's buffers and its FFT plan. Not to be shared between threads."""

    def __init__(self, config: Config) -> None:
        if not isinstance(config, Config):
            raise TypeError(f"config must be a Config, got {type(config).__name__}")
        sensor, transform_input = build_sensor(config)
        self.sensor, self.pinned_sensor = sensor, pinned(sensor)
        # Strided input is gathered here. The integers share the floats' memory.
        floats, self._symbols = frame_buffers(config)
        integers = floats.reshape(-1).view(np.int16)[: 2 * floats.size].reshape(*floats.shape, 2)
        self._readers: dict[np.dtype, tuple[Samples, Callable[..., int]]] = {
            spare.dtype: (spare, compiled(reduce_frame, spare, self._symbols, self.pinned_sensor))
            for spare in (floats, integers)
        }
        self.transform = plan_for(transform_input, sensor.map)
        self.lists = aligned_zeros((1,), DETECTION_LIST)
        self.list_detections = compiled(list_detections, self.pinned_sensor, self.lists, 0.0)
        self.memory: dict[str, np.ndarray] = {}  # what carries over from one frame to the next
        self._misfits = 0
        self._has_warned = False

    def reduce(self, samples: Samples, symbols: Complex64) -> int:
        """Check a frame and pass over it once. Returns 0, or a key of FRAME_FAULTS."""
        reader = self._readers.get(samples.dtype) if isinstance(samples, np.ndarray) else None
        if reader is None:
            raise TypeError(f"samples must be a complex64 or int16 array, got {_kind(samples)}")
        if not isinstance(symbols, np.ndarray) or symbols.dtype != _COMPLEX64:
            raise TypeError(f"symbols must be a complex64 array, got {_kind(symbols)}")
        spare, reduce = reader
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
        return reduce(samples, symbols, self.pinned_sensor)

    def note_fit(self, fit: int) -> None:
        """Count how a strong echo fitted the array model, and warn once if they keep failing."""
        if fit == FIT_BAD:
            self._misfits += 1
            if self._misfits >= _MISFITS_TO_WARN and not self._has_warned:
                self._has_warned = True
                warnings.warn(_MISFIT_WARNING, RuntimeWarning, stacklevel=3)
        elif self._misfits and fit == FIT_GOOD:
            self._misfits -= 1


def _kind(value: Any) -> str:
    return str(value.dtype) if isinstance(value, np.ndarray) else type(value).__name__
