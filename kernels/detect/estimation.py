"""One frame with no memory: the strongest echo in a gate, and the form in which it is reported."""

import math

from ..runtime.arithmetic import clamp
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Record, helper, kernel
from .echoes import (
    Echo,
    Gate,
    Sensor,
    Survey,
    detect,
    measure,
    no_echo,
    peak_range_m,
    peak_rate_mps,
    peak_snr,
    rate_per_row_mps,
    take_best_peak,
)

MAX_MEASURED = 4  # peaks that are refined in one frame, which bounds its work

# An echo that shows how well the array model fits: it stands 25 dB over the noise.
FIT_UNKNOWN, FIT_GOOD, FIT_BAD = range(3)
_STRONG_SNR = 300.0
_BAD_MISFIT = 0.05

Values = tuple[bool, float, float, float, float, float, float, float]  # a Measurement's first eight
Report = tuple[Values, bool, int]  # those, whether the frame is clipped, and a FIT_ value


@kernel
def estimate(
    sensor: Sensor,
    look_angle_rad: float,
    min_range_m: float,
    max_range_m: float,
    min_rate_mps: float,
    max_rate_mps: float,
) -> Report:
    """Report the strongest echo in the gate, after `reduce_frame` and the range transform."""
    mode = flush_denormals()
    gate = Gate(min_range_m, max_range_m, min_rate_mps, max_rate_mps)
    survey = detect(sensor, gate)
    echo = strongest_echo(sensor, survey, gate)
    restore_denormals(mode)
    return report(echo, look_sine(sensor, look_angle_rad), sensor.blocks.frame[0].clipped)


@helper
def strongest_echo(sensor: Sensor, survey: Survey, gate: Gate) -> Echo:
    """The strongest of the surveyed peaks that proves to lie in the gate."""
    peaks = sensor.cfar.peaks
    for i in range(survey.n_peaks):
        is_inside = _seems_inside(sensor, survey, peaks[i], gate)
        peaks[i].score = peaks[i].power if is_inside else -1 / peaks[i].power
    for _ in range(min(MAX_MEASURED, survey.n_peaks)):
        echo = measure(sensor, survey, peaks[take_best_peak(sensor.cfar, survey.n_peaks)], gate)
        if echo.found:
            return echo
    return no_echo()


@helper
def _seems_inside(sensor: Sensor, survey: Survey, peak: Record, gate: Gate) -> bool:
    """A row of the map is wider than many a gate, so most of its peaks may lie outside."""
    spread = 3 / math.sqrt(peak_snr(sensor, survey, peak))  # in cells, for noise
    between_rows = abs(peak.row - round(peak.row))  # interpolation is exact on a row
    slack_mps = (spread + 0.15 * between_rows) * rate_per_row_mps(sensor)
    slack_m = (spread + 0.05) * 2 * math.pi * sensor.scales.metres_per_radian / sensor.map.n_fft
    return (
        gate.min_rate_mps - slack_mps
        <= peak_rate_mps(sensor, peak)
        <= gate.max_rate_mps + slack_mps
        and gate.min_range_m - slack_m <= peak_range_m(sensor, peak) <= gate.max_range_m + slack_m
    )


@helper
def look_sine(sensor: Sensor, look_angle_rad: float) -> float:
    """The direction from which an echo's offset counts."""
    return math.sin(look_angle_rad) if sensor.scales.steers else 0.0


@helper
def angle_of(echo: Echo, look: float) -> tuple[float, float]:
    """An echo's angle and its deviation, which stays finite at endfire."""
    sine = clamp(look + echo.offset, -1.0, 1.0)
    deviation = echo.offset_std / math.sqrt(1 - sine**2 + echo.offset_std)
    return math.asin(sine), min(deviation, math.pi)


@helper
def report(echo: Echo, look: float, clipped: bool) -> Report:
    """An echo as the caller sees it."""
    nan = math.nan
    if not echo.found:
        return (False, nan, nan, nan, nan, nan, nan, nan), clipped, FIT_UNKNOWN
    angle_rad, angle_std_rad = angle_of(echo, look)
    fit = FIT_UNKNOWN
    if echo.snr > _STRONG_SNR:
        fit = FIT_BAD if echo.misfit > _BAD_MISFIT and echo.doubt > 1 else FIT_GOOD
    values = (
        True,
        angle_rad,
        echo.range_m,
        echo.rate_mps,
        10 * math.log10(echo.snr_per_sample),
        angle_std_rad,
        echo.range_std_m,
        echo.rate_std_mps,
    )
    return values, clipped, fit
