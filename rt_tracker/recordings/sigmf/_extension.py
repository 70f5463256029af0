"""The `rt_tracker` SigMF extension, and the part of `spatial` that fits, in both directions."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import _checks
from ..._config import Config, to_plain
from .._frame import Frame
from .._source import Timeline

NAME, VERSION = "rt_tracker", "1.1.0"
CONFIG = "rt_tracker:config"
SYMBOLS_CHANNEL = "rt_tracker:symbols_channel"
UNFINISHED = "rt_tracker:unfinished"
CONVERTED_WITH = "rt_tracker:converted_with"
DROPPED = "rt_tracker:dropped_frames"
USER = "rt_tracker:user_id"
TIME = "rt_tracker:time_s"
LOOK = "rt_tracker:look_angle_rad"
SEARCH = "rt_tracker:is_search"
CLIPPED = "rt_tracker:clipped"
SERVED = "rt_tracker:served"
ALIGNMENT = "rt_tracker:alignment"
RANGE_STD = "rt_tracker:range_std_m"
REPORTS = "rt_tracker:reports"
DEPARTED = "rt_tracker:departed"
WEIGHTS = "rt_tracker:weights"
SCALE = "rt_tracker:scale"
SYMBOL_SCALE = "rt_tracker:symbol_scale"
BEARING = "spatial:emitter_bearing"
GEOMETRY = "spatial:element_geometry"

_MAX_WEIGHTS_BYTES = 16 * 4096 * 16

Json = dict[str, Any]


def global_fields(config: Config, datatype: str) -> Json:
    """A recording's `global` object. The chains come first, then one channel of symbols."""
    return {
        "core:version": "1.2.0",
        "core:datatype": datatype,
        "core:num_channels": config.n_rf + 1,
        "core:sample_rate": config.n_subcarriers / config.symbol_period_s,
        "core:recorder": "rt-tracker",
        "core:extensions": [
            {"name": NAME, "version": VERSION, "optional": False},
            {"name": "spatial", "version": "1.1.0", "optional": True},
        ],
        "spatial:num_elements": config.n_rf,
        "spatial:channel_index": 0,
        SYMBOLS_CHANNEL: config.n_rf,
        CONFIG: to_plain(config),
    }


def radio_fields(config: Config) -> Json:
    """The carrier, and the chains' phase centres, which beams do not have.

    `spatial` looks along +x, so our array, which runs to the right, lies along its −y.
    """
    spacing_m = config.element_spacing_wavelengths * config.wavelength_m
    is_digital = config.combiner == "identity"
    geometry = [
        {"point": [0, float(f"{-i * spacing_m:.6g}"), 0]} if is_digital else {"unknown": True}
        for i in range(config.n_rf)
    ]
    return {"core:frequency": config.carrier_hz, GEOMETRY: geometry}


def capture_fields(frame: Frame) -> Json:
    """What a frame's capture segment says of it."""
    slot, truth = frame.slot, frame.truth
    fields: Json = {
        USER: slot.user_id,
        TIME: _plain(slot.time_s),
        LOOK: _plain(slot.look_angle_rad),
    }
    if slot.is_search:
        fields[SEARCH] = True
    if slot.served_user_ids:
        fields[SERVED] = [slot.served_user_ids, [_plain(a) for a in slot.served_angles_rad]]
    if frame.clipped:
        fields[CLIPPED] = True
    if frame.alignment is not None:
        fields[ALIGNMENT] = frame.alignment
    if frame.range_std_m is not None:
        fields[RANGE_STD] = frame.range_std_m
    if frame.reports:
        fields[REPORTS] = [(report.time_s, report.angle_rad) for report in frame.reports]
    if frame.departed:
        fields[DEPARTED] = frame.departed
    if frame.weights is not None:  # few-bit phases shrink to a tenth
        fields[WEIGHTS] = base64.b64encode(
            zlib.compress(frame.weights.astype("<c16").data)
        ).decode()
    if truth is not None:
        bearing = (math.degrees(truth.angle_rad), truth.range_m, truth.range_rate_mps)
        named = zip(("azimuth", "range", "range_rate"), bearing, strict=True)
        fields[BEARING] = {name: value for name, value in named if math.isfinite(value)}
    return fields


def read_timeline(captures: Sequence[Json], ordinal: np.ndarray, n_chains: int) -> Timeline:
    """The timeline from each frame's capture segment."""

    def column(key: str, parse: Any, required: bool = True) -> Any:
        lacking = [key not in capture for capture in captures]
        if all(lacking):
            return None
        if required and any(lacking):
            raise ValueError(f"the capture of frame {lacking.index(True)} lacks {key}")
        try:
            return [parse(capture.get(key)) for capture in captures]
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ValueError(f"a capture has a malformed {key}: {error}") from None

    def array(key: str, parse: Any, required: bool = True) -> np.ndarray | None:
        values = column(key, parse, required)
        return None if values is None else np.array(values)

    def weights(index: int) -> np.ndarray | None:
        if (text := captures[index].get(WEIGHTS)) is None:
            return None
        try:
            raw = zlib.decompressobj().decompress(base64.b64decode(text), _MAX_WEIGHTS_BYTES)
            return np.frombuffer(raw, "<c16").reshape(-1, n_chains)
        except (TypeError, ValueError, zlib.error) as error:
            raise ValueError(f"a capture has a malformed {WEIGHTS}: {error}") from None

    reports = column(REPORTS, _reports, required=False) or ()
    departed = column(DEPARTED, lambda ids: list(map(user_id, ids or ())), required=False) or ()
    return Timeline(
        ordinal,
        user_id=array(USER, user_id),
        time_s=array(TIME, number),
        look_angle_rad=array(LOOK, number),
        is_search=array(SEARCH, bool, required=False),
        clipped=array(CLIPPED, bool, required=False),
        truth=array(BEARING, _truth, required=False),
        alignment=array(ALIGNMENT, _alignment, required=False),
        range_std_m=array(RANGE_STD, number, required=False),
        reports={index: pairs for index, pairs in enumerate(reports) if pairs},
        departed={index: ids for index, ids in enumerate(departed) if ids},
        weights=weights if any(WEIGHTS in capture for capture in captures) else None,
        served=column(SERVED, _served, required=False),
    )


def user_id(value: Any) -> int:
    """An id that JSON and NumPy both hold exactly."""
    return _checks.whole("user_id", value, -(2**63), 2**63 - 1)


def number(value: Any) -> float:
    """A JSON number, with null for one that was not finite."""
    return math.nan if value is None or value != value else _checks.finite("the value", value)


def _plain(value: float) -> float | None:
    return value if abs(value) < 1e300 else None


def _truth(bearing: Json | None) -> tuple[float, float, float]:
    azimuth, range_m, rate = (
        number((bearing or {}).get(k)) for k in ("azimuth", "range", "range_rate")
    )
    return math.radians(math.remainder(azimuth, 360)), range_m, rate


def _alignment(pair: list[Any] | None) -> tuple[float, float]:
    angle_rad, range_m = pair or (None, None)
    return number(angle_rad), number(range_m)


def _reports(pairs: list[Any] | None) -> list[tuple[float, float]]:
    return [(number(time_s), number(angle_rad)) for time_s, angle_rad in pairs or ()]


def _served(pair: list[Any] | None) -> tuple[tuple[int, ...], tuple[float, ...]]:
    ids, angles_rad = pair or ((), ())
    return tuple(map(user_id, ids)), tuple(map(number, angles_rad))
