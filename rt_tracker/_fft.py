"""The only module that uses pyFFTW: planning, and the wisdom that makes it quick."""

import contextlib
import hashlib
import json
import os
import threading
from collections.abc import Callable
from pathlib import Path

import pyfftw

from rt_kernels.runtime.cache import cache_root
from rt_kernels.runtime.jit import Complex64

_PLANNING_LIMIT_S = 2.0
_planning = threading.Lock()

if hasattr(os, "register_at_fork"):  # a child must not inherit a planner at work
    os.register_at_fork(
        before=_planning.acquire,
        after_in_parent=_planning.release,
        after_in_child=_planning.release,
    )


def plan_transform(rows: Complex64, out: Complex64) -> Callable[[], None]:
    """A call that sets out[k] = Σ rows[m]·exp(+j2πmk/n) along the last axis. `rows` is kept."""
    return _plan(rows, out, (rows.ndim - 1,), "FFTW_BACKWARD")


def plan_demodulation(windows: Complex64, out: Complex64) -> Callable[[], None]:
    """A call that sets out[k] = Σ windows[i]·exp(−j2πik/n) along the last axis."""
    return _plan(windows, out, (windows.ndim - 1,), "FFTW_FORWARD")


def _plan(
    rows: Complex64, out: Complex64, axes: tuple[int, ...], direction: str
) -> Callable[[], None]:
    with _planning:
        known = _load_wisdom()
        plan = pyfftw.FFTW(
            rows,
            out,
            axes=axes,
            direction=direction,
            flags=("FFTW_MEASURE",),
            planning_timelimit=_PLANNING_LIMIT_S,
        )
        if _wisdom() != known:
            _save_wisdom()
    rows[...] = 0  # planning wrote to them
    return plan.execute


def _wisdom() -> list[str]:
    """Sorted, since FFTW lists the same plans in any order."""
    return sorted(b"".join(pyfftw.export_wisdom()).decode().splitlines())


def _wisdom_path() -> Path | None:
    root = cache_root()
    return root / f"wisdom-{pyfftw.__version__}.json" if root else None


def _digest(texts: list[str]) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def _load_wisdom() -> list[str]:
    """Import the stored wisdom unless it is damaged, and return what it holds."""
    path = _wisdom_path()
    with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
        digest, texts = json.loads(path.read_bytes()) if path else (None, [])
        if digest == _digest(texts):
            pyfftw.import_wisdom([text.encode() for text in texts])
            return sorted("".join(texts).splitlines())
    return []


def _save_wisdom() -> None:
    if path := _wisdom_path():
        texts = [text.decode() for text in pyfftw.export_wisdom()]
        temporary = path.with_suffix(f".{os.getpid()}.tmp")
        with contextlib.suppress(OSError):
            temporary.write_text(json.dumps([_digest(texts), texts]))
            temporary.replace(path)
