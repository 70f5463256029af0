"""Drives a new tracker down every path, and prints what that made the process do.

test_steady_state.py runs it with count_mallocs.c preloaded.
"""

import ctypes
import json
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pyfftw
from numba.core import event

from rt_tracker import Config, Tracker, receive_weights, transmit_weights
from rt_tracker.simulation import Route, Scene, Simulator
from tests import physics


def frames_for(config):
    rng, point = np.random.default_rng(0), physics.Point(0.0, 40.0, 0.0, 0.0)
    samples, symbols = physics.frame(rng, config, [point], 0.0)
    good = (samples, symbols)
    integers = np.rint(1000 * samples[..., None].view(np.float32)).astype(np.int16)
    misses = [physics.frame(rng, config, [], 0.0)] * 9
    bad = (samples * np.nan, symbols)
    return [*[good] * 5, (integers, symbols), *misses, bad, *[good] * 5, *impaired(rng, config)]


def impaired(rng, config):
    """Leakage, with holes in the band and a tone. Then a wandering phase, and other weights."""
    points = [physics.Point(0.0, 40.0, 0.0, 0.0), physics.Point(0.0, 0.4, 0.0, 40.0)]
    samples, symbols = physics.frame(rng, config, points, 0.0)
    samples[:, :, 50] += 3000
    symbols[:, 70:75] = 0
    walk = np.exp(0.05j * rng.standard_normal((config.n_symbols, 1)).cumsum(0)).astype("c8")
    weights = physics.combiner(config, 0.004)
    return [*[(samples, symbols)] * 20, (samples * walk, symbols), (samples, symbols, weights)]


def drive(tracker, frames, seen):
    for user in range(3):
        tracker.add_user(user, 0.0, 41.0 if user else None)
        for frame in frames:
            slot = tracker.next_slot()
            seen[tracker.process(slot, *frame).status] = True
            seen["search"] |= slot.is_search
            tracker.beam_angle(user, slot.time_s), tracker.beam_angle_std(user, slot.time_s)
        while slot := tracker.next_slot():  # until the user is lost
            seen[tracker.process(slot, *frames[7]).status] = True
        tracker.remove_user(user)


def street_frames(config):
    """The slots of a MAC that follows a car among poles, with their frames."""
    scene = Scene(body="car", roadside_reflectors=30, leakage_db=30.0, blockages=[(0, 1.0, 1.3)])
    radio = Simulator(config, {0: Route([0, 4], [20, -20], [30, 28])}, scene, seed=1)
    frames, tracker = [], Tracker(config)

    def exchange(slot):
        frames.append([part.copy() for part in radio.exchange(slot)])
        return frames[-1]

    drive_street(tracker, exchange, {"body": False}, weights_for(config))
    return frames


def weights_for(config):
    return np.zeros(config.n_tx, np.complex64), np.zeros((config.n_rx, config.n_rf), np.complex64)


def drive_street(tracker, exchange, seen, weights):
    config = tracker.config
    tracker.add_user(0, 0.588, 36.0)
    for number in range(round(1.6 / config.frame_duration_s)):
        if slot := tracker.slot_at(number * config.frame_duration_s):
            transmit_weights(config, slot.look_angle_rad, weights[0])
            receive_weights(config, slot.look_angle_rad, weights[1])
            tracker.process(slot, *exchange(slot))
            if not slot.is_search:
                tracker.report_beam(0, slot.time_s, slot.look_angle_rad)
            seen["body"] |= tracker.track(0, slot.time_s).length_m > 3


def count_in_a_street(config):
    seen, frames, weights = {"body": False}, street_frames(config), weights_for(config)

    def rounds(tracker):
        feed = iter(frames)
        return lambda: drive_street(tracker, lambda slot: next(feed), seen, weights)

    return count([rounds(Tracker(config)) for _ in range(2)], seen)


def count_on_a_point(config):
    seen = dict.fromkeys(["tracking", "coasting", "lost", "search"], False)
    return count([partial(drive, Tracker(config), frames_for(config), seen)] * 2, seen)


def reads_and_writes():
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["syscr"]) + int(counts["syscw"])


def count(rounds, seen):
    allocations = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
    assert allocations.value > 0
    wisdom, first_io = pyfftw.export_wisdom(), reads_and_writes()
    own_io = reads_and_writes() - first_io
    with event.install_recorder("numba:compile") as compiles:
        before = allocations.value
        rounds[0]()
        first_round, before = allocations.value - before, allocations.value
        rounds[1]()
        second_round = allocations.value - before
    return {
        "io": reads_and_writes() - first_io - 2 * own_io,
        "compiles": len(compiles.buffer),
        "planned": pyfftw.export_wisdom() != wisdom,
        "mallocs": [first_round, second_round],
        "seen": seen,
    }


if __name__ == "__main__":
    fast = Config(n_symbols=128, n_subcarriers=128, max_speed_mps=700.0)  # 257 Doppler rows
    odd = Config(n_rf=3, n_symbols=37, n_subcarriers=301)
    configs = [Config(), Config(estimator="covariance"), Config.nr_fr2(), fast, odd]
    json.dump([*map(count_on_a_point, configs), count_in_a_street(Config())], sys.stdout)
