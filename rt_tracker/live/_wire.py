"""The messages of GNU Radio's ZeroMQ sinks (3.10): bare items, or a header, tags and items.

A tag is an offset and three values in GNU Radio's own serialisation, PMT. They carry no length,
so every kind of value must be read to find the samples. Only numbers and words are kept.
"""

import struct
from typing import Any, NamedTuple

_HEADER, _OFFSET = struct.Struct("<HBQQ"), struct.Struct("<Q")
_MAGIC, _VERSION = 0x5FF0, 1
_MAX_TAGS = 2**16  # a larger count is taken for samples that happen to begin like a header
_MAX_VALUES, _MAX_DEPTH = 2**18, 32  # in one message

_TRUE, _FALSE, _SYMBOL, _INT32, _DOUBLE, _COMPLEX, _NULL, _PAIR = range(8)
_VECTOR, _DICT, _UNIFORM, _UINT64, _TUPLE, _INT64 = range(8, 14)
_NUMBERS = {_INT32: ">i", _DOUBLE: ">d", _UINT64: ">Q", _INT64: ">q"}
_SKIPPED_BYTES = {_TRUE: 0, _FALSE: 0, _NULL: 0, _COMPLEX: 16}
_UNIFORM_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # u8, s8, … s64, f32, f64, c32, c64


class Tag(NamedTuple):
    offset: int  # of the item that it marks
    key: Any
    value: Any  # a number, a word, a tuple of those, or None for anything else


class Message(NamedTuple):
    offset: int | None  # of the first item, if the sink passes tags
    tags: tuple[Tag, ...]
    payload: memoryview


def unpack(data: memoryview) -> Message:
    """Raises ValueError for tags that cannot be read."""
    if len(data) < _HEADER.size:
        return Message(None, (), data)
    magic, version, offset, n_tags = _HEADER.unpack_from(data)
    if magic != _MAGIC or version != _VERSION or n_tags > _MAX_TAGS or offset >= 2**62:
        return Message(None, (), data)
    if not n_tags:
        return Message(offset, (), data[_HEADER.size :])
    reader = _Reader(data, _HEADER.size)
    tags = tuple(reader.tag() for _ in range(n_tags))
    return Message(offset, tags, data[reader.at :])


def header(offset: int, tags: list[Tag]) -> bytes:
    """What goes before the items of a message with tags."""
    parts = (
        _OFFSET.pack(at) + _pmt(key) + _pmt(value) + bytes([_FALSE]) for at, key, value in tags
    )
    return _HEADER.pack(_MAGIC, _VERSION, offset, len(tags)) + b"".join(parts)


def _pmt(value: str | int | float | tuple) -> bytes:
    if isinstance(value, str):
        return struct.pack(">BH", _SYMBOL, len(value)) + value.encode("ascii")
    if isinstance(value, tuple):
        return struct.pack(">BI", _TUPLE, len(value)) + b"".join(map(_pmt, value))
    kind = _UINT64 if isinstance(value, int) else _DOUBLE
    return bytes([kind]) + struct.pack(_NUMBERS[kind], value)


class _Reader:
    def __init__(self, data: memoryview, at: int) -> None:
        self._data, self.at, self._n_values = data, at, 0

    def tag(self) -> Tag:
        offset, key, value, _source = (
            self._number("<Q"),
            self._value(),
            self._value(),
            self._value(),
        )
        return Tag(offset, key, value)

    def _take(self, count: int) -> memoryview:
        self.at += count
        if self.at > len(self._data):
            raise ValueError("it ends within its tags")
        return self._data[self.at - count : self.at]

    def _number(self, layout: str) -> Any:
        return struct.unpack(layout, self._take(struct.calcsize(layout)))[0]

    def _value(self, depth: int = 0) -> Any:
        self._n_values += 1
        if depth > _MAX_DEPTH or self._n_values > _MAX_VALUES:
            raise ValueError("its tags are too intricate")
        kind = self._number("B")
        if kind in (_PAIR, _DICT):  # a list runs on through each pair's second half
            while kind in (_PAIR, _DICT):
                self._value(depth + 1)
                kind = self._number("B")
            self._plain(kind, depth)
            return None
        return self._plain(kind, depth)

    def _plain(self, kind: int, depth: int) -> Any:
        if kind in _NUMBERS:
            return self._number(_NUMBERS[kind])
        if kind == _SYMBOL:
            return bytes(self._take(self._number(">H"))).decode("latin-1")
        if kind in (_VECTOR, _TUPLE):
            return tuple(self._value(depth + 1) for _ in range(self._number(">I")))
        if kind == _UNIFORM and (item := self._number("B") & 0x7F) < len(_UNIFORM_ITEM_BYTES):
            count = self._number(">I")
            self._take(self._number("B") + count * _UNIFORM_ITEM_BYTES[item])  # padding, then items
        elif kind in _SKIPPED_BYTES:
            self._take(_SKIPPED_BYTES[kind])
        else:
            raise ValueError(f"a tag holds a value of unknown kind {kind}")
        return None
