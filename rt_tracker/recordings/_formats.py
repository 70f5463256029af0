"""Choose a file's reader by what the file holds, whatever it is called."""

import errno
import os
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from . import _stores
from ._array_source import open_arrays
from ._layout import Layout
from ._matlab import matlab_variables
from ._numpy_files import npy_variables, npz_variables
from ._paths import staged_meta
from ._sigmf_files import COLLECTION, META, entry_of_archive
from ._sigmf_source import open_sigmf
from ._source import Source
from ._variables import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)  # it may follow a user block, as in MATLAB v7.3
_COMPRESSED = (b"\x1f\x8b", b"\xfd7zXZ\0", b"BZh")


class ArrayFile(NamedTuple):
    format: str
    variables: list[Variable]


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


def open_container(path: Path, stack: ExitStack) -> ArrayFile | _stores.Store:
    """An array file's variables, or the place where SigMF's files are."""
    with path.open("rb") as file:
        head = file.read(_HDF5_OFFSETS[-1] + len(_HDF5))
    if not head:
        raise ValueError("the file is empty")
    if path.suffix.lower() in (META, COLLECTION):
        return _stores.Folder(path, stack)
    if head[257:262] == b"ustar" or head.startswith(_COMPRESSED):
        return _stores.Tar(path, stack, is_compressed=head[257:262] != b"ustar")
    if head.startswith(b"PK"):
        store = _stores.Zip(path, stack)
        is_sigmf = any(name.lower().endswith(META) for name in store.names())
        return store if is_sigmf else ArrayFile("NumPy .npz", npz_variables(store))
    return _plain_array_file(path, head, stack)


def _plain_array_file(path: Path, head: bytes, stack: ExitStack) -> ArrayFile:
    if head.startswith(b"\x93NUMPY"):
        return ArrayFile("NumPy .npy", npy_variables(path, stack))
    if any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        from ._hdf5 import hdf5_variables

        is_matlab = head.startswith(b"MATLAB")
        kind = "MATLAB v7.3" if is_matlab else "HDF5"
        return ArrayFile(kind, hdf5_variables(path, stack, is_matlab))
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return ArrayFile("MATLAB v5", matlab_variables(path, stack))
    if head.startswith(b"version https://git-lfs"):
        raise ValueError("this is a Git LFS pointer, not the recording: run git lfs pull")
    if head.startswith((b"# Created by Octave", b"Octave-1-")):
        raise ValueError("this is Octave's own format: save it with -v7")
    raise ValueError(
        "not a recording: expected SigMF, .npz, .npy, MATLAB v5 to v7.3, or HDF5, "
        f"but it begins with {head[:12]!r}"
    )
