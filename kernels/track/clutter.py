"""The clutter map: where static echoes stand that are no user's. All users share it.

It keeps places and powers, never phases, so it holds for a radio whose phase does not. Each cell
of a polar grid remembers one reflector. A reflector is forgotten when the beam finds it gone, or
has not seen it for a minute.
"""

import math

import numpy as np

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, Records, helper, inline

CELL = np.dtype(
    [("time_s", "f8"), ("hits", "f4"), ("sine", "f4"), ("range_m", "f4"), ("level_db", "f4")]
)
MOST_DIRECTIONS, MOST_RANGES = 128, 512

_CONFIRMED, _MOST_HITS = 3.0, 6.0
_MEMORY_S = 60.0
_OUTSHINES_DB = 10.0  # an echo so much stronger than the reflector is something else
_SAME_BINS, _SAME_BEAMS = 0.6, 0.2  # how near an echo must be, beside its own errors
_HIDDEN_BINS = 2.6  # a reflector so near another echo may have merged with it
_MAIN_LOBE = 0.5  # in beams


@inline
def _index(rules: Record, cells: Records, sine: float, range_m: float) -> tuple[int, int]:
    n_directions, n_ranges = cells.shape
    return (
        int(clamp(0.5 * (sine + 1) * n_directions, 0, n_directions - 1)),
        int(clamp(range_m / rules.max_range_m * n_ranges, 0, n_ranges - 1)),
    )


@helper
def _find(rules: Record, cells: Records, point: Record, time_s: float) -> tuple[int, int]:
    """The cell whose reflector a point is, or (−1, −1)."""
    reach_m = _SAME_BINS * rules.range_bin_m + 2 * math.sqrt(point.along_noise + point.along_spread)
    blur = math.sqrt(point.across_noise + point.across_spread) / point.range_m
    reach = _SAME_BEAMS * rules.receive_beam + 2 * blur
    column, row = _index(rules, cells, point.sine, point.range_m)
    best, most_hits = (-1, -1), 0.0
    for i in range(max(column - 1, 0), min(column + 2, cells.shape[0])):
        for k in range(max(row - 1, 0), min(row + 2, cells.shape[1])):
            cell = cells[i, k]
            if (
                cell.hits > most_hits
                and abs(cell.range_m - point.range_m) < reach_m
                and abs(cell.sine - point.sine) < reach
                and abs(time_s - cell.time_s) < _MEMORY_S
            ):
                best, most_hits = (i, k), cell.hits
    return best


@inline
def recognise(rules: Record, cells: Records, point: Record, time_s: float) -> None:
    """Set `point.is_clutter`."""
    if not point.is_moving:
        i, k = _find(rules, cells, point, time_s)
        if i >= 0 and cells[i, k].hits >= _CONFIRMED:
            point.is_clutter = point.level_db < cells[i, k].level_db + _OUTSHINES_DB


@inline
def learn(rules: Record, cells: Records, point: Record, time_s: float) -> None:
    """Note a static echo that is no user's. The looks of one period count once."""
    i, k = _find(rules, cells, point, time_s)
    if i < 0:
        i, k = _index(rules, cells, point.sine, point.range_m)
        if cells[i, k].hits > 1 and abs(time_s - cells[i, k].time_s) < _MEMORY_S:
            return
        cells[i, k].hits, cells[i, k].time_s = 0.0, -math.inf
    cell = cells[i, k]
    if abs(time_s - cell.time_s) > 0.5 * rules.period_s:
        cell.hits, cell.time_s = min(cell.hits + 1, _MOST_HITS), time_s
        share = 1 / cell.hits
        cell.sine += share * (point.sine - cell.sine)
        cell.range_m += share * (point.range_m - cell.range_m)
        rise_db = point.level_db - cell.level_db  # a passer-by must not raise it at once
        cell.level_db += share * (
            rise_db if cell.hits <= _CONFIRMED else min(rise_db, _OUTSHINES_DB)
        )


@inline
def erase(rules: Record, cells: Records, point: Record, time_s: float, level_db: float) -> None:
    """Forget a reflector where a user of this level stands, unless it is much the stronger."""
    i, k = _find(rules, cells, point, time_s)
    if i >= 0 and cells[i, k].level_db < level_db + 0.35 * _OUTSHINES_DB:
        cells[i, k].hits = 0.0


@inline
def forget_absent(rules: Record, cells: Records, work: Record, gate: Record) -> None:
    """Count a miss for each reflector in the gate and the main lobe that gave no echo."""
    reach = min(_MAIN_LOBE * rules.transmit_beam, 0.5 * rules.field_of_view)
    first, nearest = _index(rules, cells, work.beam - reach, gate.min_range_m)
    last, farthest = _index(rules, cells, work.beam + reach, gate.max_range_m)
    for i in range(first, last + 1):
        for k in range(nearest + 1, farthest):
            cell = cells[i, k]
            if cell.hits > 0 and abs(cell.sine - work.beam) < reach:
                is_hidden = False
                for n in range(work.n_points):
                    apart_m = abs(work.points[n].range_m - cell.range_m)
                    is_hidden |= apart_m < _HIDDEN_BINS * rules.range_bin_m
                cell.hits -= not is_hidden
