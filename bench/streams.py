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
    """With tags, and a copy for each message, as GNU Radio does. PUB sends in real time."""
    frames, rate_hz = np.load(path), air().rate_hz
    period, per_step = frames.shape[1], round(_STEP_S * rate_hz)
    message = np.zeros(_HEADER.size + size * frames[0, 0].nbytes, np.uint8)
    payload = message[_HEADER.size :].reshape(size, -1)
    octets = frames.view(np.uint8)
    with (
        zmq.Context() as context,
        context.socket(zmq.XPUB if kind == "pub" else zmq.PUSH) as socket,
    ):
        socket.linger, socket.sndtimeo, socket.rcvtimeo = 0, 60_000, 300_000
        print(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
        socket.recv() if kind == "pub" else socket.poll(300_000, zmq.POLLOUT)
        began_s = time.monotonic()
        for offset in itertools.takewhile(lambda at: at < 300 * rate_hz, itertools.count(0, size)):
            done = 0
            while done < size:
                start, at = (offset + done) // period * period, (offset + done) % period
                piece = octets[start // per_step % _N_STEPS, at : at + size - done]
                payload[done : done + len(piece)] = piece
                done += len(piece)
            _HEADER.pack_into(message, 0, 0x5FF0, 1, offset, 0)
            socket.send(message)
            if kind == "pub" and (early_s := began_s + offset / rate_hz - time.monotonic()) > 1e-3:
                time.sleep(early_s)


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
