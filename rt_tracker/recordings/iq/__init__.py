"""Time-domain samples, bare or in SigMF, read through the front end. Nothing here is public."""

from ._open import RAW_OPTIONS, open_raw_iq
from ._settings import stream_config

__all__ = ["RAW_OPTIONS", "open_raw_iq", "stream_config"]
