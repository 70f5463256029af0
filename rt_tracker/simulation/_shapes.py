"""The scattering points of each kind of body, and how strong each is from each side.

Places are in the body's own frame, as ahead + j·left in metres.
"""

import math

import numpy as np
from numpy.random import Generator

from ._body import CROSS_SECTIONS_DBSM, Body
from ._channel import Complexes
from ._route import Floats


class Shape:
    """A centre and points round the outline, all equal from every side. Five gives the corners."""

    def __init__(self, body: Body, rng: Generator) -> None:
        self.body = body
        self.places_m = self._draw_places_m(rng)
        self.heights_m = body.height_m * rng.uniform(0.2, 1, body.points)

    def _draw_places_m(self, rng: Generator) -> Complexes:
        body = self.body
        around = math.pi / 4 + np.linspace(0, 2 * math.pi, body.points - 1, endpoint=False)
        ahead_m = body.length_m / 2 * np.clip(math.sqrt(2) * np.cos(around), -1, 1)
        left_m = body.width_m / 2 * np.clip(math.sqrt(2) * np.sin(around), -1, 1)
        return np.concatenate(([0], ahead_m + 1j * left_m))

    def pose(self, time_s: float, along_m: float, speed_mps: float) -> tuple[Complexes, Complexes]:
        """Each point's place, and its velocity against the body."""
        return self.places_m, 0 * self.places_m

    def shares(self, toward: Complexes, drop_m: Floats, rng: Generator) -> Floats:
        """Each point's cross-section over the body's mean, with the array at `toward` from it."""
        return np.full(self.body.points, 1 / self.body.points)


class Cloud(Shape):
    """Points anywhere in the footprint, seen from every side, with Rayleigh fading each frame."""

    def _draw_places_m(self, rng: Generator) -> Complexes:
        ahead, left = (
            (rng.permutation(self.body.points) + rng.random(self.body.points)) / self.body.points
            for _ in range(2)
        )
        return self.body.length_m * (ahead - 0.5) + 1j * self.body.width_m * (left - 0.5)

    def shares(self, toward: Complexes, drop_m: Floats, rng: Generator) -> Floats:
        return rng.exponential(1 / self.body.points, self.body.points)


class Faces(Shape):
    """Points of unequal strength round a box. Each shines outward, and glints when square on."""

    _HIDDEN = 0.01  # what a face that has turned away returns, by way of the road
    _GLINT, _GLINT_RAD = 10.0, 0.1  # over the diffuse echo, and the deviation of its lobe
    _CORNER_M = 0.3  # within this of a corner the surface has turned half way
    _SPREAD_DB = 3.0

    def __init__(self, body: Body, rng: Generator) -> None:
        super().__init__(body, rng)
        ahead_m, left_m = self.places_m.real, self.places_m.imag
        corner_m = min(self._CORNER_M, body.width_m / 4, body.length_m / 4)
        at_end = np.abs(ahead_m) > body.length_m / 2 - corner_m
        at_side = np.abs(left_m) > body.width_m / 2 - corner_m
        self._outward_rad = np.angle(np.sign(ahead_m) * at_end + 1j * np.sign(left_m) * at_side)
        strengths = 10 ** (rng.normal(0, self._SPREAD_DB, body.points) / 10)
        mean = self._pattern(np.linspace(-math.pi, math.pi, 720, endpoint=False)).mean()
        self._strengths = strengths / strengths.sum() / mean

    def _draw_places_m(self, rng: Generator) -> Complexes:
        count, length_m, width_m = self.body.points, self.body.length_m, self.body.width_m
        corner = complex(length_m, width_m) / 2
        corners = np.array([corner, -corner.conjugate(), -corner, corner.conjugate(), corner])
        corners_at = np.cumsum([0, length_m, width_m, length_m, width_m])
        around = (np.arange(count) + rng.random(count)) / count
        return np.interp(around * corners_at[-1], corners_at, corners)

    def _pattern(self, off_rad: Floats) -> Floats:
        cosine = np.cos(off_rad)
        glint = self._GLINT * np.exp((cosine - 1) / self._GLINT_RAD**2)
        return self._HIDDEN + np.maximum(cosine, 0) + glint

    def shares(self, toward: Complexes, drop_m: Floats, rng: Generator) -> Floats:
        return self._strengths * self._pattern(np.angle(toward) - self._outward_rad)


