"""Saving a tracker, and handing a user over."""

import io
import json
import math
import subprocess
import sys

import numpy as np
import pytest

from rt_tracker import Config, Status, Tracker
from rt_tracker.simulation import Route, Scene, Simulator
from tests.core.mac import Mac

CONFIG = Config(n_symbols=32, n_subcarriers=256)
ROUTES = {7: Route([0, 4], [-15, 15], [25, 30]), 2**63: Route([0, 4], [20, 10], [50, 40])}


def radio(routes=ROUTES):
    scene = Scene(body="car", antenna_ahead_m=-1.4, roadside_reflectors=20, leakage_db=30.0)
    return Simulator(CONFIG, routes, scene, seed=1)


def started(street):
    tracker = Tracker(CONFIG)
    for user in street.routes:
        tracker.add_user(user, *street.truth(user, 0)[:2])
    return tracker


def test_a_restored_tracker_gives_the_same_beams_as_one_that_never_stopped():
    street = radio()
    steady, restarted = started(street), started(street)
    for count in range(150):
        slot = steady.next_slot()
        assert restarted.next_slot() == slot
        if count % 13 == 0:  # with a frame in flight, and often in the middle of a scan
            restarted = Tracker.restore(restarted.save())
        frame = street.exchange(slot)
        ours, theirs = (tracker.process(slot, *frame) for tracker in (steady, restarted))
        np.testing.assert_equal(ours[:-2], theirs[:-2])
        for tracker in (steady, restarted) * (count % 40 == 39):
            tracker.report_beam(7, slot.time_s, street.truth(7, slot.time_s).angle_rad)
    assert steady.track(7, slot.time_s).length_m > 3
    assert (restarted.users, restarted.config) == (steady.users, CONFIG)


def test_a_new_process_restores_it():
    mac = Mac([1, 2]).run(0.45)
    code = "import sys, rt_tracker as rt; t = rt.Tracker.restore(sys.stdin.buffer.read()); "
    code += "print(t.next_slot())"
    said = subprocess.check_output([sys.executable, "-c", code], input=mac.tracker.save())
    assert said.decode().strip() == str(mac.tracker.next_slot())


def test_free_slots_and_lost_users_come_back_too():
    mac = Mac([0, 1, 2], lambda slot: [4] * (slot.user_id != 1)).run(2.5)
    restored = Tracker.restore(mac.tracker.save())
    assert restored.beam_angle(1, 2.5) == mac.tracker.beam_angle(1, 2.5)
    restored.add_user(9, 0.0)
    assert [restored.next_slot().user_id for _ in range(3)] == [0, 9, 2]


@pytest.mark.parametrize(("origin", "facing_rad"), [(0j, 0.0), (-30 + 5j, 0.5)])
def test_an_adopted_user_keeps_its_place_speed_and_size(origin, facing_rad):
    street = radio({7: ROUTES[7]})
    first = started(street)
    while (slot := first.next_slot()).time_s < 1.95:
        first.process(slot, *street.exchange(slot))
    second, route = Tracker(CONFIG), ROUTES[7]
    where = {"origin_m": (origin.real, origin.imag), "facing_rad": facing_rad}
    assert second.adopt_user(first.export_user(7), **where) == 7

    right, ahead = np.exp(-1j * facing_rad), 1j * np.exp(-1j * facing_rad)
    old, new = first.track(7, 2.0), second.track(7, 2.0)
    assert complex(new.x_m, new.y_m) == pytest.approx(origin + old.x_m * right + old.y_m * ahead)
    assert (new.heading_rad, new.length_m) == pytest.approx(
        (old.heading_rad + facing_rad, old.length_m)
    )
    places = origin + route.x_m * right + route.y_m * ahead
    street = radio({7: Route(route.time_s, places.real, places.imag)})
    slot = second.next_slot(2.0)
    assert second.process(slot, *street.exchange(slot)).detected
    slot = second.next_slot()  # it has no map of the clutter yet, so it may take a second look
    assert second.process(slot, *street.exchange(slot)).status == Status.TRACKING
    while (slot := second.next_slot()).time_s < 3:
        second.process(slot, *street.exchange(slot))
    now = second.track(7, 3.0)
    assert math.dist((now.x_m, now.y_m), street.routes[7].position_m(3.0)) < 0.7


def test_a_user_is_not_adopted_twice_or_behind_the_array():
    tracker = Mac([3]).run(0.3).tracker
    data = tracker.export_user(3)
    with pytest.raises(ValueError, match="already tracked"):
        tracker.adopt_user(data)
    with pytest.raises(ValueError, match="behind this array"):
        tracker.adopt_user(data, user_id=4, facing_rad=math.pi)
    assert tracker.adopt_user(data, user_id=4) == 4


def edited(data, edit):
    arrays = dict(np.load(io.BytesIO(data), max_header_size=2**16))
    header = json.loads(arrays["header"].tobytes())
    edit(header, arrays)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data[:-100], "damaged"),
        (lambda data: data[:2000] + bytes([data[2000] ^ 16]) + data[2001:], "damaged"),
        (lambda data: edited(data, lambda h, a: h.update(version=2)), "reads up to 1"),
        (lambda data: edited(data, lambda h, a: h.update(rows=[[1, 64]])), "slots are damaged"),
        (lambda data: edited(data, lambda h, a: a.pop("turns")), "lacks turns"),
        (lambda data: edited(data, lambda h, a: a["tracks"]["count"].fill(7)), "its count"),
        (lambda data: edited(data, lambda h, a: a.update(clock=np.array([{}]))), "allow_pickle"),
        (lambda data: Tracker.restore(data).export_user(1), "expected a saved state"),
    ],
)
def test_damage_is_named(spoil, message):
    with pytest.raises(ValueError, match=message):
        Tracker.restore(spoil(Mac([1]).run(0.01).tracker.save()))
