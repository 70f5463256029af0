"""Whatever is wrong with a file comes out as one ValueError that names it."""

import contextlib
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

# What the standard library's decoders raise on damaged input. Zip raises the last two.
_DECODING_ERRORS = (
    EOFError,
    lzma.LZMAError,
    struct.error,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    NotImplementedError,
    RuntimeError,
)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in every complaint. Odd values are for the tracker to flag, not NumPy."""
    try:
        with np.errstate(all="ignore"):
            yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (*_DECODING_ERRORS, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            raise
        raise ValueError(f"{path}: damaged or cut short: {error}") from None
