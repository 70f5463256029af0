import numpy as np
import pytest
from scipy.spatial import KDTree

from rt_tracker import Config
from rt_tracker.simulation import Route, Scene, Simulator, built_in_route
from rt_tracker.simulation._roads import ROADS
from rt_tracker.simulation._route import Sector, polar_at


def places(route, step_s=0.01):
    x_m, y_m = route.position_m(np.arange(route.start_s, route.end_s, step_s))
    return x_m + 1j * y_m


@pytest.mark.parametrize("name", ROADS)
def test_roads_stay_in_the_sector_and_under_the_speed_limit(name):
    for seed in range(30):
        path = places(built_in_route(name, seed))
        assert 8 <= np.abs(path).min() <= np.abs(path).max() <= 98
        assert np.degrees(np.abs(np.arctan2(path.real, path.imag))).max() <= 60
        assert np.abs(np.diff(path)).max() / 0.01 <= 30.001


def test_city_drives_stop_and_turn_as_cars_can():
    for seed in range(30):
        velocity = np.diff(places(built_in_route("city", seed), 0.1)) / 0.1
        assert np.sum(np.abs(velocity) < 0.01) >= 8
        heading = np.unwrap(np.angle(velocity[np.abs(velocity) > 1]))
        assert np.abs(np.diff(heading)).sum() == pytest.approx(np.pi, abs=0.05)
        assert 2 < np.abs(np.diff(velocity)).max() / 0.1 < 7


def test_corners_are_instant_square_fast_and_near():
    speeds_mps, ranges_m = [], []
    for seed in range(60):
        route = built_in_route("corners", seed)
        points = route.x_m + 1j * route.y_m
        velocity = np.diff(points) / np.diff(route.time_s)
        np.testing.assert_allclose((velocity[1:] / velocity[:-1]) ** 2, -1)
        speeds_mps.append(abs(velocity[0]))
        ranges_m.extend(np.abs(points[1:-1]))
    assert 10 <= min(speeds_mps) < 12
    assert 28 < max(speeds_mps) <= 30
    assert min(ranges_m) == pytest.approx(15)


def test_range_rate_is_the_derivative_of_range():
    route = built_in_route("city", 4)
    for time_s in (0.503, 4.204, 9.995):
        before, now, after = (polar_at(route, time_s + dt) for dt in (-1e-4, 0, 1e-4))
        assert now.range_rate_mps == pytest.approx(
            (after.range_m - before.range_m) / 2e-4, abs=1e-4
        )


def test_roadside_reflectors_stand_3_to_15_m_from_the_route():
    route = built_in_route("city", 1)
    reflectors = Simulator(Config(), {0: route}, Scene(roadside_reflectors=200)).reflectors
    apart_m, _ = KDTree(np.column_stack([route.x_m, route.y_m])).query(reflectors[:, :2])
    assert 2.99 < apart_m.min() < 3.5
    assert 13 < apart_m.max() < 15.01
    assert (reflectors[:, 2].min(), reflectors[:, 2].max()) == pytest.approx((0, 15), abs=0.5)


def test_a_route_is_cut_where_it_leaves_the_sector_or_jumps():
    (across,) = Sector().stretches(Route([0, 20], [-100, 100], [20, 20]), 1.0)
    assert across.x_m == pytest.approx([-20 * 3**0.5, 20 * 3**0.5], abs=0.5)
    jumping = Route([0, 2, 2.1, 5], [0, 0, 0, 0], [20, 30, 80, 90])
    assert [(r.start_s, r.end_s) for r in Sector().stretches(jumping, 1.0)] == [(0, 2), (2.1, 5)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([0], [1], [2]), "two or more points"),
        (([0, 1], [1, 2], [2]), "two or more points"),
        (([0, 0], [1, 2], [2, 3]), "must increase"),
        (([0, 1], [1, np.nan], [2, 3]), "finite"),
    ],
)
def test_a_bad_route_is_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        Route(*columns)
