"""All that a tracker remembers, saved and put back."""

from typing import Any

import numpy as np

from rt_kernels.runtime.jit import Records

from . import _snapshot
from ._config import Config, to_plain
from ._users import Users

_KIND = "state"
_LASTING = ("tracks", "spares", "wanted_s", "turns", "clock", "neighbours", "clutter")

Saved = tuple[dict[str, Any], dict[str, Records]]


def save(config: Config, users: Users, radio: dict[str, Records]) -> bytes:
    """`radio` is what sensing carries from one frame to the next."""
    header = {
        "config": to_plain(config),
        "rows": list(users.rows.items()),
        "lost_angles_rad": list(users.lost_angles_rad.items()),
        "departed_s": list(users.departed_s.items()),
    }
    return _snapshot.pack(_KIND, header, _arrays(users, radio))


def read(data: bytes) -> tuple[Config, Saved]:
    """The configuration, and what `restore` needs."""
    header, arrays = _snapshot.unpack(_KIND, data)
    try:
        return Config(**header["config"]), (header, arrays)
    except (KeyError, TypeError) as error:
        raise ValueError(f"the saved state's configuration is damaged: {error}") from None


def restore(saved: Saved, users: Users, radio: dict[str, Records]) -> None:
    """Fill a new tracker's buffers."""
    (header, arrays), state = saved, users.state
    if missing := set(_LASTING) - set(arrays):
        raise ValueError(f"the saved state lacks {', '.join(sorted(missing))}")
    for name, target in _arrays(users, radio).items():
        if name in arrays:
            _snapshot.fill(name, target, arrays[name])
    _snapshot.check_tracks(np.concatenate([state.tracks, state.spares]), state.in_use.size)
    try:
        rows = {int(user): int(row) for user, row in header["rows"]}
        users.lost_angles_rad.update({int(user): float(x) for user, x in header["lost_angles_rad"]})
        users.departed_s.update(
            {int(u): (float(a), float(b)) for u, (a, b) in header["departed_s"]}
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the saved state's list of users is damaged: {error}") from None
    taken = set(rows.values()) & set(range(state.in_use.size))
    if len(taken) < len(rows) or state.clock["index"] < 0 or state.clock["earlier_index"] < 0:
        raise ValueError("the saved state's slots are damaged")
    users.reseat(rows)


def _arrays(users: Users, radio: dict[str, Records]) -> dict[str, Records]:
    tracking = {name: getattr(users.state, name) for name in _LASTING}
    return tracking | {f"radio_{name}": array for name, array in radio.items()}
