"""Where to look for a user's echo, and the form in which a track takes it."""

import math
from typing import NamedTuple

from ..detect.echoes import Echo, Gate, Sensor, Survey, peak_snr, rate_per_row_mps
from ..detect.estimation import angle_of
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper
from . import imm
from .tracks import PRIOR, Book, line_of_sight, position

POSITION_FLOOR_M, RATE_FLOOR_MPS = 0.004, 0.04  # no real echo is steadier
UNMEASURED = 1e6  # the variance of what a frame cannot measure at all
GATE_MARGIN_M = 0.5
_GATE_SIGMAS = 3.5
_HINT_REACH_M = 10.0


class Frame(NamedTuple):
    """The frame at hand."""

    row: int
    time_s: float
    step_s: float  # since the user's last echo
    look: float  # the sine from which offsets count
    beam: float  # the sine of the transmit beam
    gate: Gate
    survey: Survey


@helper
def gate_for(book: Book, track: Record, time_s: float, step_s: float) -> Gate:
    """Every range that the user can have reached. With the IMM, `beliefs[PRIOR]` must be set."""
    rules = book.rules
    centre_m, reach_m = 0.0, math.inf
    if track.is_located and rules.uses_imm:
        sine, cosine, centre_m = line_of_sight(*position(rules, track, time_s))
        _, variance = imm.mode_moments(book.beliefs[PRIOR], imm.JUMP, 0, sine, cosine)
        _, sideways = imm.mode_moments(book.beliefs[PRIOR], imm.JUMP, 0, cosine, -sine)
        reach_m = _GATE_SIGMAS * math.sqrt(variance) + 4.5 * sideways / centre_m + GATE_MARGIN_M
    elif track.is_located:
        _, _, centre_m = line_of_sight(*position(rules, track, track.seen_s))
        reach_m = rules.max_speed_mps * step_s + GATE_MARGIN_M
    elif not math.isnan(track.hint_range_m):
        centre_m, reach_m = track.hint_range_m, _HINT_REACH_M + rules.max_speed_mps * step_s
    return Gate(
        clamp(centre_m - reach_m, rules.min_range_m, rules.max_range_m),
        clamp(centre_m + reach_m, rules.min_range_m, rules.max_range_m),
        -rules.max_speed_mps,
        rules.max_speed_mps,
    )


@helper
def observation(echo: Echo, look: float) -> imm.Observation:
    """An echo as the IMM takes it. What the array model leaves unexplained disturbs all of it."""
    angle_rad, angle_std_rad = angle_of(echo, look)
    range_m = max(echo.range_m, 0.05)
    return imm.Observation(
        math.sin(angle_rad),
        math.cos(angle_rad),
        range_m,
        echo.rate_mps,
        min(echo.doubt * echo.range_std_m**2, UNMEASURED) + POSITION_FLOOR_M**2,
        (range_m * angle_std_rad) ** 2 + POSITION_FLOOR_M**2,
        min(echo.doubt * echo.rate_std_mps**2, UNMEASURED) + RATE_FLOOR_MPS**2,
    )


@helper
def peak_quality(sensor: Sensor, survey: Survey, peak: Record) -> tuple[float, float]:
    """Roughly, a peak's SNR over the frame and the variance of its range rate."""
    snr = peak_snr(sensor, survey, peak)
    return snr, rate_per_row_mps(sensor) ** 2 / snr + RATE_FLOOR_MPS**2
