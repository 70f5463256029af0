"""Drives a new tracker down every path, and prints what that made the process do.

test_steady_state.py runs it with count_mallocs.c preloaded.
"""

import ctypes
import json
import sys
from pathlib import Path

import numpy as np
import pyfftw
from numba.core import event

from rt_tracker import Config, Tracker
from tests import physics


def frames_for(config):
    rng, point = np.random.default_rng(0), physics.Point(0.0, 40.0, 0.0, 0.0)
    samples, symbols = physics.frame(rng, config, [point], 0.0)
    good = (samples, symbols)
    integers = np.rint(1000 * samples[..., None].view(np.float32)).astype(np.int16)
    misses = [physics.frame(rng, config, [], 0.0)] * 9
    return [*[good] * 5, (integers, symbols), *misses, (samples * np.nan, symbols), *[good] * 5]


def drive(tracker, frames, seen):
    for user in range(3):
        tracker.add_user(user, 0.0, 41.0 if user else None)
        for samples, symbols in frames:
            slot = tracker.next_slot()
            seen[tracker.process(slot, samples, symbols).status] = True
            seen["search"] |= slot.is_search
            tracker.beam_angle(user, slot.time_s), tracker.beam_angle_std(user, slot.time_s)
        while slot := tracker.next_slot():  # until the user is lost
            seen[tracker.process(slot, *frames[7]).status] = True
        tracker.remove_user(user)


def reads_and_writes():
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["syscr"]) + int(counts["syscw"])


def count(config):
    allocations = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
    tracker, frames = Tracker(config), frames_for(config)
    assert allocations.value > 0
    seen = dict.fromkeys(["tracking", "coasting", "lost", "search"], False)
    wisdom, first_io = pyfftw.export_wisdom(), reads_and_writes()
    own_io = reads_and_writes() - first_io
    with event.install_recorder("numba:compile") as compiles:
        before = allocations.value
        drive(tracker, frames, seen)
        first_round, before = allocations.value - before, allocations.value
        drive(tracker, frames, seen)
        second_round = allocations.value - before
    return {
        "io": reads_and_writes() - first_io - 2 * own_io,
        "compiles": len(compiles.buffer),
        "planned": pyfftw.export_wisdom() != wisdom,
        "mallocs": [first_round, second_round],
        "seen": seen,
    }


if __name__ == "__main__":
    configs = [Config(), Config(estimator="covariance"), Config.nr_fr2()]
    json.dump([count(config) for config in configs], sys.stdout)
