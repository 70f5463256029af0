"""Fixtures that compare loads, and the tables that end a run. Timings never fail a benchmark."""

import json
import os
import platform
from pathlib import Path

import numpy as np
import pytest

from rt_kernels.runtime.simd import LANES

from . import loads
from .timing import side_by_side

_PERCENTILES = (50, 99, 99.9, 100)
_ratios, _latencies = [], []
ALL_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None


@pytest.fixture(scope="session", autouse=True)
def one_core():
    if ALL_CORES:
        os.sched_setaffinity(0, {max(ALL_CORES)})


@pytest.fixture
def measure(benchmark):
    """Time one load with pytest-benchmark."""

    def run(load, rounds=500):
        benchmark.pedantic(load.call, setup=lambda: (load.arguments(), {}), rounds=rounds)

    return run


@pytest.fixture
def note_ratio():
    def note(name, value, yardstick, unit, target):
        _ratios.append((name, value, yardstick, unit, target))

    return note


@pytest.fixture
def note_tail():
    def note(name, *both):
        _latencies.append((name, *(list(1e6 * np.percentile(it, _PERCENTILES)) for it in both)))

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
def percentiles(note_tail, measure):
    """Note a load's tail, beside that of a loop of fixed work."""

    def run(name, load, calls=5000):
        note_tail(name, *side_by_side(load, loads.fixed_work(), calls))
        measure(load)

    return run


def pytest_addoption(parser):
    parser.addoption("--figures", type=Path, help="save the two tables as JSON")


def pytest_terminal_summary(terminalreporter, config):
    write = terminalreporter.write_line
    instructions = (
        "AVX-512" if LANES == 16 else "AVX2" if platform.machine() == "x86_64" else "8 lanes"
    )
    write(f"\ncompiled for {instructions}")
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
    missed = [row for row in _ratios if row[4] and row[1] / row[2] > row[4]]
    write(f"\nwith {instructions}, {len(missed)} ratios miss their targets")
    for name, value, yardstick, _, target in missed:
        write(f"  {name}: {value / yardstick:.3g} for {target:.3g}")
    if path := config.getoption("figures"):
        figures = {"instructions": instructions, "latencies_us": _latencies, "ratios": _ratios}
        path.write_text(json.dumps(figures, indent=1), "utf-8")
