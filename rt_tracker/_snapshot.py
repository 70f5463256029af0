"""A tracker's state, or one user's track, as bytes. docs/base-station.md describes the format."""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from rt_kernels.runtime.jit import Records
from rt_kernels.track.state import LOST, MAX_HYPOTHESES, MAX_LOOKS

_FORMAT_VERSION = 1
_MAX_BYTES, _MAX_DESCRIPTION_BYTES = 2**31, 2**16
_DAMAGE = (OSError, EOFError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error)


def pack(kind: str, header: dict[str, Any], arrays: dict[str, Records]) -> bytes:
    """An .npz archive of the arrays, with the header as JSON."""
    text = json.dumps({"format": f"rt-tracker {kind}", "version": _FORMAT_VERSION, **header})
    members: dict[str, Any] = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    np.savez_compressed(stream := io.BytesIO(), **members)
    return stream.getvalue()


def unpack(kind: str, data: bytes) -> tuple[dict[str, Any], dict[str, Records]]:
    """The header and the arrays. Nothing is unpickled."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"a saved {kind} must be bytes, got {type(data).__name__}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
                raise ValueError("it is too large")
            if spoilt := archive.testzip():
                raise ValueError(f"{spoilt} fails its checksum")
        with np.lib.npyio.NpzFile(io.BytesIO(data), max_header_size=_MAX_DESCRIPTION_BYTES) as file:
            arrays = {name: np.asarray(file[name]) for name in file.files}
        header = json.loads(arrays.pop("header").tobytes())
        found, version = header["format"], header["version"]
    except (*_DAMAGE, ValueError, TypeError) as error:
        raise ValueError(f"not a saved {kind}, or a damaged one: {error}") from None
    if found != f"rt-tracker {kind}":
        raise ValueError(f"expected a saved {kind}, got {found!r}")
    if version not in range(1, _FORMAT_VERSION + 1):
        raise ValueError(
            f"the saved {kind} has version {version!r}; this release reads up to {_FORMAT_VERSION}"
        )
    return header, arrays


def fill(name: str, target: Records, stored: Records) -> None:
    """Copy field by field, by name. A field that an older release did not store is left alone."""
    if target.shape != stored.shape or bool(target.dtype.names) != bool(stored.dtype.names):
        raise ValueError(f"the saved {name} does not fit: {stored.shape} for {target.shape}")
    if not target.dtype.names:
        target[...] = stored
    for field in set(target.dtype.names or ()) & set(stored.dtype.names or ()):
        fill(f"{name}.{field}", target[field], stored[field])


def check_tracks(tracks: Records, n_rows: int) -> None:
    """The kernels trust these as indices."""
    antenna = tracks["antenna"]
    for name, values, most in (
        ("status", tracks["status"], LOST),
        ("count", tracks["count"], MAX_HYPOTHESES),
        ("company", tracks["company"]["row"], n_rows - 1),
        ("history", tracks["history"]["count"], 3),
        ("n_looks", tracks["body"]["scan"]["n_looks"], MAX_LOOKS),
        ("n_scans", tracks["body"]["n_scans"], 2**62),
        ("n_sightings", antenna["n_sightings"], 2**62),
        ("pending_index", antenna["pending_index"], 2**62),
    ):
        if not np.all((values >= 0) & (values <= most)):
            raise ValueError(f"a saved track is damaged: its {name} is out of range")
