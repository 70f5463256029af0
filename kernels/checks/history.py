"""One look's echoes against those of the look before it, and against what the link reported.

The caller keeps a HISTORY for each series of looks that follow the same thing.
"""

import math

import numpy as np

from ..detect.detections import DETECTION, is_moving, is_point
from ..detect.sensor import Sensor
from ..radio.state import ANGLE_MISMATCH, vote
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline
from .oscillator import compare_rates

_SEEN = np.dtype([("time_s", "f8"), ("look", "f8"), ("offset", "f8"), ("echo", DETECTION)])
HISTORY = np.dtype(
    [
        ("latest", _SEEN),  # the strongest point of the last look
        ("earlier", _SEEN),  # and of one long enough ago for its range to have changed
        ("proposes", "?"),  # its last two points spoke for a frequency offset
        ("reported", "f8"),  # sin φ from the link, or NaN once it has been compared
        ("reported_s", "f8"),  # NaN for the time of the next look
    ],
    align=True,
)

_BURST_S, _SHORTEST_S, _LONGEST_S = 5e-3, 0.02, 0.5
_ACCELERATION_MPS2, _RATE_JITTER_MPS = 12.0, 3.0
_ANTENNA_M, _ALONE_M = 1.5, 8.0  # how far an antenna is from a lone echo, and what makes it lone
_FRESH_S = 0.25
_FADING = -1 / 96  # of the evidence, or chance would add up in a day
_MEMORY, _LEAST_REPORTS, _LEAST_SWEEP, _LEAST_SCALE = 0.9, 4.0, 0.05, 0.04


@helper
def compare_looks(
    sensor: Sensor, found: Record, history: Record, time_s: float, look: float
) -> None:
    """Find the remembered points again, learn from how they changed, and remember the new one."""
    latest, earlier, radio = history.latest, history.earlier, sensor.radio[0]
    has_leakage = sensor.blocks.frame[0].has_leakage
    age_s, turn = time_s - earlier.time_s, look - latest.look
    if _SHORTEST_S <= age_s < _LONGEST_S and not has_leakage and earlier.offset == radio.offset:
        k = _find_again(found, earlier.echo, age_s, sensor.scales.max_speed_mps)
        if k >= 0 and abs(found.items[k].sine - earlier.echo.sine) < sensor.scales.receive_beam:
            compare_rates(sensor, earlier.echo, found.items[k], age_s)
            history.proposes = radio.n_proposals > 0
        elif history.proposes and found.count:  # or hops along a body, each one way, would add up
            radio.n_proposals, history.proposes = 0, False
    is_turned = sensor.scales.steers and abs(turn) > 0.2 * sensor.scales.receive_beam
    if is_turned and abs(time_s - latest.time_s) < _BURST_S:
        k = _find_again(found, latest.echo, _BURST_S, sensor.scales.max_speed_mps)
        weight = _mirroring(latest.echo, found.items[k], turn) if k >= 0 else _FADING
        vote(radio, ANGLE_MISMATCH, max(weight, -radio.mirrored))  # it takes back only its own
        radio.mirrored = clamp(radio.mirrored + weight, 0.0, 1.0)
        radio.is_upright = radio.is_upright if weight == _FADING else weight < 0
    for it in found.items[: found.count]:
        if is_point(it):
            latest.time_s, latest.look, latest.offset, latest.echo = time_s, look, radio.offset, it
            if not 0 <= age_s < _SHORTEST_S:
                history.earlier = latest
            break


@inline
def _mirroring(before: Record, now: Record, turn: float) -> float:
    """Inverted chains can mirror angles about the look. A point then moves twice as far as it.

    Another part of a body may do so by chance, but is not as exactly the same in all else.
    """
    moved, error = now.sine - before.sine, math.hypot(now.sine_std, before.sine_std)
    range_error_m = math.hypot(now.range_std_m, before.range_std_m)
    is_same = abs(now.range_m - before.range_m) < 3 * range_error_m + abs(now.rate_mps) * _BURST_S
    is_same &= now.sine_spread == before.sine_spread == 0
    if is_same and abs(moved - 2 * turn) < min(3 * error + 0.03 * abs(turn), 0.15 * abs(turn)):
        return 1 / 3
    return -1 / 3 if abs(moved) < 0.3 * abs(turn) else _FADING


