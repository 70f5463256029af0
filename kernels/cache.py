"""Where compiled code and FFTW wisdom are kept between runs."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba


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


@functools.cache
def kernel_cache() -> Path | None:
    """A folder for this exact source, since Numba misses edits to callees in other files."""
    root = cache_root()
    if root is None:
        return None
    digest = hashlib.sha256(
        f"{numba.__version__} {numba.config.BOUNDSCHECK} {numba.config.OPT}".encode()
    )
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return root / f"kernels-{digest.hexdigest()[:16]}"


def discard_kernel_cache() -> None:
    """Remove the compiled code of this source."""
    if folder := kernel_cache():
        for path in folder.rglob("*.nb[ic]"):
            path.unlink(missing_ok=True)


def _candidates() -> Iterator[Path]:
    home_cache = os.path.expanduser("~/.cache")
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), home_cache):
        if parent and not parent.startswith("~"):
            yield Path(parent, "rt-tracker")
    try:
        yield Path(tempfile.gettempdir(), f"rt-tracker-{getattr(os, 'geteuid', str)()}")
    except OSError:
        return
