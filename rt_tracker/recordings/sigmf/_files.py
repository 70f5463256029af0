"""Find the datasets behind a name: a pair, a Collection, or an archive of either."""

import posixpath
from typing import Any

from .. import _limits
from .._stores import Store, find, inside
from ._dataset import Dataset
from ._extension import Json
from ._metadata import check_versions, count, read_document

META, COLLECTION = ".sigmf-meta", ".sigmf-collection"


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
    if all("spatial:channel_index" in dataset.fields for dataset in datasets):
        datasets.sort(key=lambda dataset: count(dataset.fields, "spatial:channel_index", 0))
    return datasets, fields


def _member(store: Store, folder: str, stream: Any) -> tuple[str, Any]:
    """A recording's metadata file and hash, from an object or from the older tuple."""
    if isinstance(stream, list):
        stream = dict(zip(("name", "hash"), stream, strict=False))
    if not isinstance(stream, dict) or not isinstance(stream.get("name"), str):
        raise ValueError("each of core:streams must have a name and a hash")
    base = inside(stream["name"]).removesuffix(META)
    for candidate in (base, f"{base}/{base}"):  # an archive may give each recording a folder
        if found := find(store, posixpath.join(folder, candidate + META)):
            return found, stream.get("hash")
    raise ValueError(f"missing {base}{META}, which the collection lists")
