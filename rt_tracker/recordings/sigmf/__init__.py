"""SigMF: pairs, archives and Collections, read and written. Nothing here is public.

The `sigmf` package validates what we write. It does not read for us: as of 1.14 it takes a later
capture's `core:header_bytes` for samples, holds a compressed archive whole in memory, and rounds
time stamps to microseconds, too coarse to count lost samples. Its archives put the data first, so
one that is cut short loses its metadata.
"""

from . import _extension as extension
from ._files import COLLECTION, META, entry_of_archive
from ._source import open_sigmf
from ._writer import PairWriter, write_archive

__all__ = [
    "COLLECTION",
    "META",
    "PairWriter",
    "entry_of_archive",
    "extension",
    "open_sigmf",
    "write_archive",
]
