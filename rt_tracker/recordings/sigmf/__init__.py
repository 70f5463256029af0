"""SigMF: pairs, archives and Collections, read and written. Nothing here is public."""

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
