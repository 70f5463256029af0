"""Other people's conventions, whatever the format: named, undone and noticed. Nothing is public."""

from ._corrections import Corrections
from ._diagnostics import warn_of_likely_misreading
from ._layout import NO_SYMBOLS, OPTION_NAMES, Layout

__all__ = ["NO_SYMBOLS", "OPTION_NAMES", "Corrections", "Layout", "warn_of_likely_misreading"]
