"""Where compiled code and FFTW wisdom are kept between runs."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba

if sys.platform != "win32":
    import fcntl

from .simd import LANES

_PACKAGE = __name__.partition(".")[0]
_SENSING = ("radio", "frame", "angle", "detect", "checks")


@functools.cache
def cache_root() -> Path | None:
    """The first folder that can be written, or None: then every start compiles."""
    for folder in _candidates():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Numba's cache holds pickles, so a folder that somebody else owns is not trusted.
            if hasattr(os, "geteuid") and folder.lstat().st_uid != os.geteuid():
                continue
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def kernel_cache(module: str) -> Path | None:
    """The folder for a module's kernels, named by all of the source that they can call.

    Numba itself misses edits to callees in other files. Sensing calls no tracking, so it stays
    compiled while tracking is edited, and so do the kernels of other packages.
    """
    package, _, rest = module.partition(".")
    calls_all = package == _PACKAGE and rest.partition(".")[0] not in _SENSING
    root = cache_root()
    return root and root / f"kernels-{_digest(calls_all)}"


def discard_kernel_cache() -> None:
    """Remove the compiled code of this source."""
    if root := cache_root():
        for calls_all in (False, True):
            for path in (root / f"kernels-{_digest(calls_all)}").rglob("*.nb[ic]"):
                path.unlink(missing_ok=True)


@contextlib.contextmanager
def claim(module: str, name: str, waits: bool) -> Iterator[bool]:
    """Be the one process that compiles a kernel. Unless it `waits`, it may be told False."""
    folder = kernel_cache(module)
    with contextlib.ExitStack() as stack:
        is_ours = True
        if folder and sys.platform != "win32":
            try:
                folder.mkdir(exist_ok=True)
                lock = stack.enter_context((folder / f"{name}.lock").open("a"))
                fcntl.flock(lock, fcntl.LOCK_EX | (0 if waits else fcntl.LOCK_NB))
            except OSError as error:  # where there are no locks, each compiles for itself
                is_ours = not isinstance(error, BlockingIOError)
        yield is_ours


@functools.cache
def _digest(of_all: bool) -> str:
    digest = hashlib.sha256(
        f"{numba.__version__} {numba.config.BOUNDSCHECK} {numba.config.OPT} {LANES}".encode()
    )
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        if of_all or source.parent.name in ("runtime", *_SENSING):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _candidates() -> Iterator[Path]:
    home_cache = os.path.expanduser("~/.cache")
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), home_cache):
        if parent and not parent.startswith("~"):
            yield Path(parent, "rt-tracker")
    try:
        yield Path(tempfile.gettempdir(), f"rt-tracker-{getattr(os, 'geteuid', str)()}")
    except OSError:
        return
