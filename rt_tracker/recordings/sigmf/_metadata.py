"""SigMF's JSON: reading it within limits, and taking typed values from it."""

import hashlib
import json
import warnings
from typing import Any

from ... import _checks
from .. import _limits
from .._stores import Store
from . import _extension
from ._extension import Json
from ._writer import CAPTURES_OPEN

_CANONICAL_EXTENSIONS = ("antenna", "capture_details", "signal", "spatial")  # none moves samples


def read_document(store: Store, name: str, top: str, sha512: Any = None) -> Json:
    """A metadata file whose object `top` is there, and whose hash matches if one is given."""
    stream, size = store.open(name)
    _limits.at_most("bytes of metadata", size, _limits.MAX_METADATA_BYTES)
    raw = stream.read(size)
    if sha512 and hashlib.sha512(raw).hexdigest() != str(sha512).lower():
        raise ValueError(
            f"{name} does not match its checksum in the collection: it was edited or damaged "
            "(--no-checksum reads it anyway)"
        )
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError) as error:
        document = _salvage(raw)
        if document is None:
            raise ValueError(f"the metadata is not valid JSON: {error}") from None
        warnings.warn(f"the metadata ends after {len(document['captures'])} frames", stacklevel=2)
    if not isinstance(document, dict) or not isinstance(document.get(top), dict):
        raise ValueError(f"not SigMF metadata: the {top!r} object is missing")
    return document


def _salvage(raw: bytes) -> Json | None:
    """The recorder's metadata, up to the last line that was written whole."""
    header, found, rest = raw.partition(CAPTURES_OPEN)
    try:
        document = json.loads(header + found + b"]}")
        captures = document["captures"]
    except (ValueError, RecursionError, KeyError, TypeError):
        return None
    for line in rest.splitlines()[1:]:
        try:
            captures.append(json.loads(line.rstrip(b",")))
        except (ValueError, RecursionError):
            break
    return document if found else None


def count(table: Json, key: str, default: int) -> int:
    """One of SigMF's unsigned integers."""
    return _checks.whole(key, table.get(key, default), 0, 2**62)


def objects(table: Json, key: str) -> list[Json]:
    """An array of objects, which may be absent."""
    value = table.get(key, [])
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise ValueError(f"{key} must be an array of objects")
    return value


def check_versions(fields: Json) -> None:
    """Refuse a recording that needs a specification or an extension that this reader lacks."""
    version = str(fields.get("core:version", "1"))
    if version.split(".")[0] not in ("0", "1"):
        raise ValueError(f"core:version is {version!r}; this release reads SigMF 1.x")
    if isinstance(fields.get("core:extensions"), dict):  # the form before 1.0, which binds nobody
        return
    for extension in objects(fields, "core:extensions"):
        name, version = extension.get("name"), str(extension.get("version"))
        if name == _extension.NAME:
            if version.split(".")[0] != _extension.VERSION.split(".")[0]:
                raise ValueError(
                    f"the {name} extension is version {version!r}; this release reads 1.x"
                )
        elif extension.get("optional") is False and name not in _CANONICAL_EXTENSIONS:
            raise ValueError(f"it requires the extension {name!r}, which this reader lacks")
