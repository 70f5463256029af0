"""Side-by-side timing, and the tables that end a run. Timings never fail a benchmark."""

import gc
import os
import time

import numpy as np
import pytest

from . import loads

_BURST = 25  # calls of one load in a row: it warms the caches, yet the machine has no time to drift
_WARM_UP = 3
_PERCENTILES = (50, 99, 99.9, 100)
_ratios, _latencies = [], []


@pytest.fixture(scope="session", autouse=True)
def one_core():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def side_by_side(first, second, calls):
    """Seconds per call of two loads, taken in alternating bursts."""
    times = ([], [])
    gc.disable()
    try:
        for _ in range(calls // _BURST):
            for load, taken in zip((first, second), times, strict=True):
                call = load.call
                for count in range(_WARM_UP + _BURST):
                    arguments = load.arguments()
                    start = time.perf_counter()
                    call(*arguments)
                    elapsed = time.perf_counter() - start
                    if count >= _WARM_UP:
                        taken.append(elapsed)
    finally:
        gc.enable()
    return times


@pytest.fixture
def measure(benchmark):
    """Time one load with pytest-benchmark."""

    def run(load, rounds=500):
        benchmark.pedantic(load.call, setup=lambda: (load.arguments(), {}), rounds=rounds)

    return run


@pytest.fixture
def note_ratio(benchmark):
    def note(name, value, yardstick, unit, target):
        benchmark.extra_info[name] = {"ratio": value / yardstick, "target": target, "unit": unit}
        _ratios.append((name, value, yardstick, unit, target))

    return note


@pytest.fixture
def compare(measure, note_ratio):
    """Time a load against a yardstick, and note the ratio of their medians."""

    def run(name, load, yardstick, target=None, calls=2000):
        ours, theirs = side_by_side(load, yardstick, calls)
        note_ratio(name, 1e6 * np.median(ours), 1e6 * np.median(theirs), "µs", target)
        measure(load, calls // 4)

    return run


@pytest.fixture
def percentiles(benchmark, measure):
    """Note a load's tail, beside that of a loop of fixed work."""

    def run(name, load, calls=5000):
        both = side_by_side(load, loads.fixed_work(), calls)
        ours, jitter = (1e6 * np.percentile(times, _PERCENTILES) for times in both)
        benchmark.extra_info.update(percentiles_us=ours.tolist(), fixed_work_us=jitter.tolist())
        _latencies.append((name, ours, jitter))
        measure(load)

    return run


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    heads = "".join(f"{head:>8}" for head in ("p50", "p99", "p99.9", "max"))
    write(f"\n{'latency, µs':<40}{heads}  | fixed work:{heads}")
    for name, *rows in _latencies:
        ours, jitter = ("".join(f"{value:8.1f}" for value in row) for row in rows)
        write(f"{name:<40}{ours}  | {'':11}{jitter}")
    write(f"\n{'medians, side by side':<58}{'ours':>9}{'against':>13}{'ratio':>8}{'target':>8}")
    for name, value, yardstick, unit, target in _ratios:
        ratio = value / yardstick
        verdict = f"{target:8.3g}  {'met' if ratio <= target else 'MISSED'}" if target else ""
        write(f"{name:<58}{value:9.1f}{yardstick:9.1f} {unit:<3}{ratio:8.3f}{verdict}")
