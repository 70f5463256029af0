"""The OFDM front end: from a radio's time-domain samples to the tracker's frames."""

from .._waveform import Waveform
from ._front_end import FrontEnd, Health, ReceivedFrame

__all__ = ["FrontEnd", "Health", "ReceivedFrame", "Waveform"]
