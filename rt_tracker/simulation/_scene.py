"""What the simulator knows and the tracker does not."""

from dataclasses import dataclass, fields
from typing import Any

from .. import _checks
from ._constellations import MODULATIONS

CROSS_SECTIONS_DBSM = {"car": 11.25, "person": -1.37}  # the means of 3GPP TR 38.901

_LIMITS = {  # wide enough for any radio, narrow enough for complex64
    "tx_power_w": (1e-9, 1e4),
    "noise_density_w_per_hz": (1e-24, 1e-12),
    "rcs_dbsm": (-100, 80),
    "fading_db": (0, 20),
    "leakage_range_m": (0, 1e4),
}


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The defaults are the paper's: one bright point in empty space. See docs/simulation.md."""

    tx_power_w: float = 0.05
    noise_density_w_per_hz: float = 2e-21
    modulation: str = "qpsk"
    model: str = "frequency_domain"

    rcs_dbsm: Any = 20.0  # a number, "car" or "person"; reads back as a number
    scattering_points: int = 1
    fading_db: float = 0.0
    blockages: Any = ()  # rows of (user_id, start_s, end_s)

    reflectors: Any = ()  # rows of (x_m, y_m, rcs_dbsm)
    roadside_reflectors: int = 0  # more of them, drawn along the routes
    leakage_db: float | None = None  # over the noise, per sample and chain
    leakage_range_m: float = 0.4

    def __post_init__(self) -> None:
        if isinstance(self.rcs_dbsm, str):
            if self.rcs_dbsm.lower() not in CROSS_SECTIONS_DBSM:
                raise ValueError(
                    f"rcs_dbsm must be a number, 'car' or 'person', got {self.rcs_dbsm!r}"
                )
            self._set("rcs_dbsm", CROSS_SECTIONS_DBSM[self.rcs_dbsm.lower()])
        for name, (low, high) in _LIMITS.items():
            self._set(name, _within(name, getattr(self, name), low, high))
        for name, low, high in (("scattering_points", 1, 64), ("roadside_reflectors", 0, 4096)):
            self._set(name, _checks.whole(name, getattr(self, name), low, high))
        if self.leakage_db is not None:
            self._set("leakage_db", _within("leakage_db", self.leakage_db, -100, 120))
        spelled = str(self.modulation).lower().replace("-", "")
        self._set("modulation", _checks.one_of("modulation", spelled, MODULATIONS))
        _checks.one_of("model", self.model, ("frequency_domain", "time_domain"))
        self._check_reflectors()
        self._check_blockages()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_reflectors(self) -> None:
        self._set("reflectors", _rows("reflectors", self.reflectors, "x_m, y_m, rcs_dbsm"))
        for _, y_m, rcs_dbsm in self.reflectors:
            if y_m <= 0:
                raise ValueError(f"reflectors must be in front of the array, got y_m = {y_m:g}")
            _within("a reflector's rcs_dbsm", rcs_dbsm, *_LIMITS["rcs_dbsm"])

    def _check_blockages(self) -> None:
        self._set("blockages", _rows("blockages", self.blockages, "user_id, start_s, end_s"))
        for _, start_s, end_s in self.blockages:
            if end_s <= start_s:
                raise ValueError(f"blockages must end after they start, got {start_s:g}, {end_s:g}")


SCENE_FIELDS = tuple(field.name for field in fields(Scene))


def _within(name: str, value: Any, low: float, high: float) -> float:
    number = _checks.finite(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {number:g}")
    return number


def _rows(name: str, rows: Any, columns: str) -> tuple[tuple[float, ...], ...]:
    try:
        table = tuple(tuple(_checks.finite(name, value) for value in row) for row in rows)
        if all(len(row) == 3 for row in table):
            return table
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a list of [{columns}] rows of numbers, got {rows!r}")
