"""The echoes against range and time, with the tracks on top: did each follow the right thing?"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from scipy.ndimage import maximum_filter1d

from ..recordings import Recording
from ._maps import calibrated_channel, range_profile, shows_movers_alone
from ._tracks import TRUTH_STYLE, Series

_N_COLUMNS = 600
_MAX_FRAMES = 1200  # that are read again, over all users
_MIN_FRAMES_A_USER = 20
_THINNEST_ECHO = 0.025  # of the picture's height, so that a track does not hide its own echo
_DEPTH_DB = (10, 45)  # the least and the most that the grey scale spans


def range_against_time(axes: Axes, recording: Recording, users: list[Series]) -> None:
    """Draw the picture."""
    config = recording.config
    what = "moving echoes" if shows_movers_alone(config) else "echoes"
    axes.set(title=f"Range against time, over the {what}", xlabel="time (s)", ylabel="range (m)")
    if not users:
        return
    times_s, ranges_m, power = echoes(recording, users)
    if power.any():
        power_db = 10 * np.log10(np.where(power > 0, power / power.max(), np.nan))
        floor_db, top_db = np.nanpercentile(power_db, [50, 99.5])
        depth_db = np.clip(top_db - floor_db, *_DEPTH_DB)
        top_db = max(top_db, floor_db + depth_db)
        shade = Normalize(top_db - depth_db, top_db + 0.4 * depth_db)  # short of black
        axes.pcolormesh(times_s, ranges_m, power_db, cmap="Greys", norm=shade, rasterized=True)
    for user in users:
        user.line(axes, user.time_s, user.filtered("range_m"))
        axes.plot(user.time_s, user.true("range_m"), **TRUTH_STYLE)
    axes.set_ylim(0, config.max_range_m)


def echoes(recording: Recording, users: list[Series]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, ranges, and the power [range, time]: the most that any user's beam saw just then."""
    config, period_s = recording.config, recording.config.refresh_period_s
    end_s = max(user.time_s[-1] for user in users)
    times_s = np.linspace(-period_s / 2, end_s + period_s / 2, _N_COLUMNS)
    ranges_m, power = np.empty(0), np.zeros((1, _N_COLUMNS))
    for user in users:
        chosen = _evenly(user, max(_MAX_FRAMES // len(users), _MIN_FRAMES_A_USER))
        taken_s = user.time_s[chosen]
        nearest = np.abs(times_s[:, None] - taken_s).argmin(axis=1)
        reach_s = np.median(np.diff(taken_s)) if chosen.size > 1 else period_s
        is_seen = np.abs(times_s - taken_s[nearest]) <= max(reach_s, times_s[1] - times_s[0])
        profiles = []
        for i in chosen:
            channel = calibrated_channel(config, recording[user.points[i].frame])
            ranges_m, profile = range_profile(config, channel)
            profiles.append(profile * (user.points[i].result.fault is None))
        power = np.maximum(power, np.transpose(profiles)[:, nearest] * is_seen)
    power[ranges_m < config.min_range_m] = 0
    return times_s, ranges_m, maximum_filter1d(power, _echo_rows(ranges_m), axis=0)


def _evenly(user: Series, most: int) -> np.ndarray:
    """The points to show. Extra looks come in bursts, so each burst gives only its strongest."""
    gaps_s = np.diff(user.time_s)
    step_s = max(np.sum(gaps_s) / most, np.percentile(gaps_s, 95) / 2 if gaps_s.size else 1, 1e-9)
    groups = np.round((user.time_s - user.time_s[0]) / step_s)
    order = np.lexsort((-np.nan_to_num(user.measured("snr_db"), nan=-np.inf), groups))
    return order[np.unique(groups[order], return_index=True)[1]]


def _echo_rows(ranges_m: np.ndarray) -> int:
    return int(_THINNEST_ECHO * ranges_m.size) // 2 * 2 + 1
