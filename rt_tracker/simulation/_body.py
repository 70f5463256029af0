"""What a target is made of."""

from dataclasses import dataclass, fields
from typing import Any

from .. import _checks

CROSS_SECTIONS_DBSM = {"car": 11.25, "person": -1.37}  # the means of 3GPP TR 38.901

# Length, width and height in metres, scattering points, and the mean cross-section in dBsm.
_CAR_DBSM = CROSS_SECTIONS_DBSM["car"]
KINDS = {
    "point": (0.0, 0.0, 0.0, 1, _CAR_DBSM),
    "outline": (4.5, 1.8, 1.5, 5, _CAR_DBSM),
    "cloud": (4.5, 1.8, 1.5, 24, _CAR_DBSM),
    "scooter": (1.8, 0.7, 1.6, 8, 3.0),
    "car": (4.5, 1.8, 1.5, 24, _CAR_DBSM),
    "van": (6.0, 2.0, 2.5, 32, 15.0),
    "bus": (12.0, 2.5, 3.2, 60, 20.0),
    "tr38901": (5.0, 2.0, 1.6, 5, _CAR_DBSM),
    "pedestrian": (0.3, 0.5, 1.75, 8, CROSS_SECTIONS_DBSM["person"]),
}
_FIXED_POINTS = ("point", "tr38901", "pedestrian")


@dataclass(frozen=True)
class Body:
    """A kind of body, with its usual values for the fields left out. See docs/simulation.md."""

    kind: str = "car"
    length_m: float = None  # type: ignore[assignment]
    width_m: float = None  # type: ignore[assignment]
    height_m: float = None  # type: ignore[assignment]
    points: int = None  # type: ignore[assignment]
    rcs_dbsm: float = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        usual = KINDS[_checks.one_of("body", self.kind, KINDS)]
        for name, default in zip(_FIELDS[1:], usual, strict=True):
            value = default if getattr(self, name) is None else getattr(self, name)
            if name == "points":
                value = _checks.whole(name, value, 1, 4096)
            else:
                value = within(name, value, *((-100, 80) if name == "rcs_dbsm" else (0, 100)))
            object.__setattr__(self, name, value)
        if self.kind in _FIXED_POINTS and self.points != usual[3]:
            raise ValueError(f"points is always {usual[3]} for {self.kind!r}, got {self.points}")
        if self.kind != "point" and min(self.length_m, self.width_m) == 0:
            raise ValueError(f"a body of kind {self.kind!r} needs a length and a width above 0")


_FIELDS = tuple(field.name for field in fields(Body))


def as_body(value: Any) -> Body:
    """From a Body, its kind, or its fields as a config file gives them."""
    if isinstance(value, dict):
        _checks.known_keys(value, _FIELDS)
        return Body(**value)
    return value if isinstance(value, Body) else Body(value)


def within(name: str, value: Any, low: float, high: float) -> float:
    """A number from `low` to `high`."""
    number = _checks.finite(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, got {number:g}")
    return number
