"""HDF5, and the layouts that MATLAB v7.3 and Octave give it, in which the axes are reversed."""

import contextlib
import os
import pickle
import subprocess
import sys
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from .. import _limits
from . import _hdf5_worker
from ._variables import Index, Variable, check_loadable, in_memory, octave_range, unusable


def hdf5_variables(path: Path, stack: contextlib.ExitStack, is_matlab: bool) -> list[Variable]:
    """Datasets and attributes, named by their paths."""
    worker = _Worker(path)
    stack.callback(worker.close)
    entries = worker.ask("list", is_matlab, _limits.MAX_MEMBERS + 1)
    _limits.at_most("variables", len(entries), _limits.MAX_MEMBERS)
    return [_variable(worker, name, *entry) for name, entry in entries]


class _Worker:
    """Our end of the process that holds the file. Only its own plain values are unpickled."""

    def __init__(self, path: Path) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", _hdf5_worker.__file__, path.absolute()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
        self.close = weakref.finalize(self, _end, self._process)

    def ask(self, *request: Any) -> Any:
        try:
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()
            reply = pickle.load(self._process.stdout)
        except BaseException as error:
            self.close()  # or the next request would get this one's answer
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise EOFError("the HDF5 library crashed or hung on it") from None
            raise
        if isinstance(reply, str):
            raise EOFError(reply)
        return reply


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:  # closes the pipes, and waits
        pass


def _variable(worker: _Worker, name: str, kind: str, *details: Any) -> Variable:
    if kind == "range":
        return octave_range(name, details)
    if kind != "array":
        return in_memory(name, *details) if kind == "value" else unusable(name, *details)
    path, shape, dtype, chunk_shape, is_reversed = details

    def read(index: Index) -> np.ndarray:
        check_loadable(name, chunk_shape, dtype)
        part = worker.ask("read", path, index[::-1] if is_reversed else index)
        return part.T if is_reversed else part

    return Variable(name, shape, dtype, read, drops_trailing_axes=is_reversed)
