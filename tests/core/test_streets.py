"""The default tracker in closed loop. `experiments streets` runs the same at full length."""

import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker.experiments._drive import papers_chain, run_drive
from rt_tracker.experiments._streets import street_drive
from rt_tracker.simulation import Route, Scene, Simulator, read_routes
from rt_tracker.simulation._route import Sector


def drive(routes, config=None, **scene):
    scene = Scene(**{"rcs_dbsm": "car", "fading_db": 3.4} | scene)
    return run_drive(Simulator(config or Config(), dict(enumerate(routes)), scene, 1), 2, 0.01)


def assert_holds(drives, loss_db, slots=1.5):
    gain, instants, _, lost, swapped, used, periods = np.sum([d.score() for d in drives], axis=0)[
        :7
    ]
    assert (lost, swapped) == (0, 0)
    assert 10 * np.log10(instants / gain) <= loss_db
    assert used / periods <= slots


@pytest.mark.parametrize(
    ("row", "count"),
    [
        ("city_car", 6),
        ("city_person", 6),
        ("corners_car", 30),  # one corner can cost more than the mean, so these are the whole rows
        ("corners_person", 30),
        ("clutter", 6),
    ],
)
def test_a_point_loses_under_two_hundredths_of_a_decibel(row, count):
    assert_holds([street_drive(row, index, Config()) for index in range(count)], 0.02)


def test_through_a_mac_a_person_loses_a_twentieth_of_a_decibel_in_corners():
    config = Config(slot_period_s=125e-6, slot_pattern="DDDSU")
    drives = [street_drive("corners_person", i, config, late_slots=4) for i in range(12)]
    assert_holds(drives, 0.05)
    assert sum(each.score().outside_downlink for each in drives) == 0


@pytest.mark.parametrize(("name", "loss_db"), [("approach", 1.0), ("parked", 1.0), ("pass", 2.0)])
def test_ray_traced_drives(data_dir, name, loss_db):
    drives = [street_drive(f"traced_{name}", 0, Config(), traced=data_dir / "traced")]
    assert_holds(drives, loss_db, slots=16)


@pytest.mark.parametrize("index", [0, 1, 4])
def test_the_papers_estimator_takes_no_blend_of_clutter_for_a_bad_array(index):
    assert street_drive("clutter", index, papers_chain(Config())).impairments == ()


@pytest.mark.parametrize("corner_s", [1.001, 1.05, 1.099])
@pytest.mark.parametrize("rcs", ["car", "person"])
def test_the_hardest_corner_costs_under_a_period(corner_s, rcs):
    route = Route([0, corner_s, corner_s + 0.8], [0, 0, 24], [15 + 30 * corner_s, 15, 15])
    beam = drive([route], rcs_dbsm=rcs).beams[0]
    assert (beam.gain[beam.time_s > 1.23] > 0.9).all()


def test_a_corner_with_frames_too_short_to_tell_moving_from_static():
    route = Route([0, 1.4, 2.8], [-30, -30, -19], [74, 63, 63])
    assert_holds([drive([route], Config(n_symbols=8, n_subcarriers=64), modulation="16qam")], 0.1)


POLES = [(x, y, 15.0) for x in (1.5, 8.5) for y in range(30, 70, 4)]


def test_a_user_who_stops_dead_among_stronger_poles_stays_tracked():
    route = Route([0, 1.55, 5, 7], [5] * 4, [60, 45, 45, 35])
    assert_holds([drive([route], reflectors=POLES, leakage_db=30.0)], 0.05)


@pytest.mark.parametrize("blocked_s", [(1.4, 2.2), (2.5, 3.3)], ids=["while braking", "at rest"])
def test_a_user_who_is_blocked_at_a_red_light_is_found_there(blocked_s):
    time_s = np.arange(0, 6, 0.05)
    y_m = 45 + 2 * np.maximum(2 - time_s, 0) ** 2
    scene = {"reflectors": POLES, "leakage_db": 30.0, "blockages": [(0, *blocked_s)]}
    assert_holds([drive([Route(time_s, 5 + 0 * y_m, y_m)], **scene)], 0.1, slots=3)


def test_poles_do_not_keep_a_vanished_user_alive():
    route = Route([0, 5], [5, 5], [65, 30])
    steps = drive([route], reflectors=POLES, leakage_db=30.0, blockages=[(0, 1.05, 5)]).steps
    assert not any(step.result.detected for step in steps if step.slot.time_s > 1.05)
    assert (steps[-1].result.status, steps[-1].slot.time_s) == ("lost", pytest.approx(3.0))


@pytest.mark.parametrize("apart_m", [0.0, 1.0, 3.5])
def test_users_who_cross_in_angle_keep_their_identities(apart_m):
    east, west = Route([0, 4], [-15, 25], [50, 50]), Route([0, 4], [25, -15], [50 + apart_m] * 2)
    assert_holds([drive([east, west])], 0.1)


@pytest.mark.parametrize("corner_s", [1.01, 1.06])
def test_passengers_of_one_car_all_take_its_corner(corner_s):
    route = Route([0, corner_s, 3], [0, 0, 30], [50, 30, 30])
    for beam in drive([route] * 3).beams.values():
        assert beam.gain[beam.time_s > 1.3].mean() > 0.95


def test_real_vehicles(data_dir):
    routes = []
    for path in sorted((data_dir / "tracks").glob("USA_*.csv")):
        for route in list(read_routes(path, step_s=0.1).values())[:6]:
            x_m, y_m = route.x_m - route.x_m.mean(), route.y_m - route.y_m.mean() + 45
            routes += Sector().stretches(Route(route.time_s, x_m, y_m), 2)
    assert len(routes) >= 8
    assert_holds([drive([route]) for route in routes], 0.02)


def sixteen_cars(data_dir, index):
    routes = read_routes(data_dir / "tracks" / "junctions.csv", station_m=(85, 22)).values()
    traffic = [stretch for route in routes for stretch in Sector().stretches(route, 8)]
    return street_drive("traffic", index, Config(), 1, traffic)


def test_sixteen_cars_keep_their_identities_though_one_joins_at_a_red_light(data_dir):
    assert_holds([sixteen_cars(data_dir, 77)], 0.02)


@pytest.mark.parametrize("index", [17, 38], ids=["either car", "standing or a passenger"])
def test_a_car_whose_alignment_fits_another_too_is_never_surely_wrong(data_dir, index):
    score = sixteen_cars(data_dir, index).score()
    assert score.off <= 2
    assert score.off_but_tracking == 0
