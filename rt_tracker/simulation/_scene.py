"""What the simulator knows and the tracker does not."""

from dataclasses import dataclass, field, fields
from typing import Any

from .. import _checks
from ._body import CROSS_SECTIONS_DBSM, as_body, within
from ._constellations import MODULATIONS
from ._impairments import Impairments, as_impairments, rows_of_three

_LIMITS = {  # wide enough for any radio, narrow enough for complex64
    "tx_power_w": (1e-9, 1e4),
    "noise_density_w_per_hz": (1e-24, 1e-12),
    "rcs_dbsm": (-100, 80),
    "fading_db": (0, 20),
    "leakage_range_m": (0, 1e4),
    "antenna_ahead_m": (-50, 50),
    "antenna_left_m": (-50, 50),
    "antenna_height_m": (0, 1000),
    "report_delay_s": (0, 60),
    "wrong_reports": (0, 1),
}
_OPTIONAL_LIMITS = {
    "leakage_db": (-100, 120),
    "mast_height_m": (0, 1000),
    "report_period_s": (1e-3, 1e4),
}
_COUNTS = {
    "scattering_points": (1, 64),
    "roadside_reflectors": (0, 4096),
    "report_beams": (2, 2**16),
}


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The street and the radio's hardware. The default is the paper's: one point in empty space.

    The fields are also the keys of a config file's [simulation] table.
    """

    tx_power_w: float = 0.05  # shared equally among the users served in a slot
    noise_density_w_per_hz: float = 2e-21
    modulation: str = "qpsk"  # or "16qam", "64qam", "256qam"
    model: str = "frequency_domain"  # or "time_domain"

    rcs_dbsm: Any = 20.0  # of each user: a number, "car" (11.25) or "person" (−1.37)
    scattering_points: int = 1  # a car's centre and points round its outline; 5 gives the corners
    fading_db: float = 0.0  # log-normal with the same mean power, anew for each frame and point
    blockages: Any = ()  # rows of (user_id, start_s, end_s), during which it has no echo

    reflectors: Any = ()  # static points, as rows of (x_m, y_m, rcs_dbsm)
    roadside_reflectors: int = 0  # more of them, of 0 to 15 dBsm and 3 to 15 m from the routes
    leakage_db: float | None = None  # the transmitter's, over the noise, per sample and chain
    leakage_range_m: float = 0.4

    body: Any = None  # a Body, its kind or its fields; it replaces rcs_dbsm and scattering_points
    antenna_ahead_m: float = 0.0  # from the body's centre
    antenna_left_m: float = 0.0
    mast_height_m: float | None = None  # None: everything lies in one plane
    antenna_height_m: float = 1.5  # also that of point targets and reflectors

    report_period_s: float | None = None  # between beam reports, ±20%; None: there are none
    report_beams: int = 128  # in the link's grid, even in sin φ
    report_delay_s: float = 0.0
    wrong_reports: float = 0.0  # the share that name a reflection's beam

    random_phase: bool = False  # the radio's phase does not hold from one frame to the next
    impairments: Any = field(default_factory=Impairments)  # or their fields

    def __post_init__(self) -> None:
        if isinstance(self.rcs_dbsm, str):
            if self.rcs_dbsm.lower() not in CROSS_SECTIONS_DBSM:
                raise ValueError(
                    f"rcs_dbsm must be a number, 'car' or 'person', got {self.rcs_dbsm!r}"
                )
            self._set("rcs_dbsm", CROSS_SECTIONS_DBSM[self.rcs_dbsm.lower()])
        for name, (low, high) in _LIMITS.items():
            self._set(name, within(name, getattr(self, name), low, high))
        for name, (low, high) in _OPTIONAL_LIMITS.items():
            if getattr(self, name) is not None:
                self._set(name, within(name, getattr(self, name), low, high))
        for name, (low, high) in _COUNTS.items():
            self._set(name, _checks.whole(name, getattr(self, name), low, high))
        if self.body is not None:
            self._set("body", as_body(self.body))
        self._set("impairments", as_impairments(self.impairments))
        if not isinstance(self.random_phase, bool):
            raise ValueError(f"random_phase must be true or false, got {self.random_phase!r}")
        spelled = str(self.modulation).lower().replace("-", "")
        self._set("modulation", _checks.one_of("modulation", spelled, MODULATIONS))
        _checks.one_of("model", self.model, ("frequency_domain", "time_domain"))
        self._check_reflectors()
        self._check_blockages()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_reflectors(self) -> None:
        self._set("reflectors", rows_of_three("reflectors", self.reflectors, "x_m, y_m, rcs_dbsm"))
        for _, y_m, rcs_dbsm in self.reflectors:
            if y_m <= 0:
                raise ValueError(f"reflectors must be in front of the array, got y_m = {y_m:g}")
            within("a reflector's rcs_dbsm", rcs_dbsm, *_LIMITS["rcs_dbsm"])

    def _check_blockages(self) -> None:
        columns = "user_id, start_s, end_s"
        self._set("blockages", rows_of_three("blockages", self.blockages, columns))
        for _, start_s, end_s in self.blockages:
            if end_s <= start_s:
                raise ValueError(f"blockages must end after they start, got {start_s:g}, {end_s:g}")


SCENE_FIELDS = tuple(each.name for each in fields(Scene))
