"""Find the datasets behind a name: a pair, a Collection, or an archive of either."""

import posixpath
import re
from pathlib import PureWindowsPath
from typing import Any

from .. import _limits
from .._stores import Folder, Store, find
from ._dataset import Dataset
from ._extension import Json
from ._metadata import check_versions, count, objects, read_document
from ._times import parse_stamp

META, COLLECTION = ".sigmf-meta", ".sigmf-collection"

_SAME_START_S = 1.0  # sinks that start together stamp their files within this


def entry_of_archive(store: Store) -> str:
    """The archive's Collection, or else its only recording."""
    names = [name for name in store.names() if not posixpath.basename(name).startswith("._")]
    for suffix in (COLLECTION, META):
        found = [name for name in names if name.lower().endswith(suffix)]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(
                f"the archive holds {len(found)} {suffix} files and nothing that relates them: "
                f"extract it and name one, such as {found[0]}"
            )
    raise ValueError("the archive holds no .sigmf-meta file: it is not SigMF, or was cut before it")


def open_datasets(store: Store, name: str, verify: bool) -> tuple[list[Dataset], Json]:
    """The datasets in the order of their channels, and the Collection's own fields."""
    if not name.lower().endswith(COLLECTION):
        return [Dataset(store, name, read_document(store, name, "global"))], {}
    fields = read_document(store, name, "collection")["collection"]
    check_versions(fields)
    streams = fields.get("core:streams")
    if not isinstance(streams, list) or not streams:
        raise ValueError("the collection lists no recordings in core:streams")
    _limits.at_most("recordings", len(streams), _limits.MAX_CHANNELS)
    members = [_member(store, posixpath.dirname(name), stream) for stream in streams]
    if len(dict(members)) < len(members):
        raise ValueError("the collection lists a recording twice")
    datasets = [
        Dataset(store, meta, read_document(store, meta, "global", sha512 if verify else None))
        for meta, sha512 in members
    ]
    numbered = [
        k for k, dataset in enumerate(datasets) if "spatial:channel_index" in dataset.fields
    ]
    ordered = sorted(numbered, key=lambda k: count(datasets[k].fields, "spatial:channel_index", 0))
    moves = dict(zip(numbered, ordered, strict=True))
    return [datasets[moves.get(k, k)] for k in range(len(datasets))], fields


def with_other_chains(store: Store, name: str, alone: Dataset, n_rf: int | None) -> list[Dataset]:
    """A pair of one channel may be a whole radio, or one of a pair for each chain.

    GNU Radio writes the latter, with nothing that relates them but numbered names.
    """
    if n_rf == 1 or alone.lacks:
        return [alone]
    found = _numbered_alike(store, name, alone.fields, alone.captures[0])
    if n_rf is not None and len(found) > 1:
        return [Dataset(store, meta, document) for meta, document in found.items()]
    one_chain = "or say --n-rf 1 if it is a radio with one chain"
    if collection := alone.fields.get("core:collection"):
        raise ValueError(f"it is part of a Collection: open {collection}{COLLECTION}, {one_chain}")
    if len(found) > 1:
        raise ValueError(
            f"it has one channel, and {', '.join(found)} look like a pair for each chain: read "
            f"them together with --n-rf {len(found)}, list them in a SigMF Collection, {one_chain}"
        )
    if (n_elements := count(alone.fields, "spatial:num_elements", 1)) > 1:
        raise ValueError(f"it is one of {n_elements} channels: open their Collection, {one_chain}")
    return [alone]


def _numbered_alike(store: Store, name: str, fields: Json, capture: Json) -> dict[str, Json]:
    """The like recordings whose names differ from `name` only in their numbers, in that order."""
    names = store.names() if isinstance(store, Folder) else []
    names = [other for other in names if re.split(r"\d+", other) == re.split(r"\d+", name)]
    names.sort(key=lambda other: [int(number) for number in re.findall(r"\d+", other)])
    found = {}
    for other in names[: _limits.MAX_CHANNELS]:
        try:
            document = read_document(store, other, "global")
            first = (objects(document, "captures") or [{}])[0]
            stamps = [
                parse_stamp(c["core:datetime"]) for c in (capture, first) if "core:datetime" in c
            ]
        except ValueError:
            continue
        keys = ("core:datatype", "core:sample_rate", "core:num_channels")
        is_apart = len(stamps) == 2 and abs(stamps[0].whole_s - stamps[1].whole_s) > _SAME_START_S
        if not is_apart and all(document["global"].get(key) == fields.get(key) for key in keys):
            found[other] = document
    return found


def _member(store: Store, folder: str, stream: Any) -> tuple[str, Any]:
    """A recording's metadata file and hash, from an object or from the older tuple."""
    if isinstance(stream, list):
        stream = dict(zip(("name", "hash"), stream, strict=False))
    if not isinstance(stream, dict) or not isinstance(stream.get("name"), str):
        raise ValueError("each of core:streams must have a name and a hash")
    # `sigmf` stores the path that it was given, which may be absolute or from another folder.
    # Only its end is followed, and only downward from the Collection.
    path = PureWindowsPath(stream["name"].removesuffix(META))
    parts = path.parts[bool(path.anchor) :]
    tails = ["/".join(parts[k:]) for k in range(len(parts)) if ".." not in parts[k:]]
    for candidate in (*tails, f"{path.name}/{path.name}") if tails else ():  # or a folder each
        if found := find(store, posixpath.join(folder, candidate + META)):
            return found, stream.get("hash")
    raise ValueError(f"missing {path.name}{META}, which the collection lists: put it beside it")
