"""The simulator's echoes of the configured waveform, as time-domain samples on a socket."""

import argparse
import itertools
import math
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from rt_kernels.runtime.jit import Complex64

from .. import _checks
from .._cli import run_command
from .._config import Config
from .._results import Slot
from .._waveform import Waveform
from ..iq._shared import Grid
from ..simulation import Scene, Simulator, built_in_route
from ._settings import read_settings
from ._wire import Tag, header

_NOISE = 0.005  # its RMS against the converter's full scale
_LEAKAGE_DB = 15.0
_MESSAGE_SAMPLES = 2**15
_READER_TIMEOUT_S = 300.0  # a reader may have to compile first

Piece = tuple[Complex64, list[Tag]]  # [sample, chain], and the tags on its first sample


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.live.radio",
        description="Stream a simulated drive as raw IQ, like a GNU Radio ZeroMQ sink with tags.",
    )
    add = parser.add_argument
    add(
        "address", metavar="ADDRESS", help="a port on loopback, an address to bind, or a .cf32 file"
    )
    add("--config", type=Path, required=True, metavar="TOML", help="from rt_tracker.transmit")
    add("--socket", choices=("pub", "push"), default="pub", help="push waits for its reader")
    add("--road", default="city", help="a built-in road (default: city)")
    add("--seed", type=int, default=0)
    add("--frames", type=int, metavar="N", help="stop early")
    arguments = parser.parse_args(argv)
    return run_command("radio", lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> None:
    config, waveform, *_ = read_settings(arguments.config)
    if arguments.frames is not None:
        _checks.whole("--frames", arguments.frames, 1, 2**62)
    pieces = drive(config, waveform, arguments.road, arguments.seed, arguments.frames)
    if arguments.address.endswith(".cf32"):
        with open(arguments.address, "xb") as file:
            for samples, _ in pieces:
                file.write(samples.data)
    else:
        rate_hz = waveform.fft_size * config.subcarrier_spacing_hz
        _send(arguments.address, arguments.socket, pieces, rate_hz)


def drive(
    config: Config, waveform: Waveform, road: str, seed: int, n_frames: int | None
) -> Iterator[Piece]:
    """A car and the transmitter's leakage. A steered array is kept on the car, and tags say so.

    The channel is applied to each subcarrier, so no echo spills from one symbol into the next.
    """
    grid, route = Grid(config, waveform), built_in_route(road, seed)
    scene = Scene(rcs_dbsm="car", leakage_db=_LEAKAGE_DB, leakage_range_m=0.0)
    simulator, period_s = (
        Simulator(config, {0: route}, scene, seed),
        grid.period / grid.sample_rate_hz,
    )
    parts = np.random.default_rng(seed).normal(
        0, _NOISE / 2**0.5, (_MESSAGE_SAMPLES, 2 * config.n_rf)
    )
    noise = parts.astype(np.float32).view(np.complex64)

    def pause(length: int) -> Iterator[Piece]:
        return ((noise[: length - at], []) for at in range(0, length, len(noise)))

    def frames(start: int) -> Iterator[Piece]:
        yield from pause(start)
        for number in range(min(n_frames or 2**62, math.floor(route.end_s / period_s))):
            time_s = (start + number * grid.period) / grid.sample_rate_hz
            look_rad = simulator.truth(0, min(time_s, route.end_s)).angle_rad
            echoes, drawn = simulator.exchange(Slot(0, time_s, look_rad))
            values = echoes * (_NOISE * grid.symbols[number % len(grid.symbols)] / drawn)
            samples = np.ascontiguousarray(grid.modulate(values).T)
            tags = [Tag(0, "look_angle_rad", float(look_rad))] * (config.combiner != "identity")
            yield samples.conj() if waveform.conjugate else samples, tags
            yield from pause(grid.period - grid.length)

    return frames(0 if waveform.start_sample == "leakage" else round(waveform.start_sample))


def _send(address: str, kind: str, pieces: Iterator[Piece], rate_hz: float) -> None:
    """In real time if the machine allows, and otherwise more slowly."""
    import zmq

    from ._sockets import bound

    with bound(zmq.PUB if kind == "pub" else zmq.PUSH, address, 64, linger_s=5) as socket:
        socket.sndtimeo = round(1e3 * _READER_TIMEOUT_S)
        first = next(pieces)  # the simulator has compiled by now
        print(f"streaming on {socket.get_string(zmq.LAST_ENDPOINT)}", flush=True)
        due_s = time.monotonic()
        for message, n_samples in _messages(itertools.chain([first], pieces), rate_hz):
            try:
                socket.send(message, copy=False)
            except zmq.Again:
                raise ValueError(f"nobody has read for {_READER_TIMEOUT_S:g} s") from None
            due_s = max(due_s + n_samples / rate_hz, time.monotonic() - 0.1)
            time.sleep(max(due_s - time.monotonic(), 0))


def _messages(pieces: Iterable[Piece], rate_hz: float) -> Iterator[tuple[bytes, int]]:
    offset = 0
    for samples, tags in pieces:
        if not offset:
            tags = [Tag(0, "rx_time", (0, 0.0)), Tag(0, "rx_rate", rate_hz), *tags]
        head = header(offset, [tag._replace(offset=offset) for tag in tags])
        yield b"".join((head, samples.data)), len(samples)
        offset += len(samples)
