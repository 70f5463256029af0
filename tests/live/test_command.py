import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import zmq

from rt_tracker.live._sockets import endpoint
from rt_tracker.recordings import open_recording
from rt_tracker.replay._command import main as replay
from tests.iq.air import CAR, Air, as_int16

from . import rig
from .rig import column, header, live, messages, sending


def replayed(path, *options):
    output = path.with_name("replayed.csv")
    assert replay([str(path), "-o", str(output), *map(str, options)]) == 0
    return rig.read_rows(output)


@pytest.mark.parametrize("tagged", [False, True])
@pytest.mark.parametrize(
    ("kind", "option"), [(zmq.PUSH, "pull"), (zmq.XPUB, "sub"), (zmq.PUSH, None)]
)
def test_every_frame_is_tracked(air, stream, config, kind, option, tagged):
    with sending(messages(stream, tagged=tagged), kind=kind) as address:
        status, rows = live(address, config, "--frames", 20, *["--socket", option] * bool(option))
    assert status == 0
    starts = air.start + air.period * np.arange(20)
    np.testing.assert_allclose(column(rows, "time_s") * air.rate_hz, starts, atol=0.02)
    rig.assert_the_car_is_tracked(rows)
    assert rows[-1]["status"] == "tracking"


def test_integers_are_tracked_and_their_clipping_flagged(air, stream, tmp_path):
    pairs = as_int16(stream)
    pairs[int(air.start) + 5 * air.period + 500, 2] = 32767
    with sending(messages(pairs)) as address:
        _, rows = live(address, air.save(tmp_path, {"sample_type": "cs16"}), "--frames", 20)
    assert [n for n, row in enumerate(rows) if row["clipped"] == "True"] == [5]
    rig.assert_the_car_is_tracked(rows)


@pytest.mark.parametrize("name", ["heard.sigmf", "heard.sigmf-meta"])
def test_the_recording_replays_to_the_same_rows_across_a_restart(stream, config, name):
    path, sent = config.with_name(name), messages(stream, tagged=True)
    with sending(sent + sent) as address:
        _, rows = live(address, config, "--frames", 40, "--record", path)
    assert len(rows) == 40
    assert rig.estimates(replayed(path)) == rig.estimates(rows)
    assert rig.estimates(replayed(path, "--config", config)) == rig.estimates(rows)


def test_a_file_of_the_stream_gives_the_same_estimates(stream, config):
    stream.tofile(path := config.with_name("iq.cf32"))
    with sending(messages(stream)) as address:
        _, rows = live(address, config, "--frames", 20)
    from_file = replayed(path, "--config", config)
    for name in ("time_s", "range_m", "range_rate_mps", "angle_rad", "next_angle_rad"):
        np.testing.assert_allclose(column(rows, name), column(from_file, name), atol=2e-3)


def test_rx_time_sets_the_clock_and_shows_an_overflow(air, stream, config):
    """A radio that overflows goes on counting items, and stamps the first after the gap."""
    cut, n_lost = 5 * air.period + 3000, 2 * air.period + 77
    before, after = stream[:cut], stream[cut + n_lost :]
    stamps = [rig.rx_time(0, 1_700_000_000, 0.5)] * 2
    again = rig.rx_time(cut, 1_700_000_000, 0.5 + (cut + n_lost) / air.rate_hz)
    sent = [header(0, *stamps, again) + np.concatenate([before, after]).tobytes()]
    with sending(sent) as address:
        _, rows = live(address, config, "--frames", 17)
    frames = np.array([0, 1, 2, 3, 4, *range(8, 20)])
    times_s = 1_700_000_000.5 + (air.start + air.period * frames) / air.rate_hz
    np.testing.assert_allclose(column(rows, "time_s"), times_s, rtol=0, atol=1e-6)
    rig.assert_the_car_is_tracked(rows, 1_700_000_000.5)


def test_each_frame_takes_the_look_angle_that_was_tagged_for_it(air, stream, config):
    tags = [
        rig.number_tag(int(air.start) + n * air.period, "look_angle_rad", n / 100)
        for n in range(20)
    ]
    with sending([header(0, *tags) + stream.tobytes()]) as address:
        live(address, config, "--frames", 20, "--record", path := config.with_name("r.sigmf"))
    with open_recording(path) as recording:
        assert [frame.slot.look_angle_rad for frame in recording] == [n / 100 for n in range(20)]


