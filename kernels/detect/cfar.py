"""Censored cell-averaging CFAR on the range-Doppler map, with sidelobes rejected."""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.arithmetic import clamp, parabola_peak, squared, sum_lanes
from ..runtime.jit import Float32, Record, Records, helper, kernel
from ..runtime.simd import LANES, below, load, splat
from .range_doppler import Map

PEAK = np.dtype(
    [
        ("bin", "f8"),  # of the map, interpolated
        ("row", "f8"),  # from the middle one, interpolated
        ("power", "f8"),
        ("ambiguity_m", "f8"),  # to the farthest alias that may be meant as well
        ("score", "f8"),  # these two are for whoever ranks the peaks
        ("is_moving", "?"),
    ],
    align=True,
)

SIDELOBE_REACH = 24  # bins; beyond them a Hann taper's sidelobes are under −90 dB
_ROUNDING_FLOOR = 1e-13  # of a map whose cells are at most 1: what float32 leaves of no noise
_MAX_CENSORINGS = 12
_SIDELOBE_MARGIN = 1.2
_FASTER_LEAK = 0.2  # of the amplitude of an echo that is too fast for the map


class Cfar(NamedTuple):
    """The detector's constants, which depend on the number of chains and of cells."""

    threshold: float  # over the noise floor, for noise that is independent between the chains
    spread: float  # the most that its censored cells' variance reaches, over their mean squared
    common_threshold: float  # the same two for noise that all chains share, as from an interferer
    common_spread: float
    censor_above: float  # likewise: cells above this hold an echo
    censored_mean: float  # of noise below that level, over its whole mean
    peaks: Records  # of PEAK


class Cells(NamedTuple):
    """The part of the map to search, ends included. It keeps one cell clear of every edge."""

    first_row: int
    last_row: int
    first_bin: int
    last_bin: int


@kernel
def noise_floor(power: Float32, width: int, cfar: Cfar) -> tuple[float, float]:
    """The mean power of the cells that hold noise alone, and the power that a peak must exceed.

    Noise that the chains share does not average out over them, which shows in the cells' spread.
    """
    floor, spread = math.inf, 0.0
    for _ in range(_MAX_CENSORINGS):
        total = squares = count = splat(0.0)
        limit = splat(cfar.censor_above * floor)
        for row in range(power.shape[0]):
            for k in range(0, width, LANES):
                cells = load(power[row], k)
                kept = below(cells, limit)
                total, count = total + cells * kept, count + kept
                squares += cells * cells * kept
        previous, floor = floor, sum_lanes(total) / (sum_lanes(count) * cfar.censored_mean)
        spread = sum_lanes(squares) * sum_lanes(count) / sum_lanes(total) ** 2 - 1
        if not _ROUNDING_FLOOR < floor < 0.97 * previous:
            break
    floor = floor if floor > _ROUNDING_FLOOR else _ROUNDING_FLOOR
    shared = clamp((spread - cfar.spread) / max(cfar.common_spread - cfar.spread, 0.01), 0.0, 1.0)
    return floor, floor * (cfar.threshold + shared**0.55 * (cfar.common_threshold - cfar.threshold))


