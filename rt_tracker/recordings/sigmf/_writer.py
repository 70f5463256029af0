"""A SigMF pair that is complete after every frame, so that a crash loses nothing on disk.

A frame's capture segment is written before its samples, on a line of its own, together with the
brackets that close the JSON. The next segment overwrites those brackets.
"""

import errno
import hashlib
import io
import json
import os
import tarfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._config import Config
from .. import _datatypes, _limits
from .._frame import Frame
from . import _extension
from ._extension import Json

CAPTURES_OPEN = b'"annotations":[],"captures":['
_CAPTURES_CLOSE = b"\n]}\n"
_ENDING_WIDTH = 200  # kept free in `global` for the checksum and the count of dropped frames


class PairWriter:
    """Appends frames to a new `.sigmf-meta` and `.sigmf-data`."""

    def __init__(self, meta_path: Path, config: Config, datatype: str, extra: Json) -> None:
        fields = _extension.global_fields(config, datatype) | extra
        self._radio_fields = _extension.radio_fields(config)  # a field holds for its capture alone
        _validate(fields, self._radio_fields)
        self.n_frames = 0
        self._checksum = hashlib.sha512()
        self._block = np.empty(
            (config.n_symbols, config.n_subcarriers, config.n_rf + 1, 2),
            _datatypes.component_type(datatype),
        )
        opening = b'{"global":' + _json(fields)[:-1] + b",\n"
        header = opening + _ending({_extension.UNFINISHED: True}) + b"},\n" + CAPTURES_OPEN
        self._ending_at, self._captures_end = len(opening), len(header)
        self._meta = io.FileIO(meta_path, "x")
        self._data = io.FileIO(meta_path.with_suffix(".sigmf-data"), "x")
        _write_at(self._meta, 0, header + _CAPTURES_CLOSE)

    def append(self, ordinal: int, frame: Frame) -> None:
        """Add the frame that was offered as number `ordinal`, dropped ones counted."""
        length = frame.symbols.size
        capture: Json = {"core:sample_start": self.n_frames * length}
        if ordinal != self.n_frames:
            capture["core:global_index"] = ordinal * length
        capture |= self._radio_fields | _extension.capture_fields(frame)
        capture |= self._interleave(frame.samples, frame.symbols)
        line = (b",\n" if self.n_frames else b"\n") + _json(capture)
        if self._captures_end + len(line + _CAPTURES_CLOSE) > _limits.MAX_METADATA_BYTES:
            raise OSError(errno.EFBIG, "The metadata has reached its size limit")
        block = self._block.reshape(-1).view(np.uint8).data
        _write_at(self._meta, self._captures_end, line + _CAPTURES_CLOSE)
        _write_at(self._data, self.n_frames * len(block), block)
        self._checksum.update(block)
        self._captures_end += len(line)
        self.n_frames += 1

    def finish(self, n_dropped: int) -> None:
        """Cut off a frame that was written in part, and add the checksum. Needs no new space."""
        with self._meta, self._data:
            self._data.truncate(self.n_frames * self._block.nbytes)
            _write_at(self._meta, self._captures_end, _CAPTURES_CLOSE)
            self._meta.truncate()
            os.fsync(self._data.fileno())
            ending = {"core:sha512": self._checksum.hexdigest(), _extension.DROPPED: n_dropped}
            _write_at(self._meta, self._ending_at, _ending(ending))
            os.fsync(self._meta.fileno())

    def _interleave(self, samples: np.ndarray, symbols: np.ndarray) -> Json:
        """Fill the block, and return the scales that undo any quantisation."""
        scales: Json = {}
        if self._block.dtype.kind == "f":
            is_integer = samples.dtype == np.int16
            chains = _datatypes.to_pairs(_datatypes.to_complex(samples) if is_integer else samples)
            sent = _datatypes.to_pairs(symbols)
        else:
            chains = samples
            if samples.dtype != np.int16:  # junk on unused elements must not set the scale
                used = np.where(symbols != 0, samples, 0)
                chains, scales[_extension.SCALE] = _datatypes.quantise(used)
            sent, scales[_extension.SYMBOL_SCALE] = _datatypes.quantise(symbols)
        whole_pair = f"u{2 * self._block.itemsize}"  # moving I and Q together is much faster
        for channel, pairs in enumerate((*chains, sent)):
            stored = pairs.astype(self._block.dtype, copy=False)
            self._block.view(whole_pair)[:, :, channel] = stored.view(whole_pair)
        return scales


def _validate(fields: Json, capture: Json) -> None:
    """Have the `sigmf` package check the header before anything is recorded under it."""
    from jsonschema import ValidationError
    from sigmf.validate import validate

    captures = [{"core:sample_start": 0} | capture]
    try:
        validate({"global": fields, "captures": captures, "annotations": []})
    except ValidationError as error:
        raise ValueError(f"SigMF cannot describe this radio: {error.message}") from None


def _json(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


def _ending(fields: Json) -> bytes:
    return _json(fields)[1:-1].ljust(_ENDING_WIDTH)


def _write_at(file: io.FileIO, offset: int, data: bytes | memoryview) -> None:
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def write_archive(meta_path: Path, file: IO[bytes], name: str) -> None:
    """The metadata goes first, so that a copy that is cut short still replays."""
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
        folder = tarfile.TarInfo(name)
        folder.type, folder.mode = tarfile.DIRTYPE, 0o755
        archive.addfile(folder)
        for path in (meta_path, meta_path.with_suffix(".sigmf-data")):
            member = tarfile.TarInfo(f"{name}/{name}{path.suffix}")
            member.size = path.stat().st_size
            with path.open("rb") as content:
                archive.addfile(member, content)
