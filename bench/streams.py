"""The two ends of a socket that `live` is held against: `python -m bench.streams send|receive`."""

import itertools
import math
import struct
import sys
import time

import numpy as np
import zmq

from tests.iq.air import Air

MESSAGE_SAMPLES = 8000  # unrelated to frames
_HEADER = struct.Struct("<HBQQ")
_STEP_S, _N_STEPS = 0.02, 200  # the mover's place is renewed so often, round a cycle of 4 s


def air(**changes):
    """Four chains at 30.72 MS/s with no pause: 2,000 frames a second, of 56 NR symbols."""
    return Air(n_symbols=56, start=0.0, **changes)


def periods():
    """[step, sample, chain]: one frame for each place of a mover that swings to and fro."""
    turn = 2 * math.pi / (_STEP_S * _N_STEPS)
    frames = []
    for step in range(_N_STEPS):
        phase = turn * step * _STEP_S
        mover = (50 + 3 * math.sin(phase), 3 * turn * math.cos(phase), 0.3, -15.0)
        frames.append(air(echoes=[mover], leakage_db=15.0).stream(1, step)[: air().period])
    return np.array(frames)


def send(path, kind, size):
    """With tags, and one copy for each message, as GNU Radio does. PUB sends in real time."""
    rate_hz, kinds = air().rate_hz, {"pub": zmq.XPUB, "push": zmq.PUSH}
    messages = _messages(np.load(path), size, round(_STEP_S * rate_hz))
    first = next(messages)
    with zmq.Context() as context, context.socket(kinds[kind]) as socket:
        socket.linger, socket.sndtimeo, socket.rcvtimeo = 0, 60_000, 300_000
        print(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
        socket.recv() if kind == "pub" else socket.poll(300_000, zmq.POLLOUT)
        socket.send(first)
        began_s = time.monotonic()
        for offset, message in zip(range(0, int(300 * rate_hz), size), messages, strict=False):
            if kind == "pub" and (early_s := began_s + offset / rate_hz - time.monotonic()) > 1e-3:
                time.sleep(early_s)
            socket.send(message)


def _messages(frames, size, step_samples):
    """Each lies in a step's repeated frame, whose bytes just before it make way for its header."""
    period, item = frames.shape[1], frames[0, 0].nbytes
    steps = [memoryview(bytearray(_HEADER.size) + 2 * frame.tobytes()) for frame in frames]
    for offset in itertools.count(0, size):
        step, within = divmod(offset, step_samples)
        message = steps[step % _N_STEPS][offset % period * item :][: _HEADER.size + size * item]
        if (beyond := (within + size - step_samples) * item) > 0:
            tail = steps[(step + 1) % _N_STEPS][_HEADER.size :][:beyond]
            message = memoryview(bytearray(message[:-beyond]) + tail)
        covered = bytes(message[: _HEADER.size])
        _HEADER.pack_into(message, 0, 0x5FF0, 1, offset, 0)
        yield message
        message[: _HEADER.size] = covered


def receive(address, n_samples):
    """Print the rate, in MS/s, of a reader that does nothing else."""
    with zmq.Context() as context, context.socket(zmq.PULL) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(address)
        socket.recv()
        count, began_s = 0, time.monotonic()
        while count < n_samples:
            count += (len(socket.recv(copy=False)) - _HEADER.size) // 32
        print(count / (time.monotonic() - began_s) / 1e6)


if __name__ == "__main__":
    role, *words, number = sys.argv[1:]
    {"send": send, "receive": receive}[role](*words, int(number))
