from collections import Counter

import numpy as np
import pytest

from rt_tracker import Config, Tracker
from tests import physics

CONFIG = Config()
FRAME_S = 64 * (1e-6 + 200 / physics.C)


def with_users(count, **fields):
    tracker = Tracker(Config(**fields))
    for user in range(count):
        tracker.add_user(100 + user, 0.001 * user)
    return tracker


def take(tracker, count):
    return [tracker.next_slot() for _ in range(count)]


def test_slots_follow_algorithm_1_with_no_drift_over_days():
    tracker = with_users(3)
    slots = [*take(tracker, 6), tracker.next_slot(now_s=30 * 86400 - 0.05), *take(tracker, 2)]
    periods = [0] * 3 + [1] * 3 + [30 * 864000] * 3
    expected = [0.1 * period + k % 3 * FRAME_S for k, period in enumerate(periods)]
    assert [slot.time_s for slot in slots] == pytest.approx(expected, abs=1e-9, rel=0)
    assert [slot.user_id for slot in slots] == [100, 101, 102] * 3
    assert [slot.look_angle_rad for slot in slots] == pytest.approx([0, 0.001, 0.002] * 3)


def test_a_late_loop_skips_to_the_current_slot_and_never_goes_back():
    tracker = with_users(3)
    assert tracker.next_slot(0.7 + FRAME_S)[:2] == (101, pytest.approx(0.7 + FRAME_S))
    assert tracker.next_slot(0.0)[:2] == (102, pytest.approx(0.7 + 2 * FRAME_S))


def test_joining_and_leaving_moves_nobody():
    tracker = with_users(4)
    tracker.remove_user(101)
    first = {slot.user_id: slot.time_s for slot in take(tracker, 3)}
    tracker.add_user(5, 0.0)
    second = {slot.user_id: slot.time_s - 0.1 for slot in take(tracker, 4)}
    assert first == pytest.approx({100: 0, 102: 2 * FRAME_S, 103: 3 * FRAME_S})
    assert second == pytest.approx(first | {5: FRAME_S})


@pytest.mark.parametrize("count", [1, 3, 4, 7, 64])
def test_users_are_served_equally_often_and_the_sensed_one_always(count):
    slots = take(with_users(count), count)
    for slot in slots:
        assert slot.served_user_ids[0] == slot.user_id
        assert len(set(slot.served_user_ids)) == min(count, 4)
        assert slot.served_angles_rad == pytest.approx(
            [0.001 * (u - 100) for u in slot.served_user_ids]
        )
    assert set(Counter(u for slot in slots for u in slot.served_user_ids).values()) == {
        min(count, 4)
    }


@pytest.mark.parametrize(
    ("max_users", "capacity", "reason"), [(64, 64, "max_users = 64"), (5000, 937, "937 slots")]
)
def test_a_user_beyond_capacity_is_refused_with_the_reason(max_users, capacity, reason):
    tracker = with_users(capacity, max_users=max_users)
    with pytest.raises(ValueError, match=reason):
        tracker.add_user(1, 0.0)


def missing_everybody(tracker, until_s):
    frame = physics.frame(np.random.default_rng(0), CONFIG, [], 0.0)
    slots = []
    while (slot := tracker.next_slot()).time_s < until_s:
        tracker.process(slot, *frame)
        slots.append(slot)
    return slots


@pytest.mark.parametrize("budget", [0, 3, 16])
def test_search_is_bounded_deterministic_and_leaves_regular_slots_alone(budget):
    slots = missing_everybody(with_users(5, max_search_slots=budget), 0.95)
    assert slots == missing_everybody(with_users(5, max_search_slots=budget), 0.95)
    assert [slot for slot in slots if not slot.is_search] == take(with_users(5), 50)
    assert np.diff([slot.time_s for slot in slots]).min() > FRAME_S * (1 - 1e-6)
    searches = Counter((slot.user_id, int(slot.time_s * 10)) for slot in slots if slot.is_search)
    assert all(slot.served_user_ids == (slot.user_id,) for slot in slots if slot.is_search)
    assert len(searches) == (50 if budget else 0)
    assert max(searches.values(), default=0) <= budget


def test_a_full_period_has_no_room_to_search():
    tracker = with_users(4, refresh_period_s=4.5 * FRAME_S)
    assert not any(slot.is_search for slot in missing_everybody(tracker, 0.005))