@helper
def _find_again(found: Record, before: Record, age_s: float, max_speed_mps: float) -> int:
    """The only detection that the earlier one can have become, or −1."""
    match, reach_mps = -1, _RATE_JITTER_MPS + _ACCELERATION_MPS2 * age_s
    for k in range(found.count):
        it = found.items[k]
        is_near = abs(it.range_m - before.range_m) < max_speed_mps * age_s + 4 * it.range_std_m
        if is_near and abs(it.rate_mps - before.rate_mps) < reach_mps:
            is_repeat = it.range_m == before.range_m  # the very same frame says nothing new
            if match >= 0 or is_repeat or not is_point(it):
                return -1
            match = k
    return match


@helper
def compare_report(
    sensor: Sensor, found: Record, history: Record, time_s: float, is_found: bool
) -> None:
    """A lone echo at the user's range should come from where the link found the user."""
    scales, radio = sensor.scales, sensor.radio[0]
    if math.isnan(history.reported_s):
        history.reported_s = time_s
    age_s, lone = abs(time_s - history.reported_s), -1
    for k in range(found.count):
        range_m = found.items[k].range_m
        if found.focus_from_m - _ALONE_M < range_m < found.focus_to_m + _ALONE_M:
            lone = k if lone == -1 else -2
    it = found.items[max(lone, 0)]
    if lone >= 0 and is_point(it) and found.focus_from_m <= it.range_m <= found.focus_to_m:
        reach_m = _ANTENNA_M + scales.max_speed_mps * age_s
        allowed = scales.transmit_beam + reach_m / it.range_m + 4 * it.sine_std
        # A static echo from elsewhere may be clutter in a sidelobe, beside a user who is hidden.
        is_user = is_found or is_moving(it.rate_mps, it.rate_std_mps**2) or not scales.steers
        is_scaled = may_be_scaled = False
        if is_found and reach_m < 4 * _ANTENNA_M:
            sine = _sine_when_reported(history, it, time_s, scales.max_speed_mps)
            may_be_scaled, is_scaled = _judge_scale(
                radio, sine - history.reported, history.reported
            )
        if is_scaled or abs(it.sine - history.reported) > allowed:
            vote(radio, ANGLE_MISMATCH, (1 / 4 if is_found else 1 / 8) * is_user)
        elif is_found and not may_be_scaled:
            vote(radio, ANGLE_MISMATCH, -1 / 4)
    if is_found or age_s > _FRESH_S:
        history.reported = math.nan


@inline
def _sine_when_reported(history: Record, it: Record, time_s: float, max_speed_mps: float) -> float:
    """Between the echo and its earlier self, if there is one from about that time."""
    before, step_s = history.earlier.echo, time_s - history.earlier.time_s
    share = (time_s - history.reported_s) / step_s
    moved_m = math.hypot(it.range_m - before.range_m, it.range_m * (it.sine - before.sine))
    is_same = step_s < _FRESH_S and moved_m < max_speed_mps * step_s
    return it.sine + share * (before.sine - it.sine) if is_same and 0 < share < 2 else it.sine


@inline
def _judge_scale(radio: Record, error: float, sine: float) -> tuple[bool, bool]:
    """Whether the errors may grow in step with sin φ, as with a wrong spacing; and whether they do.

    An antenna's place on its vehicle gives errors too, but no straight line through zero.
    """
    sums = radio.report_sums
    for i, term in enumerate((1.0, sine, error, sine**2, sine * error, error**2)):
        sums[i] = _MEMORY * sums[i] + term
    sweep, scale = sums[3] - sums[1] ** 2 / sums[0], sums[4] / sums[3]
    slope = (sums[4] - sums[1] * sums[2] / sums[0]) / sweep
    can_tell = sums[0] > _LEAST_REPORTS and sweep > _LEAST_SWEEP**2 * sums[0]
    may_be = scale * sums[4] > 0.85 * sums[5] and abs(scale) > _LEAST_SCALE
    return may_be, may_be and can_tell and abs(slope - scale) < 0.4 * abs(scale)
