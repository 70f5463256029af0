"""After the constructor: no compiling, planning, allocation, I/O or growth. Counted, not timed."""

import json
import os
import platform
import resource
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from rt_tracker import Config, Tracker
from tests import physics
from tests.core import every_path


@pytest.mark.skipif(
    platform.libc_ver()[0] != "glibc" or not shutil.which("cc"),
    reason="needs glibc and a C compiler",
)
def test_no_path_compiles_plans_mallocs_or_does_io(tmp_path):
    here, shim = Path(__file__).parent, tmp_path / "count_mallocs.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", shim, here / "count_mallocs.c"], check=True)
    output = subprocess.check_output(
        [sys.executable, "-m", "tests.core.every_path"],
        cwd=here.parents[1],
        env=os.environ | {"LD_PRELOAD": str(shim), "OPENBLAS_NUM_THREADS": "1"},
    )
    for counts in json.loads(output):
        print(counts)
        assert all(counts["seen"].values())
        assert (counts["compiles"], counts["planned"], counts["io"]) == (0, False, 0)
        assert counts["mallocs"][0] <= 8  # the interpreter's own, as it first runs a line
        assert counts["mallocs"][1] == 0


def test_no_path_allocates_a_buffer():
    tracker, frames = Tracker(Config()), every_path.frames_for(Config())
    frames.append(tuple(map(np.asfortranarray, frames[0])))
    tracemalloc.start()
    every_path.drive(tracker, frames, {"search": False})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4096  # one row of samples


def test_memory_is_flat_over_a_million_frames():
    config = Config(n_symbols=4, n_subcarriers=16, n_rf=2)
    tracker = Tracker(config)
    frame = physics.frame(np.random.default_rng(0), config, [physics.Point(0, 40, 0, 20)], 0.0)

    def run(users, n_frames=1000):
        for user in users:
            tracker.add_user(user, 0.0, 40.0)
            for _ in range(n_frames):
                tracker.process(tracker.next_slot()._replace(look_angle_rad=0.0), *frame)
            tracker.remove_user(user)
        return sys.getallocatedblocks(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    run(range(-2000, 0), 1)  # the table of ids that have left is now full
    blocks, kibibytes = np.subtract(*reversed([run(range(10)), run(range(10, 1010))]))
    assert tracker.stats().detections > 10**6
    assert blocks < 500  # the histogram's counts, as they outgrow Python's shared small integers
    assert kibibytes < 1024
