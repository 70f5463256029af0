"""`.npy` and `.npz`, read frame by frame where the memory order allows, and never unpickled."""

import functools
import math
import tokenize
from typing import IO

import numpy as np

from .. import _limits
from .._stores import Store
from ._variables import Index, Variable, check_loadable, unusable

_MAX_HEADER_BYTES = 10_000  # NumPy's own limit, which it applies only after reading the header


def npz_variables(store: Store) -> list[Variable]:
    names = [name for name in store.names() if name.endswith(".npy") and "__MACOSX" not in name]
    return [npy_variable(name.removesuffix(".npy"), *store.open(name)) for name in names]


def npy_variable(name: str, stream: IO[bytes], size: int) -> Variable:
    shape, is_fortran, dtype = _header(name, stream)
    if dtype.hasobject:
        return unusable(name, "a pickled Python object, and pickles are never loaded")
    claimed, present = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if min(shape, default=0) < 0 or claimed > present or dtype.subdtype or not dtype.itemsize:
        raise ValueError(
            f"{name!r} claims the shape {list(shape)}, or {claimed:,} bytes, but holds "
            f"{present:,}: the file is cut short or damaged"
        )
    return Variable(name, shape, dtype, _Array(name, stream, shape, is_fortran, dtype).read)


def _header(name: str, stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        is_short = np.lib.format.read_magic(stream) == (1, 0)
        at = stream.tell()
        length = int.from_bytes(stream.read(2 if is_short else 4), "little")
        _limits.at_most("bytes of header", length, _MAX_HEADER_BYTES)
        stream.seek(at)
        if is_short:
            return np.lib.format.read_array_header_1_0(stream)
        return np.lib.format.read_array_header_2_0(stream)
    except (ValueError, TypeError, SyntaxError, IndexError, tokenize.TokenError) as error:
        raise ValueError(f"{name!r} has a damaged header: {str(error)[:200]}") from None


class _Array:
    """Held as it is stored: a Fortran array is the transpose of a C array."""

    def __init__(
        self,
        name: str,
        stream: IO[bytes],
        shape: tuple[int, ...],
        is_fortran: bool,
        dtype: np.dtype,
    ) -> None:
        self._name, self._stream, self._dtype = name, stream, dtype
        self._start, self._is_fortran = stream.tell(), is_fortran
        self._stored_shape = shape[::-1] if is_fortran else shape

    def read(self, index: Index) -> np.ndarray:
        if self._is_fortran:
            index = index[::-1]
        if index and isinstance(index[0], int):
            part = self._load(self._stored_shape[1:], index[0])[index[1:]]
        else:
            part = self._whole[index]
        return part.T if self._is_fortran else part

    @functools.cached_property
    def _whole(self) -> np.ndarray:
        return self._load(self._stored_shape, 0)

    def _load(self, shape: tuple[int, ...], position: int) -> np.ndarray:
        check_loadable(self._name, shape, self._dtype)
        n_bytes = math.prod(shape) * self._dtype.itemsize
        self._stream.seek(self._start + position * n_bytes)
        raw = self._stream.read(n_bytes)
        if len(raw) < n_bytes:
            raise EOFError(f"{self._name!r} ends early")
        return np.frombuffer(raw, self._dtype).reshape(shape)
