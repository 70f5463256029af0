"""Where an echo may be when it is not in the gate: too fast, too far, or mirrored."""

import math

from ..detect.range_doppler import range_profile
from ..detect.sensor import Sensor, map_scale, range_of
from ..radio.state import BEYOND_MAX_RANGE, BEYOND_MAX_SPEED, SWAPPED_IQ, vote
from ..runtime.arithmetic import phase_of, squared
from ..runtime.jit import Complex64, Record, helper
from ..runtime.rows import censored_mean

_SIGMAS = 6.0
_SIDELOBES = 1e-5  # of the strongest echo: a weaker peak may be one of its own
_NEAR_M, _FOLLOWS_M = 3.0, 15.0  # around the focus; and past it, for a user who drove on
_MOVING_MPS = 0.3


@helper
def check_limits(sensor: Sensor, gate: Record) -> None:
    """Look over all ranges and Dopplers of a whole map, in which the user was not found."""
    scales, radio, n_fft = sensor.scales, sensor.radio[0], sensor.map.n_fft
    power, turn = sensor.blocks.rows[0], sensor.blocks.rows[1]
    range_profile(sensor.map, map_scale(sensor), power, turn)
    n_blocks, n_chains, _ = sensor.map.spectrum.shape
    floor, looks, strongest = censored_mean(power), n_blocks * n_chains, 0.0
    for k in range(n_fft):
        strongest = max(strongest, power[k].real)
    least = floor * (1 + _SIGMAS / math.sqrt(n_blocks) + 2 * _SIGMAS / n_blocks)  # chains may agree
    whole_m, has_focus = n_fft * scales.range_bin_m, math.isfinite(gate.focus_to_m)
    near_m = max(gate.focus_from_m - _NEAR_M, gate.min_range_m) if has_focus else gate.min_range_m
    far_m = min(gate.focus_to_m + _NEAR_M, gate.max_range_m) if has_focus else gate.max_range_m
    last_m = (
        min(gate.focus_to_m + _FOLLOWS_M, whole_m - _NEAR_M) if has_focus else whole_m - _NEAR_M
    )
    mps = scales.mps_per_radian / sensor.blocks.length
    is_fast = is_far = is_mirrored = False
    for k in range(n_fft):
        peak = power[k].real
        if not peak > least or peak < max(power[k - 1].real, power[k + 1].real):
            continue
        if peak < _SIDELOBES * strongest and not _stands_out(power, k):
            continue
        range_m = range_of(sensor, 2 * math.pi * k / n_fft) % whole_m
        error_mps = mps * math.sqrt(floor * peak / (looks * squared(turn[k])))
        speed_mps = abs(phase_of(turn[k])) * mps - 4 * error_mps if n_blocks > 1 else 0.0
        is_mover = speed_mps > _MOVING_MPS
        is_fast |= speed_mps > scales.max_speed_mps and near_m <= range_m <= far_m
        if is_mover or not (gate.count or has_focus):
            is_far |= far_m >= scales.max_range_m and far_m < range_m < last_m
        could_be_user = speed_mps <= scales.max_speed_mps and (is_mover or not gate.count)
        if has_focus and could_be_user and not radio.has_tracked:
            is_mirrored |= near_m <= whole_m - range_m <= far_m and not near_m <= range_m <= far_m
    for it in gate.items[: gate.count]:  # the user may be there, as the near end of a long body
        is_far &= not (abs(it.rate_mps) > _MOVING_MPS + 4 * it.rate_std_mps and it.range_m > near_m)
    vote(radio, BEYOND_MAX_SPEED, 1 / 3 if is_fast else -1 / 48)
    vote(radio, BEYOND_MAX_RANGE, 1 / 3 if is_far else -1 / 48)
    vote(radio, SWAPPED_IQ, 1 / 6 if is_mirrored else -1 / 96)


@helper
def _stands_out(power: Complex64, k: int) -> bool:
    """Whether a peak is more than a ripple on a stronger echo's skirt."""
    return power[k].real > 4 * max(power[k - 3].real, power[min(k + 3, power.size - 1)].real)
