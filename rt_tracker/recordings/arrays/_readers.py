"""Choose an array file's reader by the bytes that it begins with."""

import gzip
import io
import re
from contextlib import ExitStack
from pathlib import Path
from typing import IO, NamedTuple

from .. import _limits
from ._matlab import matlab4_variables, matlab_variables
from ._numpy import npy_variable
from ._octave import octave_variables
from ._variables import Variable

_HEAD_BYTES = 8192
_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)  # it may follow a user block, as in MATLAB v7.3
_OCTAVE = re.compile(rb"Octave-1-L|(?:[#%].*\n)*[#%] name: .*\n[#%] type: ")
_MATLAB4 = re.compile(rb"(?s)[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]")
_REFUSALS = {
    rb"version https://git-lfs": "this is a Git LFS pointer, not the recording: run git lfs pull",
    rb"(\s+-?\d\.\d{7,}e[+-]\d+)": "save -ascii drops names, axes and imaginary parts: use -v7",
}


class ArrayFile(NamedTuple):
    format: str
    variables: list[Variable]


def read_array_file(path: Path, stack: ExitStack) -> ArrayFile:
    file: IO[bytes] = stack.enter_context(path.open("rb"))
    if is_packed := file.read(2) == b"\x1f\x8b":  # gzip, as by Octave's `save -zip`
        with gzip.open(path) as packed:
            file = io.BytesIO(_whole(packed))
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if head.startswith(b"\x93NUMPY"):
        return ArrayFile("NumPy .npy", [npy_variable("samples", file, size)])
    if any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS):
        from ._hdf5 import hdf5_variables

        if is_packed:
            raise ValueError("this is HDF5 inside gzip: unpack it first")
        is_matlab = head.startswith(b"MATLAB")
        kind = "MATLAB v7.3" if is_matlab else "HDF5"
        return ArrayFile(kind, hdf5_variables(path, stack, is_matlab))
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return ArrayFile("MATLAB v5", matlab_variables(file, size))
    if _MATLAB4.match(head):
        return ArrayFile("MATLAB v4", matlab4_variables(_whole(file)))
    if _OCTAVE.match(head):
        return ArrayFile("Octave", octave_variables(_whole(file)))
    for start, refusal in _REFUSALS.items():
        if re.match(start, head):
            raise ValueError(refusal)
    raise ValueError(
        "not a recording: expected SigMF, .npz, .npy, MATLAB, Octave or HDF5, "
        f"but it begins with {head[:12]!r}. If it is raw IQ, give --config a file with a "
        "[waveform] table"
    )


def _whole(file: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    while block := file.read(2**24):
        content.write(block)
        _limits.at_most("bytes to read in one piece", content.tell(), _limits.MAX_LOADED_BYTES)
    return content.getvalue()
