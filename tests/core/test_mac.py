"""The tracker inside a MAC's slot loop."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rt_tracker import Config, Fault, Slot, Status, Tracker
from tests import physics
from tests.core.mac import SLOT_S, SMALL, Mac, walker


def number(slot):
    return round(slot.time_s / SLOT_S)


@pytest.mark.parametrize("origin_s", [0, 30 * 86400, 1.4e9, 1.8e9])
def test_steady_users_take_one_downlink_slot_a_period_on_any_time_base(origin_s):
    first = round(origin_s * 8000)
    mac = Mac(range(5), first=first).run(1.0)
    expected = [first + 800 * period + k for period in range(10) for k in (0, 1, 2, 5, 6)]
    assert [number(slot) for slot in mac.slots] == expected
    assert {(result.status, result.fault) for result in mac.results} == {(Status.TRACKING, None)}


@pytest.mark.parametrize("origin_s", [0, 30 * 86400, 1.8e9])
@pytest.mark.parametrize("period_s", [0.1, 0.0333])
def test_next_slot_stays_on_the_grid(origin_s, period_s):
    tracker = Tracker(Config(**SMALL, refresh_period_s=period_s))
    for user in range(7):
        tracker.add_user(user, 0.0)
    for slot in [tracker.next_slot(origin_s), *(tracker.next_slot() for _ in range(200))]:
        assert slot.time_s == pytest.approx(
            number(slot) / 8000, abs=1e-12 + 4e-16 * origin_s, rel=0
        )
        assert number(slot) % 5 < 3


@pytest.mark.parametrize(
    ("pattern", "n_symbols", "starts"),
    [
        ("D", 14, range(20)),
        ("DDDSU", 14, [0, 1, 2, 5, 6, 7, 10, 11, 12, 15, 16, 17]),
        ("DDDSU", 28, [0, 5, 10, 15]),
        ("DDDDDDDSUU", 42, [0, 3, 10, 13]),
        ("DSUD", 28, [3, 7, 11, 15, 19]),
        ("D", 56, [0, 4, 8, 12, 16]),
    ],
)
def test_capacity_follows_from_the_pattern(pattern, n_symbols, starts):
    fields = {"slot_pattern": pattern, "refresh_period_s": 20 * SLOT_S, "n_subcarriers": 48}
    tracker = Tracker(Config.nr_fr2(n_symbols, **fields))
    for user in starts:
        tracker.add_user(user, 0.0)
    with pytest.raises(ValueError, match=f"capacity is {len(starts)} slots"):
        tracker.add_user(99, 0.0)
    given = [slot for k in range(20) if (slot := tracker.slot_at(k * SLOT_S))]
    assert [(slot.user_id, number(slot)) for slot in given] == [(k, k) for k in starts]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"slot_pattern": "SUU"}, "must have 1 D in a row"),
        ({"slot_pattern": "DSU", "slot_period_s": 60e-6}, "must have 2 D in a row"),
        ({"slot_pattern": "dddsu"}, "slot_pattern must be letters"),
        ({"slot_period_s": 125}, "slot_period_s"),
        ({"slot_period_s": 0}, "slot_period_s must be positive"),
    ],
)
def test_a_grid_with_no_room_is_refused(fields, message):
    with pytest.raises(ValueError, match=message):
        Config(**fields)


def test_a_slot_is_given_once():
    tracker = Mac([0]).tracker
    assert tracker.slot_at(0.0).user_id == 0
    assert tracker.slot_at(0.0) is None


@pytest.mark.parametrize("how", ["declines", "does not ask"])
def test_a_user_whose_own_slot_is_always_taken_gets_another(how):
    def is_free(count):
        return count % 160 > 3  # synchronisation blocks, every 20 ms

    if how == "declines":
        mac = Mac([0], lambda slot: [4] * is_free(number(slot))).run(3.0)
    else:
        mac = Mac([0]).run(3.0, is_free)
    times_s = [result.time_s for result in mac.results if result.status == Status.TRACKING]
    assert times_s[0] < 0.7
    assert np.diff([*times_s, 3.0]).max() < 0.11


def test_with_no_idle_slot_a_shortage_is_shared():
    mac = Mac(range(6), refresh_period_s=10 * SLOT_S).run(0.1, lambda count: count % 10 != 1)
    counts = Counter(slot.user_id for slot in mac.slots)
    assert len(counts) == 6
    assert min(counts.values()) >= 80 / 3


@pytest.mark.parametrize("seed", range(3))
def test_a_search_finds_a_user_through_late_and_lost_frames(seed):
    def swerves(user, time_s):
        x, y = 25 * max(time_s - 0.52, 0), 20 + 25 * min(time_s, 0.52)
        rate = 25 * (x if time_s > 0.52 else y) / math.hypot(x, y)
        return physics.Point(math.atan2(x, y), math.hypot(x, y), rate, 10.0)

    rng = np.random.default_rng(seed)
    mac = Mac([0], lambda _: [rng.integers(1, 9)] * (rng.random() > 0.2), truth=swerves).run(1.0)
    assert any(slot.is_search for slot in mac.slots)
    assert mac.tracker.beam_angle(0, 1.0) == pytest.approx(swerves(0, 1.0).angle_rad, abs=3e-3)


def test_users_take_turns_when_idle_slots_run_short():
    mac = Mac(range(4), lambda _: [1], refresh_period_s=10 * SLOT_S)
    mac.truth = lambda user, time_s: None
    searches = Counter(slot.user_id for slot in mac.run(0.1).slots if slot.is_search)
    assert len(searches) == 4
    assert max(searches.values()) <= 1.5 * min(searches.values())


@pytest.mark.parametrize("asks", ["slot_at", "next_slot"])
def test_a_user_whose_frames_stop_coming_is_lost(asks):
    mac = Mac([0, 1]).run(0.55)
    tracker, mac.delay = mac.tracker, lambda slot: [4] * slot.user_id
    for until_s, users in ((2.45, (0, 1)), (2.85, (1,))):
        if asks == "slot_at":
            mac.run(until_s - mac.time_s)
        while asks == "next_slot" and (slot := tracker.next_slot()).time_s < until_s:
            if slot.user_id:
                tracker.process(slot, *mac.frame(slot))
        assert tracker.users == users
    assert tracker.track(0, 2.9).status == Status.LOST
    assert tracker.beam_angle(0, 2.9) == pytest.approx(walker(0, 0).angle_rad, abs=2e-3)


@pytest.mark.parametrize("wrong_s", [[3600.0], [1.8e9], [0.0], [-5.0], [3600.0, 3600.1], [1.5]])
def test_wrong_times_do_no_lasting_harm(wrong_s):
    mac = Mac([0, 1]).run(0.55)
    for time_s in wrong_s:
        if slot := mac.tracker.slot_at(time_s):
            frame = mac.frame(slot._replace(time_s=0.55))
            mac.tracker.process(slot, *frame)
    mac.results.clear()
    statuses = [result.status for result in mac.run(0.5).results]
    assert statuses == [Status.TRACKING] * 10


@pytest.mark.parametrize("wrong_at", [0, 2])
def test_next_slot_returns_from_a_wrong_time(wrong_at):
    tracker, times_s = Mac([0]).tracker, [0.1 * k - 0.01 for k in range(10)]
    times_s[wrong_at] = 3600
    given_s = [tracker.next_slot(now_s).time_s for now_s in times_s]
    assert given_s[3:] == pytest.approx([0.1 * k for k in range(3, 10)])


@pytest.mark.parametrize("is_rebuilt", [False, True])
@pytest.mark.parametrize("wait_s", [0, 0.2])
def test_a_frame_in_flight_never_updates_a_newcomer_with_the_same_id(is_rebuilt, wait_s):
    mac = Mac([3]).run(0.3)
    slot = mac.tracker.slot_at(0.3)
    frame = mac.frame(slot)
    mac.tracker.remove_user(3)
    mac.truth = lambda user, time_s: walker(5, time_s)
    mac.join(3)
    mac.run(wait_s)
    before = mac.tracker.beam_angle(3, 0.5)
    result = mac.tracker.process(Slot(*slot[:3]) if is_rebuilt else slot, *frame)
    assert (result.fault, result.detected) == (Fault.UNKNOWN_USER, False)
    assert mac.tracker.beam_angle(3, 0.5) == before
    assert mac.run(0.2).results[-1].status == Status.TRACKING


PERIOD_S = 40 * SLOT_S


def churn(seed, pattern, loss):
    """Ids come and go, each time at another angle. Returns the MAC and when each user stayed."""
    rng, places, stays = np.random.default_rng(seed), {}, []

    def delay(slot):
        return list(rng.integers(1, 12, rng.choice(3, p=[loss, 0.9 - loss, 0.1])))

    def truth(user, time_s):
        return walker(places[user], time_s)

    fields = {"refresh_period_s": PERIOD_S, "slot_pattern": pattern, "max_users": 5}
    mac, since_s = Mac((), delay, truth=truth, **fields), {}
    for _ in range(40):
        user = int(rng.integers(5))
        if user in since_s:
            mac.tracker.remove_user(user)
            stays.append((user, since_s.pop(user), mac.time_s))
        if rng.random() < 0.7:
            places[user], since_s[user] = places.get(user, user) + 1, mac.time_s
            mac.join(user)
        mac.run(SLOT_S * rng.integers(1, 60))
        for user in since_s:
            wanted_rad = truth(user, 0).angle_rad
            assert mac.tracker.beam_angle(user, mac.time_s) == pytest.approx(wanted_rad, abs=0.02)
    return mac, stays


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.sampled_from(["D", "DDDSU", "DSUU"]), st.floats(0, 0.5))
def test_churn_gives_no_slot_twice_starves_nobody_and_repeats(seed, pattern, loss):
    mac, stays = churn(seed, pattern, loss)
    numbers = [number(slot) for slot in mac.slots]
    assert numbers == sorted(set(numbers))
    assert {pattern[k % len(pattern)] for k in numbers} == {"D"}
    for user, from_s, to_s in stays:
        own_s = [s.time_s for s in mac.slots if s.user_id == user and from_s <= s.time_s < to_s]
        assert np.diff([from_s, *own_s, to_s]).max() < PERIOD_S + 1e-9
    assert churn(seed, pattern, loss)[0].slots == mac.slots
