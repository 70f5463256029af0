"""Octave's own formats: the text that a plain `save` writes, and `save -binary`.

Both are a row of records, each with a name and a type. The members of a struct or a cell are the
records that follow it.
"""

import functools
import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _limits
from ._variables import Variable, in_memory, octave_range, unusable

_MAX_DEPTH = 32
_TEXT_START = re.compile(rb"\n[#%] name: (.*?)\r?\n[#%] type: (?:global )?(.*?)\r?\n")
_TEXT_FIELD = re.compile(rb"[#%] (\w+)[:,] (.*)\n")
_BINARY_START = re.compile(rb"(?s)[\1-\77]\0\0\0([ -~]{1,63})\0\0\0\0[\0\1]\xff(.)\0\0\0")
_NUMERIC = re.compile(r"(float |u?int\d+ |bool ?)?(complex )?(scalar|matrix|)")
_STORED = ("u1", "<u2", "<u4", "i1", "<i2", "<i4", "<f4", "<f8", "<u8", "<i8")  # by their codes


class _Record(NamedTuple):
    name: str
    kind: str
    shape: tuple[int, ...]
    n_members: int
    numbers: Callable[[np.dtype], np.ndarray]  # all of them, in the file's order
    order: str = "F"


def octave_variables(raw: bytes) -> list[Variable]:
    """A struct's fields are named `struct/field`."""
    records = _binary_records(raw) if raw.startswith(b"Octave-1-L") else _text_records(raw)
    variables: list[Variable] = []
    for record in records:
        variables += _variables(record, records, "", depth=0)
        _limits.at_most("variables", len(variables), _limits.MAX_MEMBERS)
    return variables


def _variables(record: _Record, rest: Iterator[_Record], prefix: str, depth: int) -> list[Variable]:
    _limits.at_most("levels of structs", depth, _MAX_DEPTH)
    name, kind = prefix + record.name, record.kind
    members = []
    for _ in range(record.n_members):
        if (member := next(rest, None)) is None:
            raise EOFError(f"{name!r} ends early")
        members += _variables(member, rest, f"{name}/", depth + 1)
    if kind == "scalar struct":
        return members
    if kind.endswith("string"):
        return [in_memory(name, record.numbers(np.dtype("S1")).tobytes().decode(errors="replace"))]
    if kind.endswith("range"):
        return [octave_range(name, record.numbers(np.dtype(float)))]
    if not (match := _NUMERIC.fullmatch(kind)):
        return [unusable(name, f"an Octave {kind}: save a plain array or 'text'")]
    usual = {"": "f8", "float": "f4", "bool": "u1"}
    word = (match[1] or "").strip()
    if word not in usual and (word not in np.sctypeDict or match[2]):
        raise ValueError(f"damaged: {kind!r} is no Octave type")
    real = np.dtype(usual.get(word, word))
    dtype = np.result_type(real, np.complex64) if match[2] else real

    @functools.cache
    def values() -> np.ndarray:
        numbers = record.numbers(real)
        if numbers.nbytes != math.prod(record.shape) * dtype.itemsize:
            raise EOFError(f"{name!r} claims the shape {list(record.shape)} but does not hold it")
        return numbers.view(dtype).reshape(record.shape, order=record.order)  # type: ignore[call-overload]

    return [Variable(name, record.shape, dtype, lambda i: values()[i], drops_trailing_axes=True)]


def _bodies(raw: bytes, start: re.Pattern[bytes]) -> Iterator[tuple[re.Match[bytes], memoryview]]:
    """Records are found by how they start, so that types unknown here can be passed over."""
    match = start.search(raw)
    while match:
        following = start.search(raw, match.end() - 1)
        yield match, memoryview(raw)[match.end() : following.start() + 1 if following else None]
        match = following


def _text_records(raw: bytes) -> Iterator[_Record]:
    for match, body in _bodies(b"\n" + raw, _TEXT_START):
        name, kind = (part.decode(errors="replace") for part in match.groups())
        fields: dict[bytes, bytes] = {}
        shape: tuple[int, ...] = (1, 1)
        order = "F"
        while field := _TEXT_FIELD.match(body):
            fields[field[1]], body = bytes(field[2]), body[field.end() :]
            if field[1] == b"ndims":
                line = bytes(body[:1024]).partition(b"\n")[0]
                shape, body = _shape(line.split()), body[len(line) + 1 :]
        if b"rows" in fields:
            shape, order = _shape([fields[b"rows"], fields.get(b"columns", b"")]), "C"
        n_members = math.prod(shape) if kind == "cell" else 0
        if kind in ("struct", "scalar struct", "class", "function handle"):
            late = re.search(rb"# length: (\d+)", body)
            n_members = int(fields.get(b"length", late[1] if late else 0))
        yield _Record(name, kind, shape, n_members, functools.partial(_parse, body), order)


def _parse(body: memoryview, dtype: np.dtype) -> np.ndarray:
    if dtype.kind == "S":
        return np.frombuffer(bytes(body).rstrip(), dtype)
    text = bytes(body).translate(bytes.maketrans(b"(),", b"   ")).replace(b"NA", b"NaN").strip()
    return np.fromstring(text, dtype, sep=" ") if text else np.empty(0, dtype)


def _binary_records(raw: bytes) -> Iterator[_Record]:
    for match, body in _bodies(raw + b"\0", _BINARY_START):
        kind, body = bytes(body[: match[2][0]]).decode(errors="replace"), body[match[2][0] : -1]
        shape: tuple[int, ...] = (1, 1)
        if kind.endswith(("matrix", "string", "cell")) or kind == "struct":
            n_axes = -int.from_bytes(body[:4], "little", signed=True)
            if 0 < n_axes <= 32:
                shape = _shape(np.frombuffer(body, "<i4", n_axes, 4).tolist())
                body = body[4 + 4 * n_axes :]
        n_members = math.prod(shape) if kind == "cell" else 0
        if kind.endswith("struct"):
            n_members = int.from_bytes(body[:4], "little")
        elif kind == "function handle" and (captured := re.search(rb"@<anonymous> (\d)", body)):
            n_members = int(captured[1])
        yield _Record(match[1].decode(), kind, shape, n_members, functools.partial(_unpack, body))


def _unpack(body: memoryview, dtype: np.dtype) -> np.ndarray:
    """Floats follow a byte that says in which type they are stored."""
    if dtype.kind != "f":
        return np.frombuffer(body, dtype.newbyteorder("<"))
    if not body or body[0] >= len(_STORED):
        raise EOFError("an Octave array has no data type")
    return np.frombuffer(body[1:], _STORED[body[0]]).astype(dtype)


def _shape(lengths: list[bytes] | list[int]) -> tuple[int, ...]:
    shape = tuple(map(int, lengths))
    if min(shape, default=-1) < 0 or len(shape) > 32:
        raise ValueError(f"damaged: {list(shape)} are impossible dimensions")
    return shape
