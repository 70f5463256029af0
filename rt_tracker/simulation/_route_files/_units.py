"""Bring tracks to metres from the base station, and question those that make no sense."""

import math
import warnings
from pathlib import Path

import numpy as np

from ._tracks import Track

_EQUATOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_38e-3  # WGS 84
_MAX_STATION_DEG = 0.5  # from the nearest position
_SLOWEST_MPS, _FASTEST_MPS = 0.06, 120.0  # 60 m/s with milliseconds taken for seconds; 430 km/h
_LONGEST_S = 86_400.0
_ADVICE = (
    "give the file's units as time_unit and length_unit (--time-unit, --length-unit); "
    "columns in degrees must be named lon and lat"
)


def in_metres(
    path: Path, tracks: dict[str, Track], station: complex, is_geographic: bool
) -> dict[str, Track]:
    """Longitude and latitude are projected on the plane that touches the earth at the station."""
    places = np.concatenate([track.place_m for track in tracks.values()])
    east_m = north_m = 1.0
    if is_geographic or _moves_in_degrees(tracks):
        if np.abs(places - station).min() > _MAX_STATION_DEG:
            raise ValueError(
                f"{path}: its positions are longitude and latitude, so give the base station's in "
                f"that order too, such as --station {places[0].real:.5f} {places[0].imag:.5f}"
            )
        latitude_rad = math.radians(station.imag)
        squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude_rad) ** 2
        east_m = math.radians(_EQUATOR_M) * math.cos(latitude_rad) / math.sqrt(squeeze)
        north_m = math.radians(_EQUATOR_M) * (1 - _ECCENTRICITY_SQUARED) / squeeze**1.5
        step_s = np.median(np.concatenate([np.diff(track.time_s) for track in tracks.values()]))
        if step_s < 0.25 and np.allclose(places, places.round(6), rtol=0, atol=1e-10):
            warnings.warn(
                f"{path}: six decimals of a degree are steps of 0.1 m, which jolt the speed by "
                f"{0.1 / step_s:.1g} m/s; SUMO writes more with --precision.geo 9",
                stacklevel=3,
            )

    def moved(track: Track) -> Track:
        offset = track.place_m - station
        return track._replace(place_m=offset.real * east_m + 1j * offset.imag * north_m)

    return {name: moved(track) for name, track in tracks.items()}


def _moves_in_degrees(tracks: dict[str, Track]) -> bool:
    """SUMO's CSV does not say so, but its speeds do: a degree is 20 to 111 km."""
    driven_m = np.concatenate([track.driven_m for track in tracks.values()])
    steps = np.concatenate([track.steps_m for track in tracks.values()])
    on_earth = all(np.abs(track.place_m.imag).max() <= 90 for track in tracks.values())
    is_moving = (driven_m > 0) & (steps > 0)
    return bool(
        on_earth
        and is_moving.any()
        and 2e4 < np.median(driven_m[is_moving] / steps[is_moving]) < 2e5
    )


def check_plausible(path: Path, tracks: dict[str, Track], states_units: bool) -> None:
    """A crawl or a very long drive is believed only if its units are stated."""
    speeds_mps = np.concatenate(
        [track.steps_m / np.diff(track.time_s) for track in tracks.values()]
    )
    moving_mps = speeds_mps[speeds_mps > 0]
    if not moving_mps.size:
        return
    longest_s = max(float(np.diff(t.time_s)[t.steps_m > 0].sum()) for t in tracks.values())
    if (usual_mps := np.median(moving_mps)) > _FASTEST_MPS:
        raise ValueError(f"{path}: its vehicles come out at {usual_mps:.3g} m/s: {_ADVICE}")
    if not states_units and (top_mps := np.quantile(moving_mps, 0.95)) < _SLOWEST_MPS:
        raise ValueError(f"{path}: its vehicles come out at only {top_mps:.3g} m/s: {_ADVICE}")
    if not states_units and longest_s > _LONGEST_S:
        raise ValueError(f"{path}: a drive comes out at {longest_s / 3600:.0f} hours: {_ADVICE}")
