"""Choose an array file's reader by the bytes that it begins with."""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ._matlab import matlab_variables
from ._numpy import npy_variables
from ._variables import Variable

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)  # it may follow a user block, as in MATLAB v7.3


class ArrayFile(NamedTuple):
    format: str
    variables: list[Variable]


def read_array_file(path: Path, head: bytes, stack: ExitStack) -> ArrayFile:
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
