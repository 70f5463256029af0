"""What the commands use beyond the public names."""

from ._formats import list_variables
from ._paths import recorded_files
from ._settings import ASSUMED, DATA, FILE, GIVEN, RADIO, describe
from .foreign import OPTION_NAMES, Layout, warn_of_likely_misreading
from .iq import stream_config
from .sigmf import extension

__all__ = [
    "ASSUMED",
    "DATA",
    "FILE",
    "GIVEN",
    "OPTION_NAMES",
    "RADIO",
    "Layout",
    "describe",
    "extension",
    "list_variables",
    "recorded_files",
    "stream_config",
    "warn_of_likely_misreading",
]
