"""Choose a file's reader by what the file holds, whatever it is called."""

import errno
import gzip
import os
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from . import _stores
from ._errors import reading
from ._paths import staged_meta
from ._source import Source
from .arrays import ArrayFile, npz_variables, open_arrays, read_array_file
from .foreign import Layout
from .sigmf import COLLECTION, META, entry_of_archive, open_sigmf

_TAR_BLOCK = 512


def locate(path: Path) -> Path:
    """The file to open for a name: itself, its metadata, or what a killed recorder left."""
    if path.suffix.lower() == ".sigmf-data" and path.is_file():
        with ExitStack() as stack:
            found = _stores.find(_stores.Folder(path, stack), path.stem + META)
        if found is None:
            raise ValueError(f"missing the metadata file {path.stem}{META}")
        return path.with_name(found)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder, not a recording", str(path))
    if path.is_file():
        return path
    if path.exists():
        raise ValueError("a recording must be a regular file, not a pipe or a device")
    if staged_meta(path).is_file():
        warnings.warn(f"{path} was not finished; reading {staged_meta(path).name}", stacklevel=2)
        return staged_meta(path)
    for suffix in (META, ".sigmf", COLLECTION):  # SigMF tools take a base name
        if (named := path.with_name(path.name + suffix)).is_file():
            return named
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))


def open_source(
    path: Path, stack: ExitStack, layout: Layout, given: dict[str, Any], verify: bool
) -> Source:
    """Open a file that `locate` has found. `stack` closes it."""
    content = open_container(path, stack)
    if isinstance(content, ArrayFile):
        return open_arrays(content.format, path, content.variables, layout, given)
    entry = path.name if isinstance(content, _stores.Folder) else entry_of_archive(content)
    return open_sigmf(content, entry, layout, given, verify)


def list_variables(path: Path) -> ArrayFile | None:
    """What an array file holds, even if that makes no recording yet. None for any other file."""
    with ExitStack() as stack, reading(path):
        content = open_container(locate(path), stack)
    return content if isinstance(content, ArrayFile) else None


def open_container(path: Path, stack: ExitStack) -> ArrayFile | _stores.Store:
    """An array file's variables, or the place where SigMF's files are."""
    with path.open("rb") as file:
        head = file.read(_TAR_BLOCK)
    if not head:
        raise ValueError("the file is empty")
    if path.suffix.lower() in (META, COLLECTION):
        return _stores.Folder(path, stack)
    if _is_tar(head) or head.startswith((b"\xfd7zXZ\0", b"BZh")) or _is_gzipped_tar(path, head):
        return _stores.Tar(path, stack, is_compressed=not _is_tar(head))
    if head.startswith(b"PK"):
        store = _stores.Zip(path, stack)
        is_sigmf = any(name.lower().endswith(META) for name in store.names())
        return store if is_sigmf else ArrayFile("NumPy .npz", npz_variables(store))
    return read_array_file(path, stack)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"


def _is_gzipped_tar(path: Path, head: bytes) -> bool:
    if not head.startswith(b"\x1f\x8b"):
        return False
    with gzip.open(path) as file:
        return _is_tar(file.read(_TAR_BLOCK))
