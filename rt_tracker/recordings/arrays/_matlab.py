"""MATLAB's `save -v4`, `-v6` and `-v7`: numbers, text and plain structs.

SciPy reads v4, in Python. Its compiled reader of the other two ends the process with a segmentation
fault on one damaged type code or length. Ours checks each against what is really there, and loads
only the variables that are used.
"""

import functools
import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, NamedTuple

import numpy as np

from .. import _limits
from ._variables import Variable, check_loadable, in_memory, unusable

_HEADER_BYTES = 128
_PREVIEW_BYTES = 4096  # enough for an array's flags, dimensions and name
_MAX_DEPTH = 8
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_STORED |= {13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_STRUCT, _CHAR, _OPAQUE = 2, 4, 17
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_IS_COMPLEX = 0x800


class _Element(NamedTuple):
    kind: int
    data: memoryview
    order: str

    def numbers(self) -> np.ndarray:
        if self.kind not in _STORED:
            raise ValueError(f"damaged: {self.kind} is no MATLAB data type")
        return np.frombuffer(self.data, self.order + _STORED[self.kind])


class _Matrix:
    """An array's description, and an iterator over the elements that follow it."""

    def __init__(self, body: memoryview, order: str) -> None:
        self._rest = _elements(body, order)
        flags = int.from_bytes(self.take().data[:4], "little" if order == "<" else "big")
        self.kind, self.is_complex = flags & 0xFF, bool(flags & _IS_COMPLEX)
        has_shape = self.kind != _OPAQUE
        self.shape = tuple(self.take().numbers().astype(int).tolist()) if has_shape else ()
        self.name = bytes(self.take().data).decode("utf-8", "replace")
        if min(self.shape, default=0) < 0 or len(self.shape) > 32:
            raise ValueError(f"damaged: {self.name!r} has impossible dimensions")

    def take(self) -> _Element:
        if (element := next(self._rest, None)) is None:
            raise EOFError("a MATLAB array ends early")
        return element

    @property
    def dtype(self) -> np.dtype:
        real = np.dtype(_CLASSES[self.kind])
        if not self.is_complex:
            return real
        is_float = real.kind == "f"
        return (
            np.result_type(real, np.complex64)
            if is_float
            else np.dtype([("re", real), ("im", real)])
        )

    def values(self) -> np.ndarray:
        """MATLAB stores each part in the narrowest type that holds it, in column order."""
        check_loadable(self.name, self.shape, self.dtype)
        parts = [self.take().numbers() for _ in range(1 + self.is_complex)]
        if any(part.size != math.prod(self.shape) for part in parts):
            raise ValueError(f"{self.name!r} claims the shape {list(self.shape)} but holds less")
        values = np.empty(parts[0].size, self.dtype)
        columns = values.view(_CLASSES[self.kind]).reshape(len(values), len(parts))
        for column, part in zip(columns.T, parts, strict=True):
            column[:] = part
        return values.reshape(self.shape, order="F")


def matlab4_variables(raw: bytes) -> list[Variable]:
    """Matrices of two axes, and text."""
    import scipy.io

    try:
        found = scipy.io.loadmat(io.BytesIO(raw))
    except Exception as error:  # its failures are of many types
        raise EOFError(str(error)) from None
    return [
        replace(in_memory(name, value), drops_trailing_axes=True)
        for name, value in found.items()
        if isinstance(value, np.ndarray)
    ]


def matlab_variables(file: IO[bytes], size: int) -> list[Variable]:
    """Large arrays are read when first used. A struct's fields are named `struct/field`."""
    order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
    variables: list[Variable] = []
    at = _HEADER_BYTES
    while at + 8 <= size:
        file.seek(at)
        kind, length = struct.unpack(f"{order}II", file.read(8))
        if kind not in (_MATRIX, _COMPRESSED) or at + 8 + length > size:
            raise EOFError(f"the variable at byte {at} is incomplete")
        body = functools.partial(_body, file, at + 8, length, kind == _COMPRESSED, order)
        variables += _variables("", body, order, depth=0)
        _limits.at_most("variables", len(variables), _limits.MAX_MEMBERS)
        at += 8 + length
    return [variable for variable in variables if variable.name]  # objects leave a nameless one


def _body(
    file: IO[bytes], at: int, length: int, is_compressed: bool, order: str, preview: bool
) -> memoryview:
    """A top-level array without its tag, or just its beginning."""
    _limits.at_most("bytes in a variable", 0 if preview else length, _limits.MAX_LOADED_BYTES)
    file.seek(at)
    raw = file.read(min(length, _PREVIEW_BYTES) if preview else length)
    if not is_compressed:
        return memoryview(raw)
    inflater = zlib.decompressobj()
    _, claimed = struct.unpack(f"{order}II", inflater.decompress(raw, 8))
    _limits.at_most("bytes in a variable", 0 if preview else claimed, _limits.MAX_LOADED_BYTES)
    body = inflater.decompress(inflater.unconsumed_tail, _PREVIEW_BYTES if preview else claimed + 8)
    if not preview and not inflater.eof:  # reaching the end is what tests the checksum
        raise EOFError("a compressed variable does not end where it should")
    return memoryview(body)


def _variables(
    name: str, body: Callable[[bool], memoryview], order: str, depth: int
) -> list[Variable]:
    matrix = _Matrix(body(True), order)
    name = name or matrix.name
    if matrix.kind in _CLASSES:
        values = functools.cache(lambda: _Matrix(body(False), order).values())
        shape, dtype = matrix.shape, matrix.dtype
        return [Variable(name, shape, dtype, lambda i: values()[i], drops_trailing_axes=True)]
    if matrix.kind == _CHAR:
        return [in_memory(name, _text(_Matrix(body(False), order).take()))]
    if matrix.kind == _STRUCT and math.prod(matrix.shape) == 1 and depth < _MAX_DEPTH:
        fields = _fields(_Matrix(body(False), order))
        return [
            variable
            for field, data in fields
            for variable in _variables(f"{name}/{field}", _constant(data), order, depth + 1)
        ]
    return [unusable(name, "a MATLAB cell, struct array or object: save a plain array or 'text'")]


def _constant(data: memoryview) -> Callable[[bool], memoryview]:
    return lambda _: data


def _fields(matrix: _Matrix) -> Iterator[tuple[str, memoryview]]:
    width = max(int(matrix.take().numbers().astype(int).sum()), 1)
    names = bytes(matrix.take().data)
    _limits.at_most("fields", len(names) // width, _limits.MAX_MEMBERS)
    for at in range(0, len(names), width):
        if data := matrix.take().data:
            yield names[at : at + width].split(b"\0")[0].decode("utf-8", "replace"), data


def _text(element: _Element) -> str:
    codes = element.numbers()[:_PREVIEW_BYTES]
    if codes.itemsize == 1:
        return codes.tobytes().decode("utf-8", "replace")
    return codes.astype("<u2").tobytes().decode("utf-16-le", "replace")


def _elements(body: memoryview, order: str) -> Iterator[_Element]:
    at = 0
    while at + 8 <= len(body):
        kind, length = struct.unpack_from(f"{order}II", body, at)
        if kind >> 16:  # up to four bytes share the tag's eight
            yield _Element(kind & 0xFFFF, body[at + 4 : at + 4 + min(kind >> 16, 4)], order)
            at += 8
        else:
            yield _Element(kind, body[at + 8 : at + 8 + length], order)
            at += 8 + length + -length % 8
