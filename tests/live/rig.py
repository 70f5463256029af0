"""A sender on loopback that follows a script, and the command run against it."""

import contextlib
import csv
import itertools
import socket
import struct
import threading
from unittest import mock

import numpy as np
import zmq

from rt_tracker.live._command import main
from rt_tracker.live._loop import Loop
from tests.iq.air import CAR

TIMEOUT_S = 60


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return f"tcp://127.0.0.1:{server.getsockname()[1]}"


def header(offset, *tags):
    """GNU Radio's header, with tags from `rx_time` and `number_tag`."""
    return struct.pack("<HBQQ", 0x5FF0, 1, offset, len(tags)) + b"".join(tags)


def rx_time(offset, seconds, fraction):
    return _tag(offset, b"rx_time", struct.pack(">BIBQBd", 12, 2, 11, seconds, 4, fraction))


def number_tag(offset, key, value):
    return _tag(offset, key.encode(), struct.pack(">Bd", 4, value))


def _tag(offset, key, value):
    return struct.pack("<Q", offset) + struct.pack(">BH", 2, len(key)) + key + value + b"\1"


def messages(stream, size=4000, tagged=False, first=0):
    cuts = range(0, len(stream), size)
    return [header(first + at) * tagged + stream[at : at + size].tobytes() for at in cuts]


@contextlib.contextmanager
def sending(*sessions, kind=zmq.PUSH):
    """Each session binds the address anew. It lists messages, pauses in seconds, and calls."""
    address, is_over = free_address(), threading.Event()

    def send_all():
        for number, session in enumerate(sessions, 1):
            with zmq.Context() as context, context.socket(kind) as sender:
                sender.linger, sender.sndtimeo, sender.rcvtimeo = 5000, 50, 50
                steps = iter(session)
                if isinstance(first := next(steps), float):
                    is_over.wait(first)
                else:
                    steps = itertools.chain([first], steps)
                sender.bind(address)
                if kind == zmq.XPUB:
                    retry(sender.recv)  # the subscription
                for step in steps:
                    if is_over.is_set():
                        break
                    if isinstance(step, float):
                        is_over.wait(step)
                    else:
                        retry(step if callable(step) else lambda step=step: sender.send(step))
                if number == len(sessions):
                    is_over.wait(TIMEOUT_S)
                    sender.linger = 0

    def retry(call):
        while not is_over.is_set():
            with contextlib.suppress(zmq.Again):
                return call()

    thread = threading.Thread(target=send_all, daemon=True)
    thread.start()
    try:
        yield address
    finally:
        is_over.set()
        thread.join()


def live(address, config, *options):
    """The exit status and the rows. A run that would wait for ever fails the test instead."""
    output, tick, times_s = config.with_name("live.csv"), Loop.tick, []

    def tick_in_time(loop, watch, now_s):
        times_s.append(now_s)
        assert now_s < times_s[0] + TIMEOUT_S / 3
        tick(loop, watch, now_s)

    with mock.patch.object(Loop, "tick", tick_in_time):
        status = main([address, "--config", str(config), "-o", str(output), *map(str, options)])
    return status, read_rows(output) if output.exists() else []


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def assert_the_car_is_tracked(rows, epoch_s=0.0, car=CAR):
    range_m, rate_mps, angle_rad, _ = car
    ranges_m = range_m + rate_mps * (column(rows, "time_s") - epoch_s)
    np.testing.assert_allclose(column(rows, "range_m"), ranges_m, atol=0.3)
    np.testing.assert_allclose(column(rows, "range_rate_mps"), rate_mps, atol=0.7)
    np.testing.assert_allclose(column(rows, "angle_rad"), angle_rad, atol=0.02)


def estimates(rows):
    """All that does not depend on the machine's speed."""
    return [
        {k: v for k, v in row.items() if k not in ("latency_s", "deadline_missed")} for row in rows
    ]
