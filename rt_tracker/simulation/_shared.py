"""What the studies use beyond the public names."""

from . import _frequency_domain as frequency_domain
from . import _network as network
from . import _time_domain as time_domain
from ._channel import (
    Complexes,
    beam_gain,
    echo_paths,
    element_snr,
    faded,
    half_beam,
    noise_power_w,
    transmit_beams,
)
from ._constellations import draw_symbols
from ._loop import NO_STALL, Alignment, ClosedLoop, LoopPass
from ._options import (
    add_body_option,
    add_route_options,
    at_least,
    load_settings,
    settings_with_body,
    stretches_in_view,
)
from ._roads import ROADS, city
from ._route import (
    Floats,
    Polar,
    Sector,
    clipped,
    distance_along_m,
    motion_at,
    polar_at,
    refined,
    starting_at,
)
from ._scene import SCENE_FIELDS
from ._simulator import antenna_track, is_blocked, target_of, transmit_beams_of
from ._targets import default_body, reach_m

__all__ = [
    "NO_STALL",
    "ROADS",
    "SCENE_FIELDS",
    "Alignment",
    "ClosedLoop",
    "Complexes",
    "Floats",
    "LoopPass",
    "Polar",
    "Sector",
    "add_body_option",
    "add_route_options",
    "antenna_track",
    "at_least",
    "beam_gain",
    "city",
    "clipped",
    "default_body",
    "distance_along_m",
    "draw_symbols",
    "echo_paths",
    "element_snr",
    "faded",
    "frequency_domain",
    "half_beam",
    "is_blocked",
    "load_settings",
    "motion_at",
    "network",
    "noise_power_w",
    "polar_at",
    "reach_m",
    "refined",
    "settings_with_body",
    "starting_at",
    "stretches_in_view",
    "target_of",
    "time_domain",
    "transmit_beams",
    "transmit_beams_of",
]
