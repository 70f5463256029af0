"""The oscillator of a radio with no leakage to go by.

One frame cannot tell a frequency offset from a Doppler. But an echo's range changes as its true
rate says, so from frame to frame any echo is a reference, whether it is clutter or a user.
"""

import math

from ..detect.detections import is_moving
from ..detect.sensor import Sensor, delay_of
from ..frame.phase import (
    TELLING_PHASE,
    doppler_of,
    follow_echo,
    is_oscillator,
    loudest_chain,
    phase_variance,
)
from ..frame.samples import Grid
from ..radio.state import FREQUENCY_OFFSET, PHASE_NOISE, is_active, vote
from ..runtime.jit import Record, helper

_AGREEING = 5  # pairs of frames in a row
_JERK_MPS = 0.1  # between the mean of two rates and the mean rate, in a manoeuvre
_LEAST_OFFSET_MPS = 0.25
_WALK = 18.0  # a random walk's variance of slope, times N², over its variance about that slope


@helper
def check_phase(grid: Grid, sensor: Sensor, it: Record) -> None:
    """See whether a point's phase wanders within the frame, and learn what that does to rates."""
    blocks, radio, frame = sensor.blocks, sensor.radio[0], sensor.blocks.frame[0]
    delay, doppler = delay_of(sensor, it.range_m), it.rate_mps / sensor.scales.mps_per_radian
    loudest = loudest_chain(blocks, len(blocks.channel) // 2, delay, 0)
    noise, phasors = follow_echo(grid, blocks, sensor.band, loudest, delay), blocks.amplitudes
    doppler += radio.offset * frame.is_turned
    variance = min(phase_variance(phasors, doppler), phase_variance(phasors, doppler_of(phasors)))
    wanders = is_oscillator(variance, noise) and variance > TELLING_PHASE and phasors.size >= 8
    vote(radio, PHASE_NOISE, 1 / 4 if wanders else -1 / 4)
    wander = _WALK * max(variance - noise, 0.0) / phasors.size**2
    is_new = radio.wander == 0
    radio.wander += (1.0 if is_new else 0.2) * (wander - radio.wander)
    radio.wander *= is_active(radio, PHASE_NOISE)


@helper
def compare_rates(sensor: Sensor, before: Record, now: Record, step_s: float) -> None:
    """One point in two frames: learn an offset, once its rates keep missing its change of range."""
    radio, mps_per_radian = sensor.radio[0], sensor.scales.mps_per_radian
    excess = 0.5 * (before.rate_mps + now.rate_mps) - (now.range_m - before.range_m) / step_s
    variance = (before.range_std_m**2 + now.range_std_m**2) / step_s**2 + _JERK_MPS**2
    variance += (0.25 * (now.rate_mps - before.rate_mps)) ** 2  # the rate may have changed at once
    error = math.sqrt(variance + 0.25 * (before.rate_std_mps**2 + now.rate_std_mps**2))
    is_standing = not is_moving(now.rate_mps, now.rate_std_mps**2) and now.rate_std_mps < _JERK_MPS
    if is_standing or abs(excess) < 3 * error + _LEAST_OFFSET_MPS:
        radio.n_proposals = 0
        if is_active(radio, FREQUENCY_OFFSET):
            radio.offset += 0.1 * excess / mps_per_radian * (abs(excess) < 3 * error)
        return
    agrees = abs(excess - radio.proposed_mps) < 3 * error + 0.1 * abs(excess)
    radio.n_proposals = radio.n_proposals * agrees + 1
    radio.proposed_mps += (excess - radio.proposed_mps) / radio.n_proposals
    if radio.n_proposals == _AGREEING:
        radio.offset, radio.n_proposals = radio.offset + radio.proposed_mps / mps_per_radian, 0
        is_offset = abs(radio.offset * mps_per_radian) > _LEAST_OFFSET_MPS
        radio.offset *= is_offset
        vote(radio, FREQUENCY_OFFSET, 1.0 if is_offset else -1.0)
