"""What other tools' SigMF says of the radio, in `core` and in the `spatial` extension."""

import warnings
from typing import Any

import numpy as np

from ... import _checks
from ..._config import SPEED_OF_LIGHT_MPS
from . import _extension
from ._dataset import Dataset
from ._extension import Json


def spatial_settings(datasets: list[Dataset], collection: Json) -> dict[str, Any]:
    """The carrier and the element spacing, as far as other tools state them."""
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
    if not carriers:
        return {}
    settings = {"carrier_hz": carriers.pop()}
    geometry = datasets[0].captures[0].get(_extension.GEOMETRY, collection.get(_extension.GEOMETRY))
    if spacing_m := _uniform_spacing_m(geometry):
        wavelengths = spacing_m * settings["carrier_hz"] / SPEED_OF_LIGHT_MPS
        settings["element_spacing_wavelengths"] = wavelengths
    return settings


def _uniform_spacing_m(geometry: Any) -> float | None:
    try:
        steps = np.diff(np.array([element["point"] for element in geometry], float), axis=0)
        step = steps[0].reshape(3)
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        return None  # absent, or "unknown"
    spacing_m = float(np.linalg.norm(step))
    if not np.allclose(steps, step, atol=0.02 * spacing_m):
        warnings.warn("spatial:element_geometry is no uniform line: angles will err", stacklevel=2)
        return None
    if step[1] > 0:
        warnings.warn(
            "spatial:element_geometry numbers the elements from right to left: "
            "if angles come out mirrored, use --chain-order reversed",
            stacklevel=2,
        )
    return spacing_m
