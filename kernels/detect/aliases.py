"""Comb pilots: one subcarrier in K shows every echo K times, evenly over the ranges.

A staggered comb leaves the copies weaker than the echo. A plain comb leaves them equal, and then
only the gate or its focus can say which is meant.
"""

import math

from ..runtime.jit import Record, helper, inline
from .sensor import Sensor, range_of

_EQUAL = 1.6  # powers within this may differ only by where they fall between two bins


@helper
def resolve_alias(
    sensor: Sensor, gate: Record, peak: Record, range_m: float, is_static: bool
) -> bool:
    """Whether to keep a peak of a map over all ranges. Sets its `ambiguity_m`."""
    map, comb, bin_m = sensor.map, sensor.band.shape[0].comb, sensor.scales.range_bin_m
    whole_m, standing = map.n_fft * bin_m, _standing(gate, range_m)
    leakage_m = range_of(sensor, sensor.radio[0].leakage_delay)
    for tooth in range(1, comb):
        k, strongest = int((peak.bin + tooth * map.n_fft / comb) % map.n_fft), 0.0
        for row in range(len(map.power)):
            strongest = max(strongest, map.power[row, k], map.power[row, k + 1])
        if strongest > _EQUAL * peak.power:
            return False
        if strongest * _EQUAL < peak.power:
            continue
        other_m = (range_m + tooth * whole_m / comb + bin_m) % whole_m - bin_m
        if is_static and sensor.blocks.frame[0].has_leakage and abs(other_m - leakage_m) < bin_m:
            return False
        other = _standing(gate, other_m)
        if other > standing or (other == standing and other_m < range_m):
            return False
        if other == standing:
            peak.ambiguity_m = max(peak.ambiguity_m, other_m - range_m)
    return True


@inline
def _standing(gate: Record, range_m: float) -> int:
    """2 within the focus, 1 within the gate, and 0 outside."""
    is_in_gate = gate.min_range_m <= range_m <= gate.max_range_m
    is_in_focus = (
        not math.isnan(gate.focus_from_m) and gate.focus_from_m <= range_m <= gate.focus_to_m
    )
    return int(is_in_gate) + int(is_in_gate and is_in_focus)