@kernel
def find_peaks(
    map: Map, shape: Record, cells: Cells, floor: float, level: float, cfar: Cfar
) -> int:
    """Fill `cfar.peaks` with the strongest local maxima over `level`, less sidelobes: how many."""
    count, power = 0, map.power
    for row in range(cells.first_row, cells.last_row + 1):
        for start in range(cells.first_bin // LANES * LANES, cells.last_bin + 1, LANES):
            if not sum_lanes(below(splat(level), load(power[row], start))):
                continue
            for k in range(max(start, cells.first_bin), min(start + LANES, cells.last_bin + 1)):
                if power[row, k] > level and _is_local_maximum(power, row, k):
                    leak = max(
                        _range_sidelobe(power[row, : map.window[0].width], shape.stretch, k),
                        _doppler_sidelobe(map, row, k, floor, shape.unevenness),
                    )
                    if math.sqrt(power[row, k]) > math.sqrt(level) + _SIDELOBE_MARGIN * leak:
                        count = _keep(power, shape.stretch, row, k, cfar.peaks, count)
    return count


@helper
def lobe_peak(nearer: float, centre: float, farther: float, stretch: float) -> float:
    """Where a Hann main lobe peaks, from three bins' powers, counted from the middle one."""
    nearer, centre, farther = math.sqrt(nearer), math.sqrt(centre), math.sqrt(farther)
    if stretch < 1.05:  # exact, if the taper is as long as the transform
        return clamp(2 * (farther - nearer) / (nearer + 2 * centre + farther), -0.6, 0.6)
    return parabola_peak(nearer, centre, farther)


@helper
def _is_local_maximum(power: Float32, row: int, k: int) -> bool:
    for i in range(row - 1, row + 2):
        for j in range(k - 1, k + 2):
            if power[i, j] > power[row, k]:
                return False
    return True


@helper
def _range_sidelobe(power: Float32, stretch: float, k: int) -> float:
    """The largest amplitude that a stronger cell of this row can leak into bin k."""
    leak, reach = 0.0, int(SIDELOBE_REACH * stretch)
    for other in range(max(k - reach, 0), min(k + reach + 1, power.size)):
        if power[other] > power[k]:
            cells = max((abs(other - k) - 0.5) / stretch, 2.0)
            leak = max(leak, math.sqrt(power[other]) / (math.pi * cells * (cells**2 - 1)))
    return leak


@helper
def _doppler_sidelobe(map: Map, row: int, k: int, floor: float, unevenness: float) -> float:
    """Likewise for a stronger cell at this range. Doppler has no taper, to keep its resolution."""
    leak, power, window, outside = 0.0, map.power, map.window[0], 0.0
    n_blocks = len(map.spectrum)
    for other in range(len(power)):
        outside -= power[other, k] - floor
        if power[other, k] > power[row, k]:
            bins = max((abs(other - row) - 0.5) * n_blocks / map.n_dopplers, 1.0)
            dirichlet = n_blocks * abs(math.sin(math.pi * bins / n_blocks))
            if dirichlet > 2:  # else the other cell is this one, aliased
                leak = max(leak, math.sqrt(power[other, k]) * (1 / dirichlet + unevenness))
    if n_blocks > 1 and len(power) < map.n_dopplers:
        # By Parseval's theorem, what the blocks hold beyond the map's rows is at other Dopplers.
        outside, at = outside - map.n_dopplers * floor, (window.first_bin + k) % map.n_fft
        for block in range(n_blocks):
            for chain in range(map.spectrum.shape[1]):
                outside += map.n_dopplers * squared(map.spectrum[block, chain, at] * window.scale)
        if outside > 4 * power[row, k]:
            leak = max(leak, _FASTER_LEAK * math.sqrt(outside * n_blocks / map.n_dopplers))
    return leak


@helper
def _keep(power: Float32, stretch: float, row: int, k: int, peaks: Records, count: int) -> int:
    """Add a peak to the list, in place of the weakest if it is full. Returns the new count."""
    place = count
    if count == peaks.size:
        place = 0
        for i in range(count):
            place = i if peaks[i].power < peaks[place].power else place
        if peaks[place].power >= power[row, k]:
            return count
    centre = math.sqrt(power[row, k])
    across = lobe_peak(power[row, k - 1], power[row, k], power[row, k + 1], stretch)
    along = parabola_peak(math.sqrt(power[row - 1, k]), centre, math.sqrt(power[row + 1, k]))
    peak = peaks[place]
    peak.ambiguity_m = 0.0
    peak.bin, peak.row = k + across, row - power.shape[0] // 2 + along
    # What the cell loses by lying off the peak: of a Hann main lobe, and of a plain one.
    peak.power = power[row, k] * (1 + 1.55 * (across / stretch) ** 2) * (1 + 0.85 * along**2)
    return max(count, place + 1)
