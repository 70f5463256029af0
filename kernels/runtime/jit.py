"""How kernels are compiled, and the names of their array types."""

import contextlib
import functools
import math
import pickle
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from .cache import claim, discard_kernel_cache, kernel_cache
from .linking import HelperCompiler, KernelCompiler, linked_as, without_literals

Complex64 = NDArray[np.complex64]
Complex = NDArray[np.complex128]
Float32 = NDArray[np.float32]
Float = NDArray[np.float64]
Samples = NDArray[Any]  # complex64, or int16 with a last axis of (I, Q)
Records = NDArray[Any]  # a structured array
Record = Any  # one of its elements

_CACHE_LINE = 64
_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",  # dividing by zero gives inf or NaN, and never raises
    "fastmath": {"contract"},  # fused multiply-add only: full fastmath drops NaN checks
    "_nrt": False,  # no runtime: code that would allocate does not compile
    "no_cfunc_wrapper": True,
}
_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


def kernel(function: _Function) -> _Function:
    """A function that Python can call."""
    return linked_as(
        numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function), helper(function)
    )


def helper(function: _Function) -> _Function:
    """A function that only kernels call."""
    return without_literals(numba.njit(**_HELPER_OPTIONS)(function))


def inline(function: _Function) -> _Function:
    """A helper that is always inlined, so that vectors stay in registers."""
    return without_literals(numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def bind(function: _Function, *examples: Any) -> _Function:
    """A kernel compiled for arguments like `examples`, without Numba's dispatch on each call.

    Typing a tuple of buffers costs more than most kernels do. What is returned checks nothing:
    its arguments must have the examples' element types, and be C-contiguous.
    """
    if numba.config.DISABLE_JIT:
        raise RuntimeError(
            "rt-tracker's kernels use vector instructions that only the compiler has: "
            "unset NUMBA_DISABLE_JIT"
        )
    dispatcher: Any = function
    signature = tuple(map(numba.typeof, examples))
    if signature in dispatcher.overloads:
        return dispatcher.compile(signature)
    with claim(dispatcher.__module__, dispatcher.__name__, waits=True):
        return _compile(dispatcher, signature)


def precompile(function: Any, *examples: Any) -> None:
    """Put such a kernel in the disk cache, unless another process is at it."""
    with claim(function.__module__, function.__name__, waits=False) as is_ours:
        if is_ours:
            _compile(function, tuple(map(numba.typeof, examples)))


def _compile(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    _keep_on_disk(dispatcher)
    try:
        return dispatcher.compile(signature)
    except (EOFError, pickle.UnpicklingError):  # a power cut has left the cache half written
        discard_kernel_cache()
        return dispatcher.compile(signature)


@functools.cache
def _keep_on_disk(dispatcher: Any) -> None:
    """Only now, so that importing makes no folder."""
    if folder := kernel_cache(dispatcher.__module__):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        with contextlib.suppress(RuntimeError):
            dispatcher.enable_caching()
        numba.config.CACHE_DIR = usual


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, with their pages already touched."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.full(size + _CACHE_LINE, 0, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
