"""One recorded frame, and what is known about it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._results import Slot

Samples = NDArray[np.complex64]
Alignment = tuple[float, float | None]  # angle_rad and range_m, as `Tracker.add_user` takes them


class Truth(NamedTuple):
    """Where the sensed user really is. NaN stands for a value that is not known."""

    angle_rad: float
    range_m: float
    range_rate_mps: float


class BeamReport(NamedTuple):
    """The arguments of one `Tracker.report_beam`."""

    user_id: int
    time_s: float  # when the link measured the angle, which may be well before it arrived
    angle_rad: float


class Frame(NamedTuple):
    """The arguments of one `Tracker.process`. The arrays stay valid after later frames."""

    slot: Slot
    samples: Samples  # [chain, symbol, subcarrier]; an integer's full scale reads as 1
    symbols: Samples  # [symbol, subcarrier]
    truth: Truth | None = None
    alignment: Alignment | None = None  # set if the user was added just before this frame
    clipped: bool = False  # the radio delivered integers, and a used one is at full scale
    range_std_m: float | None = None  # of the alignment's range
    reports: tuple[BeamReport, ...] = ()  # those that arrived since this user's last frame
    weights: NDArray[np.complex128] | None = None  # [n_rx, n_rf], if the radio said what it applied
    departed: tuple[int, ...] = ()  # the users who were removed since the frame before
