"""One run of the live command: open everything, loop, and close everything whole."""

import argparse
import contextlib
import gc
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._cli.rows import format_of, open_rows
from .._tracker import Tracker
from ..iq._shared import Diagnostician
from ..recordings import Frame
from . import _options, _outlets
from ._evidence import Evidence
from ._loop import Loop
from ._settings import Settings, read_settings
from ._sockets import Inlet
from ._stream import Stream
from ._watch import Watch


def run(arguments: argparse.Namespace) -> None:
    """Raises KeyboardInterrupt after a signal, once the files are complete."""
    _options.check(arguments)
    settings = read_settings(arguments.config, _options.changes(arguments))
    config, waveform = settings.config, settings.waveform
    diagnostician = Diagnostician(config, waveform)
    stream = Stream(settings, arguments.max_lag_s, Evidence(diagnostician.wanted_bytes))
    loop = Loop(Tracker(config), stream, arguments.frames)
    with contextlib.ExitStack() as stack:
        address, kind = arguments.address, arguments.socket
        if address == _options.SIMULATOR:
            loop.radio, address = stack.enter_context(_simulated_radio(arguments.config))
            kind = "pull"
        signals = stack.enter_context(_stopping_on_signals(stream))
        _open_outlets(stack, arguments, settings, loop)
        gc.freeze()  # or a full collection of Numba's objects stalls the loop
        stack.callback(gc.unfreeze)
        inlet = stack.enter_context(contextlib.closing(Inlet(address, kind)))
        watch = Watch(inlet, stream, diagnostician, loop.say)
        frames = stream.frames(inlet, lambda now_s: loop.tick(watch, now_s))
        loop.run(_in_array_order(frames, settings.chain_order))
        loop.show(watch.trouble)
        watch.finish()
    rows_take_stdout = str(arguments.output) in ("-", "/dev/stdout")
    print(*loop.report(), sep="\n", file=sys.stderr if rows_take_stdout else sys.stdout)
    if signals:
        raise KeyboardInterrupt


def _open_outlets(
    stack: contextlib.ExitStack, arguments: argparse.Namespace, settings: Settings, loop: Loop
) -> None:
    """The rows last, so that an older file of them outlives a failure to open the others."""
    config, enter = settings.config, stack.enter_context
    if arguments.publish:
        loop.outlets.append(enter(_outlets.publisher(arguments.publish, loop.tracker)))
    if arguments.view:
        title = (
            f"{arguments.address}: {config.n_rf} chains at {settings.sample_rate_hz / 1e6:g} MS/s, "
            f"{config.n_symbols} symbols × {config.n_subcarriers} subcarriers "
            f"at {config.carrier_hz / 1e9:g} GHz"
        )
        heading = {"title": title, "max_range_m": config.max_range_m}
        loop.view = enter(_outlets.view(_options.picture(arguments), heading))
    if arguments.record:
        loop.outlets.append(enter(_outlets.recorder(arguments.record, config, arguments.overwrite)))
    write_row = enter(open_rows(arguments.output, arguments.format or format_of(arguments.output)))
    rows = _outlets.Rows(write_row)
    stack.callback(rows.flush)
    loop.outlets.append(rows.add)
    loop.chores.append(rows.flush)


def _in_array_order(frames: Iterable[Frame], order: list[int] | None) -> Iterable[Frame]:
    return frames if order is None else (f._replace(samples=f.samples[order]) for f in frames)


@contextlib.contextmanager
def _simulated_radio(config_path: Path) -> Iterator[tuple[subprocess.Popen[str], str]]:
    """Its process, which a Ctrl-C at the terminal does not reach, and its address."""
    options = ["127.0.0.1:*", "--config", str(config_path), "--socket", "push"]
    command = [sys.executable, "-m", "rt_tracker.live.radio", *options]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as radio:
        try:
            if not (radio.stdout and (words := radio.stdout.readline().split())):
                raise ValueError("the simulated radio did not start")
            yield radio, words[-1]
        finally:
            radio.kill()


@contextlib.contextmanager
def _stopping_on_signals(stream: Stream) -> Iterator[list[int]]:
    """The first Ctrl-C or SIGTERM ends the loop between two frames, and a second at once."""
    caught: list[int] = []

    def stop(number: int, _: object) -> None:
        if caught:
            raise KeyboardInterrupt
        caught.append(number)
        stream.is_stopping = True

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    usual = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
