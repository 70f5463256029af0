"""Compile kernels ahead of the first frame, and say so when it takes a while."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import event

from rt_kernels.runtime.cache import cache_root
from rt_kernels.runtime.jit import bind
from rt_kernels.runtime.pinning import pin

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Buffers = TypeVar("_Buffers", bound=tuple)


def compiled(kernel: _Function, *examples: Any) -> _Function:
    """`kernel`, ready for arguments like `examples`: from the disk cache, or compiled now."""
    with event.install_listener("numba:compile", _Announcer()):
        return bind(kernel, *examples)


def pinned(buffers: _Buffers) -> _Buffers:
    """`buffers` in the form that is quickest to pass to a kernel."""
    with event.install_listener("numba:compile", _Announcer()):
        return pin(buffers)


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@functools.cache
def _announce() -> None:
    later = "later starts are quick" if cache_root() else "set NUMBA_CACHE_DIR to keep them"
    print(f"rt-tracker: compiling kernels, for about a minute; {later}", file=sys.stderr)
