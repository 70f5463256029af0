"""I/Q pairs of any width and byte order as complex numbers, all scaled alike, and back."""

import math
import re
from typing import Any

import numpy as np

INT16_FULL_SCALE = 2**15
_INT16_PEAK = 32_000  # a scaled frame stays clear of full scale, which would read as clipping
HOW_TO_MAKE_COMPLEX = (
    "real samples of a dechirped FMCW radar become complex with "
    "scipy.signal.hilbert(samples - samples.mean(-1, keepdims=True)).conj(), "
    "where the last axis runs along a chirp"
)
_DATATYPE = re.compile(r"([rc])(?:(f32|f64|i32|i16|u32|u16)_(le|be)|(i8|u8)(?:_le|_be)?)")


def component_type(datatype: Any) -> np.dtype:
    """The type of I and of Q in a SigMF `core:datatype`."""
    match = _DATATYPE.fullmatch(datatype) if isinstance(datatype, str) else None
    if not match:
        raise ValueError(
            f"a valid core:datatype with its byte order, such as 'cf32_le' (it has {datatype!r})"
        )
    domain, wide, order, byte = match.groups()
    if domain == "r":
        raise ValueError(
            f"complex samples (core:datatype {datatype!r} is real; {HOW_TO_MAKE_COMPLEX})"
        )
    name = wide or byte
    return np.dtype(f"{'>' if order == 'be' else '<'}{name[0]}{int(name[1:]) // 8}")


def to_complex(pairs: np.ndarray) -> np.ndarray:
    """[..., 2] to [...]. An integer's full scale becomes 1, and an unsigned one's middle 0."""
    real = np.float64 if pairs.dtype.kind == "f" and pairs.dtype.itemsize > 4 else np.float32
    values: np.ndarray = pairs.astype(real, order="C", copy=False)
    if pairs.dtype.kind != "f":
        half_range = 2 ** (8 * pairs.dtype.itemsize - 1)
        if pairs.dtype.kind == "u":
            values = (pairs - np.float64(half_range)).astype(real, order="C")
        values *= 1 / half_range
    return values.view(np.result_type(real, np.complex64))[..., 0]


def at_full_scale(pairs: np.ndarray) -> np.ndarray | None:
    """Which of the [..., 2] integer pairs reach their type's limit. None if none does."""
    if pairs.dtype.kind not in "iu":
        return None
    limits = np.iinfo(pairs.dtype)
    if limits.min < pairs.min() and pairs.max() < limits.max:
        return None
    return ((pairs == limits.min) | (pairs == limits.max)).any(axis=-1)


def to_pairs(values: np.ndarray) -> np.ndarray:
    """A complex64 array's memory as [..., 2] floats."""
    return values[..., None].view(np.float32)


def quantise(values: np.ndarray) -> tuple[np.ndarray, float | None]:
    """int16 pairs that fill their range, and `scale`, so that values ≈ scale · to_complex(pairs).

    Rounding adds white noise about 98 dB below the peak, far under any receiver's own noise.
    Integers cannot hold NaN or infinity: such a frame has no scale.
    """
    pairs = to_pairs(values)
    peak = float(np.abs(pairs).max())
    if not math.isfinite(peak):
        return np.zeros(pairs.shape, np.int16), None
    scale = float(f"{peak * INT16_FULL_SCALE / _INT16_PEAK:.2e}") or 1.0  # short, for the metadata
    return np.rint(pairs * np.float64(INT16_FULL_SCALE / scale)).astype(np.int16), scale
