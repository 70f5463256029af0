"""The harness, with a tracker whose every error is known beforehand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Health, Result, Slot, Status
from rt_tracker.experiments._drive import in_downlink, run_drive
from rt_tracker.experiments._streets import street_drive
from rt_tracker.experiments._traffic import overlay
from rt_tracker.simulation import Route, Scene, Simulator, _loop, read_routes
from rt_tracker.simulation._route import Sector

SMALL = Config(n_symbols=8, n_subcarriers=64)
PARKED = Route([0, 2], [0, 0], [50, 50])


class Scripted:
    """Tracks one user, and does as its script says."""

    def __init__(self, beam=lambda t: 0.0, found=(0.0, 50.0), lost_s=math.inf, slots=1):
        self.beam, self.found, self.lost_s, self.slots = beam, found, lost_s, slots
        self.users, self.count, self.seen_s = (), 0, -1.0

    def add_user(self, user_id, angle_rad, range_m):
        self.users = (0,)

    def remove_user(self, user_id):
        self.users = ()

    def next_slot(self, now_s=None):
        if not self.users:
            return None
        period, extra = divmod(self.count, self.slots)
        self.count += 1
        return Slot(0, 0.1 * period + 0.001 * extra, 0.0)

    def health(self):
        return Health(0, (), {}, None, 0.0, 0.0, 0)

    def process(self, slot, samples, symbols, weights):
        self.seen_s, status = slot.time_s, Status.TRACKING
        if slot.time_s >= self.lost_s:
            self.users, status = (), Status.LOST
        return Result(0, slot.time_s, status, True, *self.found, *[0] * 10)

    def beam_angle(self, user_id, time_s):
        assert time_s > self.seen_s, "the beam was read with hindsight"
        return self.beam(time_s)

    def beam_angle_std(self, user_id, time_s):
        return 0.002


@pytest.fixture
def drive(monkeypatch):
    def run(routes=None, scene=None, seed=0, **script):
        monkeypatch.setattr(_loop, "Tracker", lambda config: Scripted(**script))
        return run_drive(Simulator(SMALL, routes or {0: PARKED}, scene), seed, 0.01)

    return run


def test_loss_is_that_of_the_array_factor(drive):
    score = drive(beam=lambda t: 0.005).score()
    gain = abs(np.exp(1j * np.pi * np.arange(64) * math.sin(0.005)).mean()) ** 2
    assert score.loss_db == pytest.approx(-10 * math.log10(gain))
    assert (score.instants, score.lost, score.swapped) == (171, 0, 0)


def test_only_the_start_and_blockages_are_left_out(drive):
    scene = Scene(blockages=[(0, 0.995, 1.395)])
    score = drive(scene=scene, beam=lambda t: 0.5 * (t < 0.295 or 0.995 < t < 1.395)).score()
    assert (score.loss_db, score.instants) == (0, 131)
    assert drive(scene=scene, beam=lambda t: 0.5 * (1.395 < t < 1.405)).score().loss_db > 0.03


def test_a_track_is_lost_when_it_says_so_or_ends_off_the_user(drive):
    assert drive(lost_s=1.0).score().lost == 1
    assert drive(beam=lambda t: 0.03 * (t > 1.6)).score().lost == 1
    assert drive(beam=lambda t: 0.03 * (0.5 < t < 1.4)).score().lost == 0


@pytest.mark.parametrize("lost_s", [math.inf, 1.002])
def test_slots_are_counted_while_the_user_holds_one(drive, lost_s):
    score = drive({0: Route([0, 2.05], [0, 0], [50, 50])}, slots=3, lost_s=lost_s).score()
    assert score.slots / score.periods == 3


@pytest.mark.parametrize(("range_m", "swapped"), [(50.2, False), (53.0, True), (70.0, False)])
def test_following_a_neighbour_is_a_swap(drive, range_m, swapped):
    routes = {0: PARKED, 1: Route([0, 2], [0, 0], [53.2, 53.2])}
    assert drive(routes, found=(0.0, range_m)).is_swapped(0) == swapped


def test_users_are_announced_half_a_beam_and_a_few_metres_off(drive):
    brief = {0: Route([0, 0.05], [0, 0], [50, 50])}
    given = np.array([drive(brief, seed=seed).alignments[0] for seed in range(60)])
    assert np.abs(given - [0, 50]).max(axis=0) == pytest.approx([1 / 64, 3], rel=0.1)


def test_late_users_join_and_the_real_tracker_follows_them():
    routes = {4: Route([0.5, 2], [-9, 6], [30, 30]), 9: Route([5, 7], [20, 20], [60, 45])}
    result = run_drive(Simulator(SMALL, routes), 0, 0.01)
    for user_id, route in routes.items():
        times_s = [step.slot.time_s for step in result.steps_of(user_id)]
        assert (times_s[0], times_s[-1]) == pytest.approx((route.start_s, route.end_s), abs=0.11)
    assert result.score().loss_db < 0.1


def test_too_many_users_are_refused_before_the_drive():
    simulator = Simulator(Config(max_users=2), dict.fromkeys(range(3), PARKED))
    with pytest.raises(ValueError, match="3 users are in view at once, but max_users is 2"):
        run_drive(simulator, 0, 0.01)


def test_the_clutter_row_is_as_described_and_the_same_for_both_trackers():
    paper = Config(n_symbols=8, n_subcarriers=64, estimator="covariance", predictor="three_point")
    ours, theirs = (street_drive("clutter", 2, config).simulator for config in (SMALL, paper))
    ((_, start_s, end_s),) = ours.scene.blockages
    assert end_s - start_s == pytest.approx(0.8)
    assert (ours.scene.leakage_db, ours.scene.fading_db, ours.scene.rcs_dbsm) == (30, 3.4, 11.25)
    assert ours.reflectors.shape == (30, 3)
    assert ours.scene == theirs.scene
    assert np.array_equal(ours.reflectors, theirs.reflectors)


def test_sixteen_real_cars_share_the_view_without_colliding(data_dir):
    routes = read_routes(data_dir / "tracks/junctions.csv", station_m=(85, 22))
    stretches = [part for route in routes.values() for part in Sector().stretches(route, 8.0)]
    cars = overlay(np.random.default_rng(0), stretches).values()
    assert [(car.start_s, car.end_s) for car in cars] == [pytest.approx((0, 8))] * 16
    x_m, y_m = np.swapaxes([car.position_m(np.arange(0, 8, 0.01)) for car in cars], 0, 1)
    assert Sector().holds(x_m, y_m).all()
    apart_m = np.hypot(x_m[:, None] - x_m, y_m[:, None] - y_m)[np.triu_indices(16, 1)]
    assert 2.3 < apart_m.min() < 4


TDD = Config(n_symbols=16, n_subcarriers=128, slot_period_s=125e-6, slot_pattern="DDDSU")


@pytest.mark.parametrize(
    ("n_symbols", "slots", "expected"),
    [
        (64, 2, True),
        (64, 3, False),
        (64, 9, False),
        (64, 1.5, False),
        (100, 6, True),
        (100, 7, False),
    ],
)
def test_a_frame_is_in_the_downlink_only_if_all_of_it_is(n_symbols, slots, expected):
    assert in_downlink(replace(TDD, n_symbols=n_symbols), slots * 125e-6) == expected


def test_through_a_mac_frames_come_back_late_and_users_come_and_go():
    routes = {0: Route([0, 1], [0, 9], [40, 40]), 1: Route([1.5, 2.5], [9, 0], [60, 60])}
    loop, times_s = _loop.ClosedLoop(Simulator(TDD, routes), 1, late_slots=4), []
    passes = [(each, times_s[-1]) for each in loop.frames(times_s.append)]
    assert [now_s - each.slot.time_s for each, now_s in passes] == pytest.approx(
        [5e-4] * len(passes)
    )
    for user, route in routes.items():
        own = [each for each, _ in passes if each.slot.user_id == user]
        assert route.start_s <= own[0].slot.time_s < own[-1].slot.time_s <= route.end_s
        assert len(own) >= 10 and own[-1].result.status == "tracking"