def test_it_starts_again_on_another_mover_once_one_is_lost(air, tmp_path):
    other = (30.0, -20.0, -0.5, 10.0)
    first, second = air.stream(10), Air(echoes=[other]).stream(50, seed=1)
    stream = np.concatenate([first, second[len(first) :]])
    with sending(messages(stream)) as address:
        _, rows = live(address, air.save(tmp_path, lost_after_s=0.005), "--frames", 50)
    rig.assert_the_car_is_tracked(rows[:10], car=CAR)
    assert "lost" in [row["status"] for row in rows[10:30]]
    rig.assert_the_car_is_tracked(rows[-15:], car=other)


def test_chains_are_put_in_array_order(air, stream, config):
    config.write_text(config.read_text() + "[layout]\nchain_order = [2, 0, 3, 1]\n")
    with sending(messages(stream[:, np.argsort([2, 0, 3, 1])])) as address:
        rig.assert_the_car_is_tracked(live(address, config, "--frames", 20)[1])


def test_results_are_published_with_the_beam_angle(stream, config):
    outlet, heard, is_connected = rig.free_address(), [], threading.Event()

    def listen():
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 1000 * rig.TIMEOUT_S
            socket.subscribe(b"")
            with socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as events:
                socket.connect(outlet)
                events.poll(1000 * rig.TIMEOUT_S)
                socket.disable_monitor()
            socket.poll(0)
            is_connected.set()
            heard.extend(socket.recv_json() for _ in range(20))

    (listener := threading.Thread(target=listen, daemon=True)).start()
    with sending([lambda: is_connected.wait(rig.TIMEOUT_S), 0.5, *messages(stream)]) as address:
        _, rows = live(address, config, "--frames", 20, "--publish", outlet.rpartition(":")[2])
    listener.join()
    assert [it["range_m"] for it in heard] == column(rows, "range_m").tolist()
    assert heard[-1]["beam_angle_rad"] == pytest.approx(CAR[2], abs=0.01)
    assert set(heard[0]) == {*rows[0], "beam_angle_rad", "format_version"}
    json.dumps(heard, allow_nan=False)


def test_a_bare_port_is_on_loopback():
    assert endpoint("5556") == endpoint(":5556") == "tcp://127.0.0.1:5556"


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_complete_files(air, stream, config, number):
    output, record = config.with_name("out.csv"), config.with_name("heard.sigmf")
    period = stream[: air.period].tobytes()
    with sending(step for _ in range(5000) for step in (period, 0.01)) as address:
        options = ["--config", config, "-o", output, "--record", record]
        command = [sys.executable, "-m", "rt_tracker.live", address, *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            deadline_s = time.monotonic() + rig.TIMEOUT_S
            while time.monotonic() < deadline_s and process.poll() is None:
                time.sleep(0.05)
                if output.exists() and output.stat().st_size > 3000:
                    break
            process.send_signal(number)
            assert "dropped frames" in process.communicate(timeout=rig.TIMEOUT_S)[0]
    assert process.returncode == 130
    assert rig.estimates(replayed(record)) == rig.estimates(rig.read_rows(output))
    assert not list(config.parent.glob("*unfinished*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--frames", "0"], "--frames"),
        (["--publish", "nowhere"], "expected an address"),
        (["--view", "view.gif"], "--view takes a .png"),
        (["--record", "heard.bin"], "must end in .sigmf"),
        (["--set", "n_symbols=14"], "n_symbols = 14"),
    ],
)
def test_a_wrong_option_is_named_before_anything_is_written(config, capsys, options, words):
    assert live(rig.free_address(), config, *options) == (1, [])
    assert words in capsys.readouterr().err
    assert not config.with_name("live.csv").exists()


def test_an_older_recording_is_kept(config, capsys):
    (path := config.with_name("heard.sigmf")).write_text("precious")
    assert live(rig.free_address(), config, "--record", path)[0] == 1
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_text() == "precious"