class StandardCar(Shape):
    """3GPP TR 38.901 (release 19, 7.9): the centres of the front, sides, back and roof."""

    _PHI_0 = np.array([0, 90, -90, 180, 0])  # from the heading, in degrees
    _PHI_3 = np.array([40.54, 26.90, 26.90, 36.32, math.inf])
    _THETA_0 = np.array([71.75, 79.70, 79.70, 79.65, 0])  # from the zenith
    _THETA_3 = np.array([29.13, 44.42, 44.42, 36.73, 18.13])
    _PEAK_DBSM = np.array([14.99, 20.60, 20.60, 13.90, 21.12])
    _DEPTH_DB = np.array([14.91, 20.52, 20.52, 13.82, 21.05])

    def __init__(self, body: Body, rng: Generator) -> None:
        self.body = body
        front, left = body.length_m / 2, 0.5j * body.width_m
        self.places_m = np.array([front, left, -left, -front, 0])
        self.heights_m = body.height_m * np.array([0.5, 0.5, 0.5, 0.5, 1])

    def shares(self, toward: Complexes, drop_m: Floats, rng: Generator) -> Floats:
        off_phi = (np.angle(toward, deg=True) - self._PHI_0 + 180) % 360 - 180
        off_theta = np.degrees(np.arctan2(np.abs(toward), drop_m)) - self._THETA_0
        down_db = 12 * ((off_theta / self._THETA_3) ** 2 + (off_phi / self._PHI_3) ** 2)
        rcs_dbsm = self._PEAK_DBSM - np.minimum(down_db, self._DEPTH_DB)
        return 10 ** ((rcs_dbsm - CROSS_SECTIONS_DBSM["car"]) / 10)


class Pedestrian(Shape):
    """Chest, hips, hands, knees and feet. The limbs swing with each stride, and the body sways."""

    _LEFT = np.array([0, 0, 0.5, -0.5, 0.2, -0.2, 0.2, -0.2])  # of the width
    _HEIGHT = np.array([0.75, 0.55, 0.5, 0.5, 0.3, 0.3, 0.05, 0.05])
    _SHARES = np.array([0.35, 0.25, 0.05, 0.05, 0.09, 0.09, 0.06, 0.06])
    # The peak speed against the body, over the walking speed: at 1, a foot rests on the ground.
    _SWING = np.array([0.1, -0.1, -0.7, 0.7, 0.5, -0.5, 1, -1])
    _STRIDE_M = 1.4
    _SWAY_M, _SWAY_HZ = 0.01, 0.3

    def __init__(self, body: Body, rng: Generator) -> None:
        self.body = body
        ahead_m = body.length_m * rng.uniform(-0.25, 0.25, body.points)
        self.places_m = ahead_m + 1j * body.width_m * self._LEFT
        self.heights_m = body.height_m * self._HEIGHT
        self._gait_rad = rng.uniform(0, 2 * math.pi)
        self._sway_rad = rng.uniform(0, 2 * math.pi, body.points)

    def pose(self, time_s: float, along_m: float, speed_mps: float) -> tuple[Complexes, Complexes]:
        radius_m, sway_rate = self._STRIDE_M / (2 * math.pi), 2 * math.pi * self._SWAY_HZ
        gait_rad = self._gait_rad + along_m / radius_m
        sway_m = self._SWAY_M * np.exp(1j * (self._sway_rad + sway_rate * time_s))
        return (
            self.places_m + self._SWING * radius_m * math.sin(gait_rad) + sway_m,
            self._SWING * speed_mps * math.cos(gait_rad) + 1j * sway_rate * sway_m,
        )

    def shares(self, toward: Complexes, drop_m: Floats, rng: Generator) -> Floats:
        return self._SHARES


def shape_of(body: Body, rng: Generator) -> Shape:
    """One body of its kind, with what is random about it drawn."""
    special = {"outline": Shape, "cloud": Cloud, "tr38901": StandardCar, "pedestrian": Pedestrian}
    return special.get(body.kind, Faces)(body, rng)
