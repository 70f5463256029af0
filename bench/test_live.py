"""The OFDM front end, and the whole of `rt_tracker.live` over loopback, its sender included."""

import contextlib
import csv
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from rt_tracker.iq import FrontEnd
from tests.iq.air import Air, as_int16

from . import loads, streams

FRAMES_A_SECOND = 2000
SHAPES = {
    "256": streams.air(),
    "1024": Air(fft_size=1024, n_subcarriers=792, n_symbols=56, period=61440, start=0.0),
    "4096": Air(fft_size=4096, n_subcarriers=3168, n_symbols=56, period=245760, start=0.0),
}


@pytest.mark.parametrize(("size", "kind"), [*((size, "cf32") for size in SHAPES), ("256", "cs16")])
def test_front_end(size, kind, compare):
    air = SHAPES[size]
    front_end, period = FrontEnd(air.config(), air.waveform()), air.stream(1)[: air.period]
    block = period if kind == "cf32" else as_int16(period)
    pushing = loads.Call(lambda: list(front_end.push(block)))
    for _ in range(100):
        pushing.call()
    yardstick = loads.bare_fft((air.n_symbols * air.n_chains, air.fft_size), axes=(1,))
    compare(f"front end, {kind}, FFT of {size} / its bare FFTs", pushing, yardstick, 1.5, 500)
    assert len(pushing.call()) == 1
    assert front_end.health().lost_locks == 0


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    np.save(folder / "periods.npy", streams.periods())
    streams.air().save(folder)
    yield folder
    for name in ("periods.npy", "rows.csv"):
        (folder / name).unlink(missing_ok=True)


@contextlib.contextmanager
def started(*arguments):
    """A module's process, free of the one core to which the other benchmarks keep."""
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            if hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(process.pid, range(os.cpu_count()))
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def sender(folder, kind, size=streams.MESSAGE_SAMPLES):
    with started("bench.streams", "send", folder / "periods.npy", kind, size) as process:
        yield process.stdout.readline().strip()


def live(folder, address, *options):
    files = ["--config", folder / "radio.toml", "--output", folder / "rows.csv"]
    return started("rt_tracker.live", address, *files, *options)


def tracked_share(folder):
    """A tracker that had lost its user would be quick, or slow, for the wrong reason."""
    with (folder / "rows.csv").open() as file:
        return np.mean([row["status"] == "tracking" for row in csv.DictReader(file)])


@pytest.mark.parametrize("size", [streams.MESSAGE_SAMPLES, 1000])
def test_highest_rate(folder, benchmark, note_ratio, size):
    """A PUSH socket waits for its reader, so each reader sets the pace."""
    n_frames = 3 * FRAMES_A_SECOND
    with (
        sender(folder, "push", size) as address,
        started("bench.streams", "receive", address, n_frames * streams.air().period) as reader,
    ):
        only_receiving = float(reader.stdout.read())
    options = "--socket", "pull", "--frames", n_frames, "--max-lag-s", "inf"
    with sender(folder, "push", size) as address, live(folder, address, *options) as process:
        report = benchmark.pedantic(process.stdout.read)
    ours = float(re.search(r"at (\S+) MS/s for", report)[1])
    note_ratio(f"live, MS/s in messages of {size} / only receiving", ours, only_receiving, "", None)
    assert tracked_share(folder) > 0.95


def memory_each_second(pid, count):
    """The resident size, in MiB."""
    sizes = []
    for _ in range(count):
        time.sleep(1)
        status = Path(f"/proc/{pid}/status").read_text()
        sizes.append(int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024)
    return sizes


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the memory from /proc")
def test_a_minute_in_real_time(folder, benchmark, note_ratio):
    rows = folder / "rows.csv"
    rows.unlink(missing_ok=True)
    with sender(folder, "pub") as address, live(folder, address, "--socket", "sub") as process:
        while process.poll() is None and not (rows.exists() and rows.stat().st_size > 1000):
            time.sleep(0.1)
        memory_mib = benchmark.pedantic(memory_each_second, (process.pid, 60))
        process.terminate()
        report = process.stdout.read()
    n_frames = int(re.search(r"^ +0 +(\d+)", report, re.MULTILINE)[1])
    n_dropped = int(re.search(r"dropped frames: (\d+)", report)[1])
    due = max(n_frames + n_dropped, 60 * FRAMES_A_SECOND)
    note_ratio("live, a minute at 30.72 MS/s: frames due / tracked", due, n_frames, "", 1.0)
    note_ratio(
        "live, memory: last 10 s / first", max(memory_mib[-10:]), max(memory_mib[:10]), "MiB", 1.02
    )
    assert tracked_share(folder) > 0.95
