"""One SigMF dataset: from a sample's index to its bytes."""

import bisect
import hashlib
import itertools
import posixpath
import warnings
from collections.abc import Iterator

import numpy as np

from .. import _datatypes, _limits
from .._source import Progress
from .._stores import Store, find, inside
from ._extension import Json
from ._metadata import check_versions, count, objects

_HASH_BLOCK_BYTES = 2**20


class Dataset:
    """A recording's metadata and its data file. `lacks` lists what keeps it from being read."""

    def __init__(self, store: Store, meta_name: str, document: Json) -> None:
        self.name = posixpath.splitext(posixpath.basename(meta_name))[0]
        self.fields: Json = document["global"]
        check_versions(self.fields)
        self.captures = objects(document, "captures") or [{}]
        self.n_channels = max(count(self.fields, "core:num_channels", 1), 1)
        _limits.at_most("channels", self.n_channels, _limits.MAX_CHANNELS)
        self.is_truncated = self.ends_within_frame = False  # known once frames are laid over it
        self.lacks: list[str] = []
        try:
            self.component = _datatypes.component_type(self.fields.get("core:datatype"))
        except ValueError as error:
            self.lacks.append(str(error))
        self._open_data(store, meta_name)
        if not self.lacks:
            self._sample_bytes = 2 * self.component.itemsize * self.n_channels
            self._map_captures()

    def read(self, start: int, length: int) -> np.ndarray:
        """I/Q pairs as [channel, sample, 2], passing over any headers between captures."""
        pieces, end = [], start + length
        while start < end:
            capture = bisect.bisect_right(self.starts, start) - 1
            stop = min(end, self.ends[capture])
            self._stream.seek(self._header_bytes[capture] + start * self._sample_bytes)
            pieces.append(self._stream.read((stop - start) * self._sample_bytes))
            start = stop
        raw = b"".join(pieces)
        if len(raw) != length * self._sample_bytes:
            raise ValueError("the data file has become shorter since it was opened")
        by_sample = np.frombuffer(raw, f"u{min(2 * self.component.itemsize, 8)}")
        by_channel = by_sample.reshape(length, self.n_channels, -1).transpose(1, 0, 2).copy()
        return by_channel.view(self.component)

    def spans(self, start: int, length: int) -> Iterator[tuple[Json, slice]]:
        """Each capture that `read` passes through, and its part of the samples."""
        first = bisect.bisect_right(self.starts, start) - 1
        for k in range(first, bisect.bisect_left(self.starts, start + length)):
            yield self.captures[k], slice(max(self.starts[k] - start, 0), self.ends[k] - start)

    def verify(self, progress: Progress) -> None:
        """Compare the data with `core:sha512`, if that is given and could still match."""
        expected = self.fields.get("core:sha512")
        if not expected or self.is_truncated:
            return
        checksum = hashlib.sha512()
        self._stream.seek(0)
        while block := self._stream.read(_HASH_BLOCK_BYTES):
            checksum.update(block)
            progress(self._stream.tell(), self._size)
        if checksum.hexdigest() == str(expected).lower():
            return
        mismatch = f"the data of {self.name} does not match its checksum, core:sha512"
        if not self.ends_within_frame:
            raise ValueError(
                f"{mismatch}: it was edited or damaged (--no-checksum reads it anyway)"
            )
        warnings.warn(f"{mismatch}: unless it was only cut short, it is damaged", stacklevel=2)

    def _open_data(self, store: Store, meta_name: str) -> None:
        name = self.fields.get("core:dataset", f"{self.name}.sigmf-data")
        if "core:dataset" in self.fields and (
            not isinstance(name, str) or "/" in inside(name).replace("\\", "/")
        ):
            raise ValueError(f"core:dataset must name a file beside the metadata, got {name!r}")
        found = find(store, posixpath.join(posixpath.dirname(meta_name), inside(name)))
        if found is not None:
            self._stream, self._size = store.open(found)
        elif self.fields.get("core:metadata_only"):
            self.lacks.append("a data file (core:metadata_only is set)")
        else:
            self.lacks.append(f"the data file {name}")

    def _map_captures(self) -> None:
        """Each capture's place in the file and in the radio's stream."""
        starts = [count(capture, "core:sample_start", 0) for capture in self.captures]
        if starts != sorted(starts):
            raise ValueError("the captures are not sorted by core:sample_start")
        offset = count(self.fields, "core:offset", 0)  # some writers count from it, some do not
        self.starts = [start - offset for start in starts] if starts[0] >= offset else starts
        self.global_starts: list[int] = []
        shift = offset  # with no index of its own, a capture follows on from the one before
        for capture, start in zip(self.captures, self.starts, strict=True):
            shift = count(capture, "core:global_index", max(start + shift, 0)) - start
            self.global_starts.append(start + shift)
        headers = (count(capture, "core:header_bytes", 0) for capture in self.captures)
        self._header_bytes = list(itertools.accumulate(headers))
        size = self._size - count(self.fields, "core:trailing_bytes", 0)
        present = [max(size - header, 0) // self._sample_bytes for header in self._header_bytes]
        nominal_ends = [*self.starts[1:], present[-1]]
        self.ends = [
            max(start, min(end, there))
            for start, end, there in zip(self.starts, nominal_ends, present, strict=True)
        ]
        self.n_samples = max(map(min, nominal_ends, present))
