"""One user's track, passed to another tracker whose array may stand elsewhere."""

import cmath
import math

import numpy as np

from rt_kernels.runtime.jit import Records
from rt_kernels.track.state import COASTING, COMPANY, TRACK, TRACKING

from . import _snapshot

_KIND = "track"
_SURVEY_M = 0.2  # two arrays' places are known no better, and they see other parts of a user
_OTHER_SIDE_DB = 6.0  # and its echo may be weaker from there


def export_track(user_id: int, track: Records) -> bytes:
    """`track` has one element."""
    return _snapshot.pack(_KIND, {"user_id": user_id}, {"track": track})


def import_track(data: bytes, origin_m: complex, facing_rad: float) -> tuple[int, Records]:
    """The user's id and track, from an array that stands at x + jy = `origin_m` and faces so."""
    header, arrays = _snapshot.unpack(_KIND, data)
    if not ("track" in arrays and isinstance(header.get("user_id"), int)):
        raise ValueError("the saved track lacks its user or its values")
    tracks = np.zeros(1, TRACK)
    _snapshot.fill("track", tracks, arrays["track"])
    tracks["company"] = np.zeros(1, COMPANY)
    _snapshot.check_tracks(tracks, 1)
    track = tracks[0]
    track["spare_frames"], track["has_leapt"], track["extra_slots"] = 0, False, 0
    track["regular_offset"] = 0.0
    track["looks_aside"] = track["body"]["scan"]["is_open"] = False
    if origin_m or facing_rad:
        _move(track, origin_m, cmath.exp(-1j * facing_rad))
    return header["user_id"], track


def _move(track: Records, origin_m: complex, turn: complex) -> None:
    hypotheses, hint, body = track["hypotheses"], track["hint"], track["body"]
    belief = hypotheses["belief"]
    rotation = np.kron(np.eye(3), [[turn.real, -turn.imag], [turn.imag, turn.real]])
    belief["mean"] = belief["mean"] @ rotation.T + [origin_m.real, origin_m.imag, 0, 0, 0, 0]
    belief["covariance"] = rotation @ belief["covariance"] @ rotation.T
    belief["covariance"] += np.diag([_SURVEY_M**2] * 2 + [0] * 4)
    for record, x, y, shift_m in (
        (hypotheses, "first_x", "first_y", origin_m),
        (track["history"], "x_m", "y_m", origin_m),
        (body, "axis_x", "axis_y", 0),
    ):
        moved = (record[x] + 1j * record[y]) * turn + shift_m
        record[x], record[y] = moved.real, moved.imag
    if track["count"]:
        place_m = complex(*belief["probability"][0] @ belief["mean"][0, :, :2])
    elif math.isnan(hint["range_m"]):
        raise ValueError("the user has no echo and no range yet, so only its own array can aim")
    else:
        place_m = 1j * cmath.rect(hint["range_m"], -math.asin(hint["sine"])) * turn + origin_m
    if place_m.imag <= 0:
        raise ValueError(f"the user is behind this array, at y = {place_m.imag:.1f} m")
    hint["sine"], hint["range_m"] = place_m.real / abs(place_m), abs(place_m)
    hint["is_blind"] = track["antenna"]["is_pending"] = False
    hypotheses["level_db"] -= _OTHER_SIDE_DB
    track["status"] = COASTING if track["status"] == TRACKING else track["status"]
