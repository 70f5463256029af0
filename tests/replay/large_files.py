"""Replay's peak memory on small and large files: `python -m tests.replay.large_files FOLDER [GB]`.

It needs twice that much free disk, so it is run by hand.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from rt_tracker import Config, Slot
from rt_tracker.recordings import Recorder
from tests.recordings.scenes import echo, noise, qpsk

CONFIG, RNG = Config(), np.random.default_rng(0)
SYMBOLS = qpsk(RNG, CONFIG)
SAMPLES = (echo(CONFIG, 40, 0, 0.01, 0) * SYMBOLS + noise(RNG, (4, 64, 512))).astype(np.complex64)


def write_sigmf(path, n_frames):
    with Recorder(path, CONFIG, wait=True, ring_frames=2) as recorder:
        for k in range(n_frames):
            recorder.write(Slot(1, 0.1 * k, 0), SAMPLES, SYMBOLS)


def write_hdf5(path, n_frames):
    with h5py.File(path, "w") as file:
        file["look_angle_rad"] = 0.0
        for name, frame in (("samples", SAMPLES), ("symbols", SYMBOLS)):
            dataset = file.create_dataset(name, (n_frames, *frame.shape), frame.dtype)
            for k in range(n_frames):
                dataset[k] = frame


def measure(path):
    started = time.perf_counter()
    command = [sys.executable, "-m", "rt_tracker.replay", path, "-o", path.with_suffix(".csv")]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return f"{usage.ru_maxrss / 1024:.0f} MiB at most, {time.perf_counter() - started:.1f} s"


def main(folder, gigabytes=4):
    n_large = round(float(gigabytes) * 1e9 / (SAMPLES.nbytes + SYMBOLS.nbytes))
    for name, write in (("a.sigmf", write_sigmf), ("a.h5", write_hdf5)):
        for n_frames in (30, 30, n_large):  # the first run may have to compile
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                path = Path(scratch) / name
                write(path, n_frames)
                size = f"{n_frames} frames, {path.stat().st_size / 1e9:.2f} GB"
                print(f"{name}: {size}: {measure(path)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
