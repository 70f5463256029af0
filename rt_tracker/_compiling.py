"""Compile kernels ahead of the first frame, on two cores where there are two, and say so."""

import contextlib
import functools
import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import event

from rt_kernels.runtime.cache import cache_root
from rt_kernels.runtime.jit import bind, precompile
from rt_kernels.runtime.pinning import pin

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Buffers = TypeVar("_Buffers", bound=tuple)

# One compilation serves every configuration, so the assistant takes one that is quick to plan.
_ASSISTANT = (
    "import rt_tracker as rt, rt_tracker._compiling as it;"
    "it.assist(lambda: rt.{}(rt.Config(n_symbols=4, n_subcarriers=32)))"
)
_wanted: list[tuple[Any, ...]] | None = None  # in an assistant, the kernels and their examples


def compiled(kernel: _Function, *examples: Any) -> _Function:
    """`kernel`, ready for arguments like `examples`: from the disk cache, or compiled now."""
    if _wanted is not None:
        _wanted.append((kernel, *examples))
        return cast(_Function, lambda *_: 0)
    with event.install_listener("numba:compile", _OnCompile(_announce)):
        return bind(kernel, *examples)


def pinned(buffers: _Buffers) -> _Buffers:
    """`buffers` in the form that is quickest to pass to a kernel."""
    with event.install_listener("numba:compile", _OnCompile(_announce)):
        return pin(buffers)


@contextlib.contextmanager
def building(class_name: str) -> Iterator[None]:
    """Around a constructor. If it must compile, another process starts from its last kernel."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def hurry() -> None:
            if gc.isenabled():  # the compiler makes millions of objects, and keeps most of them
                gc.disable()
                stack.callback(gc.enable)
                stack.callback(gc.collect, 1)  # now, or it would fall on an early frame
            if _wanted is None and _has_use_for_an_assistant():
                with contextlib.suppress(OSError):
                    stack.callback(stack.enter_context(_start_assistant(class_name)).kill)

        with event.install_listener("numba:compile", _OnCompile(hurry)):
            yield


def assist(build: Callable[[], object]) -> None:
    """Fill the disk cache with the kernels that `build` asks for, the last one first."""
    global _wanted
    _wanted = []
    gc.disable()
    build()
    for kernel, *examples in reversed(_wanted):
        precompile(kernel, *examples)


def _has_use_for_an_assistant() -> bool:
    """In a program that embeds the interpreter, `sys.executable` may be that program."""
    is_python = Path(sys.executable or "").name.startswith("python") and not hasattr(sys, "frozen")
    has_two_cores = hasattr(os, "sched_getaffinity") and len(os.sched_getaffinity(0)) > 1
    return is_python and has_two_cores and cache_root() is not None


def _start_assistant(class_name: str) -> subprocess.Popen[bytes]:
    """Whatever it fails to do, this process does itself."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _ASSISTANT.format(class_name)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


class _OnCompile(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: Any) -> None:
        self._action()

    def on_end(self, _: Any) -> None:
        pass


@functools.cache
def _announce() -> None:
    later = "later starts are quick" if cache_root() else "set NUMBA_CACHE_DIR to keep them"
    print(f"rt-tracker: compiling kernels, for up to a minute; {later}", file=sys.stderr)
