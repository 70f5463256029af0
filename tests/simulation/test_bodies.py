"""Bodies, masts and antennas against geometry and the published cross-sections."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Slot
from rt_tracker.simulation import Body, Route, Scene, Simulator
from rt_tracker.simulation._body import KINDS
from rt_tracker.simulation._simulator import target_of
from tests.simulation.test_channel import QUIET, SMALL, C, power_db

RNG = np.random.default_rng(0)


def target(route, body, seed=0, **scene):
    return target_of(Simulator(SMALL, {0: route}, Scene(body=body, **scene), seed), 0)


def facing(aspect_deg, range_m=5000.0):
    """A route whose middle sees the array `aspect_deg` to the left of its heading."""
    ahead = 10 * np.exp(1j * math.radians(-90 - aspect_deg))
    return Route([0, 2], [-ahead.real, ahead.real], [range_m - ahead.imag, range_m + ahead.imag])


def places_m(points):
    return points[:, 1] * (np.sin(points[:, 0]) + 1j * np.cos(points[:, 0]))


def circle(radius_m=12.0, speed_mps=6.0):
    time_s = np.arange(0, 12, 0.01)
    place = 40j + radius_m * np.exp(1j * speed_mps / radius_m * time_s)
    return Route(time_s, place.real, place.imag)


@pytest.mark.parametrize(
    ("aspect_deg", "dbsm"), [(0, 10.28), (45, 0.08), (90, 19.95), (-90, 19.95), (180, 12.95)]
)
def test_the_strongest_face_of_the_38901_car(aspect_deg, dbsm):
    points = target(facing(aspect_deg), "tr38901").points(1.0, RNG)
    assert points[:, 3].max() == pytest.approx(dbsm, abs=0.01)


def test_the_38901_car_shows_its_roof_to_an_array_overhead():
    points = target(facing(90, 0.01), "tr38901", mast_height_m=100).points(1.0, RNG)
    assert points[points[:, 3].argmax(), [1, 3]] == pytest.approx((100 - 1.6, 21.12), abs=0.01)


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"tr38901"}))
def test_a_body_has_its_mean_cross_section_and_stays_in_its_footprint(kind):
    body, total_m2 = Body(kind), []
    for aspect_deg in np.arange(0, 360, 2.5):
        points = target(facing(aspect_deg), body).points(1.0, RNG)
        total_m2.append(np.sum(10 ** (points[:, 3] / 10)))
    assert 10 * np.log10(np.mean(total_m2)) == pytest.approx(body.rcs_dbsm, abs=0.2)
    offsets_m = places_m(target(facing(-90), body).points(1.0, RNG)) - 5000j  # it drives along +x
    stride_m = 0.25 * (kind == "pedestrian")
    assert len(offsets_m) == body.points
    assert abs(offsets_m.real).max() <= body.length_m / 2 + stride_m + 1e-6
    assert abs(offsets_m.imag).max() <= body.width_m / 2 + stride_m / 20 + 1e-6


def test_a_car_glints_side_on_and_hides_its_far_side():
    side_on, oblique = (target(facing(aspect), "car").points(1.0, RNG) for aspect in (90, 45))
    near, far = (side_on[side * (side_on[:, 1] - 5000) > 0.89, 3] for side in (-1, 1))
    assert np.median(near) - np.median(far) > 25
    assert side_on[:, 3].max() - oblique[:, 3].max() > 6


@pytest.mark.parametrize("mast_m", [None, 6.0])
@pytest.mark.parametrize("kind", ["point", "bus", "tr38901", "pedestrian"])
def test_each_points_range_rate_is_the_slope_of_its_range_in_a_turn(kind, mast_m):
    turning = target(circle(), kind, mast_height_m=mast_m)
    before, now, after = (turning.points(5.005 + step, RNG) for step in (-1e-4, 0, 1e-4))
    assert now[:, 2] == pytest.approx((after[:, 1] - before[:, 1]) / 2e-4, abs=1e-3)


def test_a_pedestrians_feet_go_from_rest_to_twice_the_walking_speed():
    walker = target(Route([0, 10], [0, 0], [40, 54]), "pedestrian")
    rates_mps = np.array([walker.points(time_s, RNG)[:, 2] for time_s in np.arange(1, 3, 0.02)])
    assert (rates_mps.min(), rates_mps.max()) == pytest.approx((0, 2.8), abs=0.05)


def test_an_antenna_keeps_its_place_on_the_body_through_a_turn():
    scene = Scene(body="car", antenna_ahead_m=-1.4, antenna_left_m=0.5)
    simulator = Simulator(SMALL, {0: circle()}, scene)
    for time_s in (2.0, 5.5, 9.0):
        angle_rad, range_m, _ = simulator.truth(0, time_s)
        outward = np.exp(0.5j * time_s)  # it turns left, so its left is the inside
        expected = 40j + (12 - 0.5) * outward - 1.4j * outward
        assert range_m * np.exp(1j * (np.pi / 2 - angle_rad)) == pytest.approx(expected, abs=0.01)


def test_a_vehicle_keeps_its_heading_while_it_waits():
    waiting = target(Route([0, 2, 6, 8], [0, 10, 10, 20], [30, 40, 40, 50]), "bus")
    assert waiting.heading_rad(np.array([1.0, 4.0, 7.0])) == pytest.approx(math.pi / 4)


def test_from_a_mast_the_array_measures_the_cone_angle_and_the_slant_range():
    config = Config(n_symbols=4, n_subcarriers=64, n_tx=1, n_rx=4, combiner="identity")
    scene = replace(QUIET, mast_height_m=9.5, antenna_height_m=1.5)
    simulator = Simulator(config, {0: Route([0, 1], [9, 9], [12, 12])}, scene)
    samples, symbols = simulator.exchange(Slot(0, 0.0, 0.0))
    channel = samples / symbols  # (9, 12, 8) is 17 m away
    assert np.angle(np.vdot(channel[:-1], channel[1:])) == pytest.approx(np.pi * 9 / 17, abs=1e-4)
    step_rad = np.angle(np.vdot(channel[..., 1:], channel[..., :-1]))
    assert step_rad * C / (4 * np.pi * 1e6) == pytest.approx(17, abs=1e-3)
    assert simulator.truth(0, 0.0)[:2] == pytest.approx((math.asin(9 / 17), 17))


def test_a_passenger_has_no_echo_and_an_untracked_mover_has_one():
    route, slot = Route([0, 1], [0, 0], [30, 40]), Slot(0, 0.5, 0.0)
    empty, carried, alone = (
        power_db(Simulator(SMALL, {0: route}, QUIET, **extra).exchange(slot)[0])
        for extra in (
            {"bodies": {0: None}},
            {"bodies": {0: None}, "others": [(route, Body("point", rcs_dbsm=20))]},
            {},
        )
    )
    assert empty == pytest.approx(10 * math.log10(4), abs=0.3)
    assert carried == pytest.approx(alone)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("tram", "body must be"),
        ({"kind": "car", "lenght_m": 4}, "length_m"),
        ({"kind": "tr38901", "points": 9}, "always 5"),
        ({"kind": "bus", "width_m": 0}, "above 0"),
    ],
)
def test_a_bad_body_is_named(body, message):
    with pytest.raises(ValueError, match=message):
        Scene(body=body)
