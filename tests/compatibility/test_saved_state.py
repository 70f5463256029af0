"""A tracker and a track in each version of their format. Run this file to add a new version's."""

import math
from pathlib import Path

import numpy as np
import pytest

from rt_tracker import Config, Status, Tracker
from rt_tracker._snapshot import _FORMAT_VERSION
from tests import physics

FOLDER = Path(__file__).parent / "saved"
CONFIG = Config(n_symbols=16, n_subcarriers=128, max_users=2)
VERSIONS = range(1, _FORMAT_VERSION + 1)


def drive(tracker, until_s, from_s=None):
    """User 7 goes along y = 30 m at 5 m/s."""
    rng = np.random.default_rng(0)
    while True:
        slot = tracker.next_slot(from_s)
        x_m, from_s = 5 * slot.time_s, None
        range_m = math.hypot(x_m, 30)
        point = physics.Point(math.atan2(x_m, 30), range_m, 5 * x_m / range_m, 0.0)
        result = tracker.process(slot, *physics.frame(rng, CONFIG, [point], slot.look_angle_rad))
        if slot.time_s >= until_s:
            return result


def restored(version):
    return Tracker.restore((FOLDER / f"tracker-{version}.npz").read_bytes())


def adopted(version):
    tracker = Tracker(CONFIG)
    tracker.adopt_user((FOLDER / f"user-{version}.npz").read_bytes())
    return tracker


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("opened", [restored, adopted])
def test_it_opens_and_carries_on(opened, version):
    tracker = opened(version)
    assert (tracker.config, tracker.users) == (CONFIG, (7,))
    track = tracker.track(7, 2.0)
    assert (track.x_m, track.y_m, track.vx_mps) == pytest.approx((10, 30, 5), abs=0.3)
    assert drive(tracker, 2.1, from_s=2.05).status == Status.TRACKING


if __name__ == "__main__":
    new = Tracker(CONFIG)
    new.add_user(7, 0.0, 30.0)
    drive(new, 2.0)
    for name, data in {"tracker": new.save(), "user": new.export_user(7)}.items():
        with (FOLDER / f"{name}-{_FORMAT_VERSION}.npz").open("xb") as file:
            file.write(data)
