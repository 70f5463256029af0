"""What other tools' SigMF says of the radio, in `core` and in the `spatial` extension.

In `spatial` the array looks along +x, with z up, so +y is to the left. Our chains run to the right.
"""

import math
import warnings
from typing import Any

import numpy as np

from ... import _checks
from ..._config import SPEED_OF_LIGHT_MPS
from ._dataset import Dataset
from ._extension import GEOMETRY, Json
from ._metadata import count

_MAX_MISPLACEMENT = 0.1  # of the spacing: how far an element may be from a uniform line
_MAX_TILT_DEG = 0.5  # the line's own turn, which passes without a warning
_MIN_SIDEWAYS = 0.2  # of the line's length: with less along y it hardly tells left from right
_OVERRIDE = "--element-spacing-wavelengths takes the chains as a uniform line anyway"


def carrier_hz(datasets: list[Dataset]) -> float | None:
    """`core:frequency`, which must be the same in every capture that has it."""
    carriers = {
        _checks.finite("core:frequency", capture["core:frequency"])
        for dataset in datasets
        for capture in dataset.captures
        if capture.get("core:frequency")
    }
    if len(carriers) > 1:
        raise ValueError(
            f"core:frequency changes, from {min(carriers):g} to {max(carriers):g} Hz, "
            "but a recording must have one carrier"
        )
    return carriers.pop() if carriers else None


def chain_points_m(
    datasets: list[Dataset], collection: Json, n_chains: int, symbols_channel: int | None
) -> np.ndarray | None:
    """[chain, xyz]: the phase centres, if all are known.

    A recording lists its own elements or the whole array's, and that goes before a Collection's.
    """
    points: list[Any] = []
    first_channel = 0
    for dataset in datasets:
        own = [c for c in range(dataset.n_channels) if first_channel + c != symbols_channel]
        own = list(range(n_chains)) if len(datasets) == dataset.n_channels == 1 else own
        first_channel += dataset.n_channels
        stated = _geometry(dataset)
        listed = stated or collection.get(GEOMETRY)
        if own and not isinstance(listed, list):
            return None
        if stated and len(stated) == dataset.n_channels >= len(own):
            points += [stated[channel] for channel in own]
        elif own:
            first = count(dataset.fields, "spatial:channel_index", len(points))
            points += listed[first : first + len(own)]  # type: ignore[index]
    if len(points) != n_chains:
        warnings.warn(f"{GEOMETRY} does not list each chain, and is ignored", stacklevel=2)
        return None
    try:
        found = np.array([element["point"] for element in points], float).reshape(n_chains, 3)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None  # "unknown"
    return found if np.isfinite(found).all() and np.ptp(found, axis=0).any() else None


def left_to_right(points_m: np.ndarray) -> list[int]:
    """The chains in the order of our array."""
    return np.argsort(-points_m[:, 1], kind="stable").tolist()


def spacing_wavelengths(points_m: np.ndarray, carrier_hz: float) -> float:
    """The horizontal spacing of a uniform line. Raises for an array that cannot measure azimuth."""
    places = np.arange(len(points_m)) - (len(points_m) - 1) / 2
    step_m = places @ points_m / (places @ places)
    ahead_m, left_m, _ = step_m
    length_m = np.linalg.norm(step_m)
    misplaced_m = np.linalg.norm(points_m - points_m.mean(0) - np.outer(places, step_m), axis=1)
    if misplaced_m.max() > _MAX_MISPLACEMENT * length_m:
        raise ValueError(
            f"{GEOMETRY} is no uniform line: choose one horizontal row with --chain-order, "
            f"or {_OVERRIDE}"
        )
    if abs(left_m) <= _MIN_SIDEWAYS * length_m:
        lies = "along x, its boresight" if abs(ahead_m) > abs(step_m[2]) else "along z, upright"
        raise ValueError(
            f"by {GEOMETRY} the array lies {lies}, so it cannot measure azimuth; only a line "
            f"along y can. --chain-order 0 tracks range alone, and {_OVERRIDE}"
        )
    if left_m > 0:
        warnings.warn(f"by {GEOMETRY}, this chain order mirrors the angles", stacklevel=2)
    if abs(tilt_deg := math.degrees(math.atan(ahead_m / left_m))) > _MAX_TILT_DEG:
        warnings.warn(
            f"by {GEOMETRY} the array's broadside is at an azimuth of {tilt_deg:+.1f}°: "
            "angles are from there",
            stacklevel=2,
        )
    return math.hypot(ahead_m, left_m) * carrier_hz / SPEED_OF_LIGHT_MPS


def warn_if_rotated(datasets: list[Dataset]) -> None:
    """An array that is rolled about its boresight does not measure in the horizontal plane."""
    for dataset in datasets:
        for capture in dataset.captures:
            if roll_deg := capture.get("spatial:aperture_rotation"):
                warnings.warn(
                    f"spatial:aperture_rotation is {roll_deg}°, and angles are in the array's own "
                    "plane: for one that hangs upside down, say --chain-order reversed",
                    stacklevel=2,
                )
                return


def _geometry(dataset: Dataset) -> list[Any] | None:
    listed = [capture[GEOMETRY] for capture in dataset.captures if capture.get(GEOMETRY)]
    if any(other != listed[0] for other in listed):
        raise ValueError(f"{GEOMETRY} changes between the captures of {dataset.name}")
    return listed[0] if listed and isinstance(listed[0], list) else None
