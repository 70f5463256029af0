"""After a frame has been used: weigh what it says of the radio, and choose what to examine.

Checks that read the samples again take some microseconds, so a tracker takes them in turn, on
one frame in a few. One that finds something is repeated on every frame until it is settled.
"""

import math

from ..detect.detections import FIT_BAD, FIT_GOOD, is_point
from ..detect.sensor import Sensor, delay_of
from ..frame.samples import Grid
from ..radio.state import (
    AMBIGUOUS_RANGE,
    ARRAY_MISFIT,
    BEYOND_MAX_RANGE,
    BEYOND_MAX_SPEED,
    CLIPPING,
    N_IMPAIRMENTS,
    PHASE_NOISE,
    SUBCARRIER_ORDER,
    SWAPPED_IQ,
    WRONG_SYMBOLS,
    vote,
)
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Complex64, Record, Records, Samples, inline, kernel
from .clipping import prepare_waves
from .history import compare_looks, compare_report
from .limits import check_limits
from .oscillator import check_phase
from .wiring import check_order, check_symbols

# The checks that are due, in the bits above the impairments'.
CHECK_CLIPPING, _PHASE, _ORDER, _SYMBOLS, _LIMITS = (1 << N_IMPAIRMENTS + i for i in range(5))

_ROUND = 23  # frames; a prime, so that no check always falls on the same user
_AT_ONCE = 4  # misses in a row that are each examined, after the first


@kernel
def review_frame(
    sensor: Sensor,
    lists: Records,
    histories: Records,
    index: int,
    time_s: float,
    look_rad: float,
    is_found: bool,
) -> int:
    """Returns the active impairments and the checks that are due, as bits.

    `is_found` says that the list held the echo that was looked for. `index` is
    the look's history, or −1 for none.
    """
    radio, frame, found = sensor.radio[0], sensor.blocks.frame[0], lists[0]
    if not frame.is_listed:
        return radio.active
    radio.n_missed = 0 if is_found else radio.n_missed + 1
    radio.n_empty = 0 if found.count else radio.n_empty + 1
    vote(radio, AMBIGUOUS_RANGE, 1.0 if frame.is_ambiguous else -1.0)
    if found.count:
        _weigh_fit(radio, found)
    if is_found:
        radio.has_tracked = True
        for impairment in (SWAPPED_IQ, WRONG_SYMBOLS, BEYOND_MAX_SPEED, BEYOND_MAX_RANGE):
            if radio.evidence[impairment]:
                vote(radio, impairment, -1 / 8)
    if index >= 0:
        if not math.isnan(histories[index].reported):
            compare_report(sensor, found, histories[index], time_s, is_found)
        compare_looks(sensor, found, histories[index], time_s, math.sin(look_rad))
    return radio.active | _due(sensor, found)


@inline
def _weigh_fit(radio: Record, found: Record) -> None:
    """No echo fits a bad array. A sound one misfits too at times: a car's flat back is no point."""
    strongest = found.items[0]
    if strongest.fit != FIT_BAD and not radio.evidence[ARRAY_MISFIT]:
        return
    weight = 0.0
    if strongest.fit == FIT_BAD:
        weight = 1 / 8 if is_point(strongest) else 1 / 64
    elif strongest.fit == FIT_GOOD:  # a point that only nearly fits does little to clear the array
        weight = -1 / 16 if is_point(strongest) else -1 / 4
    for it in found.items[: found.count]:
        weight = -1 / 4 if it.fit == FIT_GOOD and not it.sine_spread else weight
    vote(radio, ARRAY_MISFIT, weight)


@inline
def _due(sensor: Sensor, found: Record) -> int:
    radio, frame = sensor.radio[0], sensor.blocks.frame[0]
    turn, doubts, is_quick = radio.frames % _ROUND, radio.evidence, not radio.follows
    is_new_miss = 1 < radio.n_missed <= 1 + _AT_ONCE
    has_point = found.count > 0 and is_point(found.items[0])
    due = CHECK_CLIPPING * (is_quick or is_new_miss or turn % 8 == 1 or doubts[CLIPPING] > 0)
    if has_point and not frame.has_leakage:
        due += _PHASE * (turn == 3 or doubts[PHASE_NOISE] > 0)
    if found.count or frame.has_leakage:
        due += _ORDER * (turn == 5 or radio.frames < 3 or doubts[SUBCARRIER_ORDER] > 0)
    if radio.n_empty > 1:
        is_doubted = doubts[SUBCARRIER_ORDER] + doubts[SWAPPED_IQ] + doubts[WRONG_SYMBOLS] > 0
        due += _SYMBOLS * (is_new_miss or turn == 11 or is_doubted)
    if radio.n_missed > 1 and frame.is_mapped and sensor.band.shape[0].comb == 1:
        is_doubted = doubts[BEYOND_MAX_SPEED] + doubts[BEYOND_MAX_RANGE] + doubts[SWAPPED_IQ] > 0
        due += _LIMITS * (is_new_miss or turn % 4 == 2 or is_doubted)
    return due


@kernel
def examine_frame(
    floats: Complex64,
    integers: Samples,
    symbols: Complex64,
    sensor: Sensor,
    lists: Records,
    due: int,
    is_shared: bool,
) -> int:
    """Make the checks. Returns the active impairments. That for clipping is only prepared."""
    mode = flush_denormals()
    grid, radio, found = Grid(floats, integers, symbols), sensor.radio[0], lists[0]
    if due & _PHASE:
        check_phase(grid, sensor, found.items[0])
    if due & _ORDER:
        delay, doppler = radio.leakage_delay, 0.0
        if not sensor.blocks.frame[0].has_leakage:
            delay = delay_of(sensor, found.items[0].range_m)
            doppler = found.items[0].rate_mps / sensor.scales.mps_per_radian
        check_order(sensor, delay, doppler)
    if due & _SYMBOLS:
        check_symbols(grid, sensor, is_shared)
    if due & _LIMITS:
        check_limits(sensor, found)
    if due & CHECK_CLIPPING:
        prepare_waves(grid, sensor)
    restore_denormals(mode)
    return radio.active
