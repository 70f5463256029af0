"""Whose echo it is: rivals, clutter, reports, and saying so when in doubt."""

import math

import numpy as np
import pytest

from rt_tracker import Config, Status
from rt_tracker.experiments._drive import run_drive
from rt_tracker.experiments._rows import GROUPS
from rt_tracker.experiments._streets import street_drive
from rt_tracker.simulation import Route, Scene, Simulator
from tests.core.street import Street

STANDING = Route([0, 9], [0, 0], [30, 30])


@pytest.mark.parametrize("row", GROUPS["encounters"])
def test_each_kind_of_encounter_ends_on_the_user(row):
    assert [street_drive(row, index, Config()).score().off for index in range(4)] == [0] * 4


def test_an_echo_with_no_rival_is_tracked_at_once():
    assert Street(STANDING).join().run(0)[0][1].status == Status.TRACKING


@pytest.mark.parametrize(("std_m", "status"), [(None, Status.ACQUIRING), (0.3, Status.TRACKING)])
def test_a_good_range_tells_a_standing_user_from_a_pole(std_m, status):
    street = Street(STANDING, reflectors=[(0.3, 32.5, 11.0)]).join(range_std_m=std_m)
    last = street.run(3)[-1][1]
    assert last.status == status
    assert last.range_m == pytest.approx(30, abs=0.1) or status == Status.ACQUIRING
    assert (street.tracker.beam_angle_std(0, 3.0) > 0.005) == (status == Status.ACQUIRING)


def test_a_better_echo_that_turns_up_takes_over():
    scene = {"reflectors": [(0, 42, 10.0)], "blockages": [(0, 0, 0.35)]}
    street = Street(Route([0, 4], [0, 12], [40, 20]), **scene).join()
    assert street.run(0.2)[0][1].range_m == pytest.approx(42, abs=0.1)
    street.run(1.5)
    assert (street.track().status, street.error_rad() < 2e-3) == (Status.TRACKING, True)


def test_reports_move_a_track_from_a_pole_to_its_user():
    scene = {"reflectors": [(0, 31, 10.0)], "blockages": [(0, 0, 2.5)]}
    street = Street(Route([0, 9], [0, 9], [30, 30]), **scene).join()
    street.run(3)
    assert street.error_rad() > 0.05
    for time_s in (4, 5, 6):
        street.report()
        street.run(time_s)
    assert (street.track().status, street.error_rad() < 2e-3) == (Status.TRACKING, True)


def test_a_report_rescues_a_user_who_turned_while_hidden():
    route = Route([0, 1.2, 4], [0, 0, 42], [60, 42, 42])
    street = Street(route, blockages=[(0, 1.0, 2.8)], config=Config(max_search_slots=0)).join()
    street.run(2.8)
    street.report()
    street.run(3.5)
    assert (street.track().status, street.error_rad() < 2e-3) == (Status.TRACKING, True)


@pytest.mark.parametrize("random_phase", [False, True])
@pytest.mark.parametrize(("knows", "status"), [(True, Status.TRACKING), (False, Status.ACQUIRING)])
def test_a_pole_that_one_users_frames_have_shown_does_not_rival_another(
    knows, status, random_phase
):
    guide, comer = Route([0, 9], [0, 0], [26, 8]), Route([0, 9], [0, 0], [48, 48])
    scene = {"reflectors": [(0, 50, 11.0)], "blockages": [(1, 0, 1.45)]}
    street = Street(guide, comer, random_phase=random_phase, **scene)
    if knows:
        street.tracker.add_user(0, 0.0)  # with no range it sweeps all of them
    street.run(1.4)
    results = [result for _, result in street.join(1).run(1.8) if result.user_id == 1]
    assert results[0].status == status


def test_a_user_who_waits_for_longer_than_the_clutter_memory_is_not_swallowed():
    route = Route([0, 1, 70, 72], [0, 0, 0, 0], [25, 30, 30, 40])
    small = Config(n_symbols=16, n_subcarriers=128)
    street = Street(route, route, config=small, reflectors=[(0, 36, 10.0)]).join().join(1)
    while (slot := street.tracker.next_slot()).time_s < 70.5:
        result = street.tracker.process(slot, *street.radio.exchange(slot))
        assert result.status == Status.TRACKING or slot.time_s < 2


def test_one_chain_tracks_range_and_says_that_the_angle_is_unknown():
    config = Config(n_tx=1, n_rx=1, n_rf=1, n_rf_tx=1)
    street = Street(Route([0, 4], [0, 0], [3, 9]), config=config).join()
    result, track = street.run(3)[-1][1], street.track()
    assert result.status == Status.TRACKING
    assert result.range_m == pytest.approx(7.5, abs=4 * result.range_std_m + 1e-3)
    assert (math.isnan(result.angle_rad), result.angle_std_rad) == (True, math.inf)
    assert (track.range_m, track.range_rate_mps) == pytest.approx((7.64, 1.5), abs=0.3)
    assert np.isnan([track.x_m, track.y_m, track.heading_rad]).all()
    assert street.tracker.beam_angle_std(0, 3.0) == math.pi


@pytest.mark.parametrize("index", [15, 23, 27])
def test_a_walker_beside_a_van_is_no_body_and_stays_when_it_leaves(index):
    drive = street_drive("van_leaves", index, Config())
    assert drive.score().off == 0
    assert drive.score().loss_db < 0.1


def test_a_user_who_was_only_glimpsed_in_a_sidelobe_leaves_the_track_in_doubt():
    steps = street_drive("hidden_at_joining", 13, Config()).steps
    sure = [step for step in steps if step.result.status == Status.TRACKING]
    assert all(abs(step.result.range_m - step.truth[1]) < 1 for step in sure)


@pytest.mark.parametrize("start_rad", [-0.8, 0.0, 2.9])
def test_passengers_who_join_on_a_bend_stay_on_their_one_echo(start_rad):
    time_s = np.linspace(0, 3, 301)
    place = 50j + 20 * np.exp(1j * (start_rad + 0.5 * time_s))
    route = Route(time_s, place.real, place.imag)
    routes, inside = dict.fromkeys(range(4), route), dict.fromkeys((1, 2, 3))
    radio = Simulator(Config(), routes, Scene(rcs_dbsm="car"), bodies=inside)
    steps = run_drive(radio, 2, 0.1).steps
    assert all(step.result.status == Status.TRACKING for step in steps if step.result.time_s > 0.5)
    assert max(abs(step.result.angle_rad - step.truth[0]) for step in steps) < 0.002
