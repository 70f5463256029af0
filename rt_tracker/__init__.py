"""A real-time beam tracker for base stations that sense with their own OFDM signal."""

from ._array import receive_weights, transmit_weights
from ._calibration import Calibration
from ._config import Config
from ._results import Fault, Measurement, Result, Slot, Status

__all__ = [
    "Calibration",
    "Config",
    "Fault",
    "Measurement",
    "Result",
    "Slot",
    "Status",
    "receive_weights",
    "transmit_weights",
]
