"""A body on its route, as the radar sees it. Places and velocities are x + jy."""

import cmath
import math

import numpy as np
from numpy.random import Generator

from ._body import Body
from ._channel import Complexes
from ._route import Floats, Route, distance_along_m, motion_at, polar_at, refined
from ._scene import Scene
from ._shapes import shape_of

_WHEELBASE = 0.6  # of the length
_CAR_WHEELBASE_M = 2.7
_WALKING_MPS = 0.1  # a slower pedestrian stands


class Target:
    """Gives the scattering points at any instant."""

    def __init__(self, route: Route, body: Body, scene: Scene, rng: Generator) -> None:
        self.route, self.body, self._scene = route, body, scene
        self._shape = None if body.kind == "point" else shape_of(body, rng)
        fine = refined(route)
        along_m = distance_along_m(fine.x_m, fine.y_m)
        self._turning = Route(fine.time_s, heading_rad(fine, body), along_m)

    def heading_rad(self, time_s: Floats) -> Floats:
        """Where the body faces, counterclockwise from +x."""
        return self._turning.position_m(time_s)[0]

    def points(self, time_s: float, rng: Generator) -> Floats:
        """Rows of (angle_rad, range_m, range_rate_mps, rcs_dbsm)."""
        mast_m, shape = self._scene.mast_height_m, self._shape
        if shape is None:
            drop_m = 0.0 if mast_m is None else mast_m - self._scene.antenna_height_m
            return np.array([(*polar_at(self.route, time_s, drop_m), self.body.rcs_dbsm)])
        centre_m, velocity_mps = motion_at(self.route, time_s)
        now, rate = motion_at(self._turning, time_s)
        facing, yaw_rate = cmath.exp(1j * now.real), rate.real
        offsets_m, own_mps = shape.pose(time_s, along_m=now.imag, speed_mps=rate.imag)
        places_m = centre_m + facing * offsets_m
        velocities_mps = velocity_mps + facing * (own_mps + 1j * yaw_rate * offsets_m)
        drops_m = 0 * shape.heights_m if mast_m is None else mast_m - shape.heights_m
        shares = shape.shares(-places_m / facing, drops_m, rng)
        rcs_dbsm = self.body.rcs_dbsm + 10 * np.log10(shares)
        return radar_points(places_m, velocities_mps, drops_m, rcs_dbsm)


def radar_points(
    places_m: Complexes, velocities_mps: Complexes, drop_m: Floats | float, rcs_dbsm: Floats
) -> Floats:
    """`polar_at` for many points that lie `drop_m` below the array, with their cross-sections."""
    out_m = np.copysign(np.hypot(places_m.imag, drop_m), places_m.imag)
    range_m = np.hypot(places_m.real, out_m)
    rate_mps = (places_m.conj() * velocities_mps).real / np.maximum(range_m, 1e-9)
    return np.array([np.arctan2(places_m.real, out_m), range_m, rate_mps, rcs_dbsm]).T


def default_body(scene: Scene) -> Body:
    """The body of each user in a scene."""
    if scene.body is not None:
        return scene.body
    kind = "point" if scene.scattering_points == 1 else "outline"
    return Body(kind, points=scene.scattering_points, rcs_dbsm=scene.rcs_dbsm)


def antenna_route(route: Route, target: Target | None, scene: Scene) -> Route:
    """The route of a user's antenna, which turns with its body."""
    offset_m = complex(scene.antenna_ahead_m, scene.antenna_left_m)
    if not offset_m:
        return route
    fine = refined(route)
    turned = heading_rad(fine, target.body if target else Body("point"))
    offsets_m = offset_m * np.exp(1j * turned)
    return Route(fine.time_s, fine.x_m + offsets_m.real, fine.y_m + offsets_m.imag)


def heading_rad(route: Route, body: Body) -> Floats:
    """At each point of a route, unwrapped. A body that never moves faces +x.

    A vehicle lies from its rear axle to its front one, both on the route, so its heading holds
    through a stop. A pedestrian faces the way it walks, and turns on the spot while it stands.
    """
    places_m = route.x_m + 1j * route.y_m
    if body.kind == "pedestrian":
        velocity_mps = np.gradient(places_m, route.time_s)
        walks = np.abs(velocity_mps) > _WALKING_MPS
        if not walks.any():
            return 0 * route.time_s
        facing_rad = np.unwrap(np.angle(velocity_mps[walks]))
        return np.interp(route.time_s, route.time_s[walks], facing_rad)
    along_m = distance_along_m(route.x_m, route.y_m)
    wheelbase_m = _WHEELBASE * body.length_m or _CAR_WHEELBASE_M
    front, rear = (
        np.interp(along_m + side * wheelbase_m / 2, along_m, places_m) for side in (1, -1)
    )
    return np.unwrap(np.angle(front - rear))


def reach_m(body: Body) -> float:
    """From the centre to the farthest corner."""
    return math.hypot(body.length_m, body.width_m) / 2
