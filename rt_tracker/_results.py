"""The immutable values that the tracker hands out."""

from enum import StrEnum
from typing import NamedTuple


class Status(StrEnum):
    """Where a user's track is in its life cycle."""

    ACQUIRING = "acquiring"  # no echo yet, or one that may well not be the user's
    TRACKING = "tracking"  # found in this frame, with good reason to think that it is the user
    COASTING = "coasting"  # found earlier; the beam follows the prediction
    LOST = "lost"  # not found for `lost_after_s`: its slot is free, and the beam needs realigning


class Fault(StrEnum):
    """Why a frame could not update a track."""

    NOT_FINITE = "not_finite"  # NaN on a used resource element, or a symbol that is not finite
    HUGE = "huge"  # infinite samples, values that overflow, or a spike that drowns the frame
    SILENT = "silent"  # all zeros, or no resource element used
    BAD_TIME = "bad_time"  # a time stamp that repeats, runs backward or is not finite
    UNKNOWN_USER = "unknown_user"
    SHED = "shed"  # the deadline passed under `overrun_policy="shed"`


class Slot(NamedTuple):
    """One frame's turn on the air. A caller can build one from the first three fields."""

    user_id: int  # the user who is sensed
    time_s: float
    look_angle_rad: float
    served_user_ids: tuple[int, ...] = ()  # who shares the slot, the sensed user first
    served_angles_rad: tuple[float, ...] = ()
    is_search: bool = False  # an idle slot spent on this user, beside the regular ones


class Measurement(NamedTuple):
    """What one frame says. The estimates are NaN unless `detected`."""

    detected: bool
    angle_rad: float
    range_m: float
    range_rate_mps: float
    snr_db: float  # per sample, after both arrays
    angle_std_rad: float
    range_std_m: float
    range_rate_std_mps: float
    clipped: bool
    fault: Fault | None


class Result(NamedTuple):
    """A measurement, and what the tracker made of it."""

    user_id: int
    time_s: float
    status: Status
    detected: bool
    angle_rad: float
    range_m: float
    range_rate_mps: float
    snr_db: float
    angle_std_rad: float
    range_std_m: float
    range_rate_std_mps: float
    next_angle_rad: float  # predicted for one refresh period after `time_s`
    clipped: bool
    fault: Fault | None
    latency_s: float
    deadline_missed: bool


class Track(NamedTuple):
    """The filtered state of a user's centre. What is not known is NaN."""

    user_id: int
    time_s: float
    status: Status  # after its latest frame
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    x_std_m: float
    y_std_m: float
    vx_std_mps: float
    vy_std_mps: float
    heading_rad: float  # from +y toward +x, like an angle; known once it has moved
    length_m: float  # 0 for a point
    width_m: float
    range_m: float  # these two are known with one chain, too
    range_rate_mps: float
