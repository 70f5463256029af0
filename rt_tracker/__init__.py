"""A real-time beam tracker for base stations that sense with their own OFDM signal."""

from ._array import receive_weights, transmit_weights
from ._calibration import Calibration
from ._config import Config
from ._estimator import Estimator
from ._health import Health, Impairment
from ._realtime import RealtimeReport, enter_realtime
from ._receiver import frame_buffers
from ._results import Fault, Measurement, Result, Slot, Status, Track
from ._stats import Stats
from ._tracker import Tracker

__version__ = "0.2.0"
__all__ = [
    "Calibration",
    "Config",
    "Estimator",
    "Fault",
    "Health",
    "Impairment",
    "Measurement",
    "RealtimeReport",
    "Result",
    "Slot",
    "Stats",
    "Status",
    "Track",
    "Tracker",
    "enter_realtime",
    "frame_buffers",
    "receive_weights",
    "transmit_weights",
]
