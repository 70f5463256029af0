"""This tree against the last release, which git provides. Each runs in a process of its own."""

import io
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest

from .conftest import ALL_CORES
from .test_slots import free_slots
from .timing import side_by_side

RELEASE, ROOT = "790761d", Path(__file__).parents[1]
START = "import rt_tracker as rt; tracker = rt.Tracker(rt.Config(max_users=937))"
# It answers each line with the time of one call, for as many users as the line says.
NEXT_SLOT = f"""{START}
import sys, time
for line in sys.stdin:
    for user in range(len(tracker.users), int(line)):
        tracker.add_user(user, 0.3, 42.0)
    times = []
    for _ in range(100):
        start = time.perf_counter()
        tracker.next_slot()
        times.append(time.perf_counter() - start)
    print(sorted(times)[50], flush=True)
"""
# Likewise for `process`, with this tree's loads.
PROCESS = """
import sys, numpy, rt_tracker
from bench import loads, timing
config = rt_tracker.Config()
load = loads.Driving(config, loads.moving_user(config), True)
for line in sys.stdin:
    print(numpy.median(timing.side_by_side(load, load, 25)), flush=True)
load.check()
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """The arguments of a process that imports the release, with a cache of its own."""
    folder = tmp_path_factory.mktemp("release")
    done = subprocess.run(
        ["git", "archive", "--format=zip", RELEASE, "rt_tracker", "kernels"],
        cwd=ROOT,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        pytest.skip("this checkout lacks the release's history")
    with zipfile.ZipFile(io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder)
    (folder / "rt_kernels").symlink_to("kernels")
    for name in ("bench", "tests"):
        (folder / name).symlink_to(ROOT / name)
    places = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    return {"cwd": folder, "env": os.environ | places}


def first_start_s(**process):
    start = time.perf_counter()
    code = f"import os; os.sched_setaffinity(0, {ALL_CORES}); {START}" if ALL_CORES else START
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, **process)
    return time.perf_counter() - start


def test_first_start(released, tmp_path, note_ratio):
    ours = first_start_s(env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    note_ratio("the first start / the release's", ours, first_start_s(**released), "s", 0.5)


def test_a_free_slot_against_next_slot(released, note_ratio):
    with subprocess.Popen([sys.executable, "-c", NEXT_SLOT], **PIPES, **released) as release:
        for n_users in (1, 480):
            load, ours, theirs = free_slots(n_users), [], []
            for _ in range(20):
                ours += side_by_side(load, load, 50)[0]
                print(n_users, file=release.stdin, flush=True)
                theirs.append(float(release.stdout.readline()))
            name = f"a free slot / the release's next_slot, {n_users} users"
            note_ratio(name, 1e6 * np.median(ours), 1e6 * np.median(theirs), "µs", 1.0)


def test_a_steady_user(released, note_ratio):
    command, times = [sys.executable, "-c", PROCESS], ([], [])
    with (
        subprocess.Popen(command, cwd=ROOT, **PIPES) as ours,
        subprocess.Popen(command, **PIPES, **released) as release,
    ):
        for _ in range(40):
            for process, taken in zip((ours, release), times, strict=True):
                print(file=process.stdin, flush=True)
                taken.append(1e6 * float(process.stdout.readline()))
    assert ours.returncode == release.returncode == 0
    note_ratio("a moving user, in cache / the release's", *map(np.median, times), "µs", 1.0)
