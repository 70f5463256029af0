"""Vehicles with a size, and an antenna somewhere on them."""

import math

import numpy as np
import pytest

from rt_tracker import Config, Status
from rt_tracker.experiments._streets import street_drive
from rt_tracker.simulation import Route
from tests.core.street import Street

PASSING = Route([0, 6], [-20, 20], [22, 30])
BEAM_RAD = 1 / 32


@pytest.mark.parametrize(
    ("body", "length_m", "width_m"), [("scooter", 1.8, 0.7), ("car", 4.5, 1.8), ("bus", 12, 2.5)]
)
def test_place_velocity_heading_and_size_are_learnt(body, length_m, width_m):
    street = Street(PASSING, body=body).join()
    street.run(5.5)
    track = street.track()
    off_m = math.dist((track.x_m, track.y_m), PASSING.position_m(street.time_s))
    assert off_m < 0.3 + 0.2 * width_m  # the far side is hidden
    assert (track.vx_mps, track.vy_mps) == pytest.approx((40 / 6, 8 / 6), abs=0.8)
    assert track.heading_rad == pytest.approx(math.atan2(40, 8), abs=0.15)
    assert track.length_m == pytest.approx(length_m, rel=0.1, abs=0.4)
    assert track.width_m == pytest.approx(width_m, abs=0.6)


def test_a_point_stays_a_point_with_one_slot_a_period():
    street = Street(PASSING).join()
    assert len(street.run(3)) == 31
    track = street.track()
    assert (track.length_m, track.width_m) == (0, 0)
    x_m, y_m = PASSING.position_m(street.time_s)
    assert abs(track.x_m - x_m) < min(3 * track.x_std_m, 0.03)
    assert abs(track.y_m - y_m) < min(3 * track.y_std_m, 0.03)


def test_a_body_that_fits_in_the_beam_gets_few_looks():
    far = Street(Route([0, 4], [0, 0], [70, 95]), body="scooter").join()
    near = Street(PASSING, body="car").join()
    far.run(1), near.run(1)
    assert len(far.run(3)) <= 1.5 * 20 < 4 * 20 <= len(near.run(3))


@pytest.mark.parametrize("idle_slots", [0, 1, 3])
def test_with_few_idle_slots_a_car_loses_little_more(idle_slots):
    config = Config(max_search_slots=idle_slots)
    scores = [street_drive("city_body", index, config).score() for index in range(2)]
    total = scores[0]._make(np.sum(scores, axis=0))
    assert total.lost == 0
    assert total.loss_db < 2.0
    assert total.slots / total.periods < 1.01 + idle_slots


def test_a_far_car_that_is_square_on_is_not_taken_for_its_corner():
    street = Street(Route([0, 4], [-14, 14], [85, 85]), body="car").join()
    street.run(3.5)
    assert street.track().length_m > 3


def test_the_antennas_place_holds_through_a_turn_with_no_more_reports():
    time_s = np.arange(0, 7, 0.05)
    heading = np.clip(0.8 * (time_s - 3), 0, 0.9 * math.pi)  # it turns back
    places = -18 + 20j + np.cumsum(0.05 * 7 * np.exp(1j * heading))
    street = Street(Route(time_s, places.real, places.imag), body="car", antenna_ahead_m=-1.4)
    street.join()
    for report_s in (1, 2, 3):
        street.run(report_s)
        street.report()
    street.run(6.7)
    assert street.error_rad() < 0.3 * BEAM_RAD  # the centre is 1.2 beams away


def test_a_reflection_among_late_reports_does_not_move_the_beam():
    street = Street(PASSING, body="car", antenna_ahead_m=-1.4).join()
    for report_s in (1, 2, 3, 4):
        street.run(report_s)
        street.report(off_rad=0.3 * (report_s == 3), late_s=0.3)
        street.run(report_s + 0.5)
        assert report_s == 1 or street.error_rad() < 0.4 * BEAM_RAD
    assert street.track().status == Status.TRACKING


@pytest.mark.parametrize(
    ("row", "loss_db", "slots"),
    [
        ("city_body", 0.5, 8),
        ("city_38901", 0.5, 8),
        ("city_aft", 1.0, 8),
        ("clutter_aft", 1.0, 8),
        ("city_bus", 2.5, 16),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_street_rows_keep_to_their_figures(row, loss_db, slots):
    scores = [street_drive(row, index, Config()).score() for index in range(3)]
    total = scores[0]._make(np.sum(scores, axis=0))
    assert total.lost == 0
    assert total.loss_db < loss_db
    assert total.slots / total.periods < slots
    assert total.covered / total.instants > 0.9


def test_a_bus_that_brakes_end_on_keeps_its_heading():
    time_s = np.arange(0, 6, 0.05)
    speed_mps = np.clip(9 - 3 * (time_s - 2), 0, 9)
    places = -14 + 70j + np.cumsum(0.05 * speed_mps) * np.exp(-1.15j)
    street = Street(Route(time_s, places.real, places.imag), body="bus").join()
    street.run(5.5)
    assert street.track().heading_rad == pytest.approx(math.pi / 2 + 1.15, abs=0.15)
