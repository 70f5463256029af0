"""What an array file says of each frame: its user, time, look angle, truth and beam reports."""

from collections.abc import Callable

import numpy as np

from .._source import Timeline
from ._names import (
    ALIGNMENT_NAMES,
    DEPARTURE_NAMES,
    RANGE_STD_NAME,
    REPORT_NAMES,
    TIMES,
    TRUTH_NAMES,
    WEIGHTS_NAME,
    VariableFinder,
)
from ._variables import Variable, as_complex


def read_timeline(finder: VariableFinder, n_frames: int) -> Timeline:
    def column(name: str) -> np.ndarray | None:
        variable = finder.find(name)
        return None if variable is None else _per_frame(variable, n_frames).astype(float)

    def columns(names: tuple[str, ...]) -> np.ndarray | None:
        found = [column(name) for name in names]
        if all(values is None for values in found):
            return None
        return np.column_stack([np.full(n_frames, np.nan) if v is None else v for v in found])

    look_rad = column("look_angle_rad")
    if look_rad is None and (look_deg := column("look_angle_deg")) is not None:
        look_rad = np.radians(look_deg)
    users = finder.find("user_id")
    timeline = Timeline(
        np.arange(n_frames),
        user_id=None if users is None else _user_ids(users, n_frames),
        time_s=_times_s(finder, n_frames),
        look_angle_rad=look_rad,
        is_search=column("is_search"),
        clipped=column("clipped"),
        truth=columns(TRUTH_NAMES),
        alignment=columns(ALIGNMENT_NAMES),
        range_std_m=column(RANGE_STD_NAME),
        weights=_weights(finder.find(WEIGHTS_NAME), n_frames),
    )
    _add_reports(finder, timeline)
    who, before = map(finder.find, DEPARTURE_NAMES)
    if who or before:
        if not (who and before) or who.size != before.size:
            raise ValueError(f"{' and '.join(DEPARTURE_NAMES)} need one value each a departure")
        for user, index in zip(
            *(_user_ids(v, v.size).tolist() for v in (who, before)), strict=True
        ):
            timeline.departed.setdefault(index, []).append(user)
    return timeline


def _weights(variable: Variable | None, n_frames: int) -> Callable[[int], np.ndarray | None] | None:
    """A frame whose weights are all NaN had the configured ones."""
    if variable is None:
        return None
    shape = variable.shape
    if not variable.is_complex or len(shape) < 2 or shape[:-2] not in ((), (n_frames,)):
        raise ValueError(f"{variable} must be complex [frame, n_rx, chain], or one for all frames")

    def read(index: int) -> np.ndarray | None:
        weights = as_complex(variable.read((index, slice(None), slice(None))[-len(shape) :]))
        return None if np.isnan(weights).all() else weights

    return read


def _add_reports(finder: VariableFinder, timeline: Timeline) -> None:
    """Each report goes with its user's first frame from its arrival on."""
    users, times, angles, arrivals = map(finder.find, REPORT_NAMES)
    if not (users or times or angles or arrivals):
        return
    if not (times and angles) or timeline.time_s is None:
        raise ValueError("beam reports need report_time_s, report_angle_rad and the frames' times")
    if any(v and v.size not in (1, angles.size) for v in (users, times, arrivals)):
        raise ValueError(f"each report_ variable must have as many values as {angles}")
    times_s, angles_rad, arrivals_s = (
        _per_frame(v, angles.size).astype(float) for v in (times, angles, arrivals or times)
    )
    frame_ids = np.zeros(len(timeline.time_s)) if timeline.user_id is None else timeline.user_id
    if users is None and len(np.unique(frame_ids)) > 1:
        raise ValueError("beam reports need report_user_id, since there are several users")
    ids = _user_ids(users, angles.size) if users else np.resize(frame_ids[:1], angles.size)
    for user_id in np.unique(ids):
        frames = np.flatnonzero(frame_ids == user_id)
        frames = frames[np.argsort(timeline.time_s[frames], kind="stable")]
        rows = np.flatnonzero(ids == user_id)
        rows = rows[np.argsort(arrivals_s[rows], kind="stable")]
        places = np.searchsorted(timeline.time_s[frames], arrivals_s[rows])
        for row, place in zip(rows, places, strict=True):
            if place < len(frames):
                report = float(times_s[row]), float(angles_rad[row])
                timeline.reports.setdefault(int(frames[place]), []).append(report)


def _per_frame(variable: Variable, n_frames: int, kinds: str = "fiub") -> np.ndarray:
    """A row, a column, or one value for all frames."""
    variable.require_usable()
    if variable.size not in (1, n_frames) or sum(length > 1 for length in variable.shape) > 1:
        raise ValueError(
            f"{variable} must have one value for each of the {n_frames} frames; "
            "if that is not the number of frames, check --axes"
        )
    if variable.dtype.kind not in kinds:
        raise ValueError(f"{variable} must hold real numbers")
    return np.broadcast_to(variable.whole().reshape(-1), n_frames)


def _user_ids(variable: Variable, n_frames: int) -> np.ndarray:
    values = _per_frame(variable, n_frames, "fiuSU")
    try:
        ids = values.astype(np.int64)
    except (ValueError, OverflowError):
        raise ValueError(f"{variable} must hold whole numbers, not names") from None
    if values.dtype.kind in "fu" and (ids != values).any():
        raise ValueError(f"{variable} must hold whole numbers, got {values[ids != values][0]}")
    return ids


def _times_s(finder: VariableFinder, n_frames: int) -> np.ndarray | None:
    for name, per_second in TIMES.items():
        if (variable := finder.find(name)) is None:
            continue
        values = _per_frame(variable, n_frames, "fiuMm")
        if values.dtype.kind in "Mm":
            elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
            return elapsed.astype("timedelta64[ns]") / np.timedelta64(1, "s")
        if values.dtype.kind == "f" and n_frames > 1:
            step_s = float(np.spacing(np.abs(np.median(values)))) / per_second
            if values.dtype.itemsize < 8 and step_s > 0.01:
                raise ValueError(
                    f"{variable} resolves only {step_s:g} s at times this large: save it as float64"
                )
        return values.astype(float) / per_second
    return None
