"""A named array in a file, whatever the format, read only as far as it is needed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _limits

Index = tuple[int | slice, ...]


@dataclass
class Variable:
    """`shape` is as the file's author sees it. `unusable` says why it cannot be read, if so."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Index], np.ndarray]
    unusable: str | None = None
    drops_trailing_axes: bool = False  # MATLAB and Octave store no last axis of length 1

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or iq_fields(self.dtype) is not None

    def require_usable(self) -> None:
        if self.unusable:
            raise ValueError(f"{self.name!r} is {self.unusable}")

    def whole(self) -> np.ndarray:
        self.require_usable()
        check_loadable(self.name, self.shape, self.dtype)
        return np.asarray(self.read(()))

    def __str__(self) -> str:
        if self.unusable:
            return f"{self.name} ({self.unusable})"
        kind = "complex pairs" if iq_fields(self.dtype) else self.dtype.name
        return f"{self.name} {list(self.shape)} {'text' if self.dtype.kind in 'SU' else kind}"


def in_memory(name: str, value: Any) -> Variable:
    array = np.asarray(value)
    return Variable(name, array.shape, array.dtype, array.__getitem__)


def unusable(name: str, reason: str) -> Variable:
    return Variable(name, (), np.dtype(bool), lambda _: np.empty(0), reason)


def octave_range(name: str, numbers: Iterable[float]) -> Variable:
    """Octave stores `base:increment:limit` as such. With no increment, the limit is a count."""
    base, limit, increment, *_ = map(float, numbers)
    count = (limit - base) / increment * (1 + 1e-14) + 1 if increment else limit
    if not count <= _limits.MAX_FRAMES:
        return unusable(name, "too long a range")
    shape = (1, int(max(count, 0)))
    return Variable(
        name, shape, np.dtype(float), lambda i: (base + increment * np.arange(shape[1])[None])[i]
    )


def check_loadable(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    n_bytes = math.prod(shape) * dtype.itemsize
    _limits.at_most(f"bytes in {name!r} to read in one piece", n_bytes, _limits.MAX_LOADED_BYTES)


def iq_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and imaginary fields of a compound type, as MATLAB, h5py and radios name them."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu"}
    for real, imag in (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q")):
        if set(names) == {real, imag}:
            return names[real], names[imag]
    return None


def as_complex(values: np.ndarray) -> np.ndarray:
    fields = iq_fields(values.dtype)
    return values[fields[0]] + 1j * values[fields[1]] if fields else values
