import re
import time

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from rt_tracker import Tracker
from rt_tracker.live import _sockets
from rt_tracker.live._wire import unpack
from tests.iq.air import Air, as_int16

from . import rig
from .rig import column, header, live, messages, sending


def numbers(air, rows):
    return np.round((column(rows, "time_s") * air.rate_hz - air.start) / air.period).tolist()


@pytest.mark.parametrize("tagged", [False, True])
def test_a_sender_that_starts_late_stops_and_restarts(stream, config, capsys, tagged):
    sent = messages(stream, tagged=tagged)
    with sending([2.0, *sent, 0.3], [1.5, *sent]) as address:
        status, rows = live(address, config, "--socket", "pull", "--frames", 40)
    times_s, (out, err) = column(rows, "time_s"), capsys.readouterr()
    assert status == 0
    assert (np.diff(times_s) > 0).all()
    assert times_s[20] - times_s[19] > 1.0
    rig.assert_the_car_is_tracked(rows[:20])
    rig.assert_the_car_is_tracked(rows[20:], times_s[20] - times_s[0])
    assert re.search("no sender at.*the sender has gone", err, re.DOTALL)
    assert "restarts of the sender: 1" in out


@pytest.mark.parametrize("tagged", [False, True])
def test_dropped_messages_cost_whole_frames_and_are_counted(air, stream, config, capsys, tagged):
    sent = messages(stream, tagged=tagged)
    del sent[39], sent[20]  # within frames 10 and 5
    with sending(sent) as address:
        _, rows = live(address, config, "--frames", 18 if tagged else 16)
    assert "dropped frames: 2" in capsys.readouterr().out
    rig.assert_the_car_is_tracked(rows)
    if tagged:
        assert numbers(air, rows) == [n for n in range(20) if n not in (5, 10)]


@pytest.mark.parametrize("tagged", [False, True])
def test_malformed_messages_cost_no_frame(air, stream, config, capsys, tagged):
    junk = [
        b"abc",
        bytes(24),
        header(5, rig.rx_time(5, 1, 0.0))[:-3],
        header(0, bytes(8) + b"\x7f"),
        header(2**50) + bytes(64),
    ]
    sent = messages(stream, tagged=tagged)
    for n, message in enumerate([b"", *junk]):
        sent.insert(9 * n + 3, message)
    with sending(sent) as address:
        _, rows = live(address, config, "--frames", 20)
    assert numbers(air, rows) == list(range(20))
    rig.assert_the_car_is_tracked(rows)
    assert f"malformed messages: {len(junk)}" in capsys.readouterr().out


@given(st.integers(1, 3), st.binary(max_size=60))
def test_any_tags_are_read_or_refused(n_tags, tail):
    data = header(0, *[b""] * n_tags) + bytes(8) + bytes(octet % 16 for octet in tail)
    try:
        assert len(unpack(memoryview(data)).tags) == n_tags
    except ValueError as error:
        assert "tag" in str(error)


def test_messages_may_be_tiny_or_huge(air, stream, config):
    tiny, rest = stream[:9000], np.pad(stream[9000:], ((0, 2**20), (0, 0)))
    with sending([*messages(tiny, size=3), rest.tobytes()]) as address:
        assert numbers(air, live(address, config, "--frames", 20)[1]) == list(range(20))


def test_an_oversized_message_is_cut_off(stream, config, capsys, monkeypatch):
    monkeypatch.setattr(_sockets, "MAX_MESSAGE_BYTES", 2**20)
    with sending([bytes(2**21), 1.5, *messages(stream)]) as address:
        rig.assert_the_car_is_tracked(live(address, config, "--socket", "pull", "--frames", 20)[1])
    assert "has over 1 MiB" in capsys.readouterr().err


def test_a_backlog_of_huge_messages_shortens_the_queue(monkeypatch):
    monkeypatch.setattr(_sockets, "_HUGE_BYTES", 100)
    with sending(step for _ in range(2000) for step in (bytes(101), 0.005)) as address:
        inlet, queues = _sockets.Inlet(address, "pull"), []
        for _ in range(5):
            inlet.wait(rig.TIMEOUT_S)
            assert len(inlet.take()) == 101
            inlet.expect_backlog()
            queues.append(inlet._socket.rcvhwm)
        inlet.close()
    assert queues == [32, 32, 2, 2, 2]


def test_a_sender_that_leaves_at_once_loses_nothing(stream, config):
    with sending(messages(stream, size=500), [0.0]) as address:
        assert len(live(address, config, "--socket", "pull", "--frames", 20)[1]) == 20


def test_a_stream_that_is_too_fast_is_thinned_to_stay_current(air, config, capsys, monkeypatch):
    process, seen = Tracker.process, []

    def slowly(tracker, slot, *frame):
        time.sleep(0.05)
        seen.append(time.monotonic() - sent_s[round(slot.time_s / 0.01)])
        return process(tracker, slot, *frame)

    def in_real_time():
        """After the first, whose sending shows that the reader is there."""
        for n in range(3000):
            time.sleep(max(sent_s[1] + 0.01 * (n - 1) - time.monotonic(), 0) if n > 1 else 0)
            sent_s.append(time.monotonic())
            yield header(n * slow.period) + period

    monkeypatch.setattr(Tracker, "process", slowly)
    slow, sent_s = Air(spacing_hz=6e3, prefixes=18, carrier_hz=1e9, echoes=[]), []
    period = slow.stream(2)[: slow.period].tobytes()
    with sending(in_real_time()) as address:
        options = ["--socket", "pull", "--frames", 50, "--max-lag-s", 0.2]
        status, rows = live(address, slow.save(config.parent), *options)
    out, err = capsys.readouterr()
    assert status == 0
    assert max(seen[5:]) < 1.0  # keeping every frame would put it 2 s behind
    assert f"dropped frames: {round(numbers(slow, rows)[-1] - numbers(slow, rows)[0]) - 49}" in out
    assert "faster than it can be processed" in err


WRONG = {
    "too few chains": (lambda s: messages(s[:, :2].copy()), "hold 2 chains of cf32, but n_rf is 4"),
    "three chains": (lambda s: messages(s[:, :3].copy(), 4001), "hold 3 chains of cf32"),
    "too many": (lambda s: messages(np.tile(s, 2), tagged=True), "hold 8 chains of cf32"),
    "integers": (lambda s: messages(as_int16(s)), "set sample_type = 'cs16'"),
    "no vectors": (lambda s: messages(s.ravel(), 16000, tagged=True), "Streams to Vector"),
    "ragged": (lambda s: messages(s.ravel(), 16001), "Streams to Vector"),
    "mirrored": (lambda s: messages(s.conj()), "conjugate = true"),
    "rate": (lambda s: [header(0, rig.number_tag(0, "rx_rate", 25e6))], "says 2.5e+07 samples"),
}


@pytest.mark.parametrize(("make", "words"), WRONG.values(), ids=WRONG)
def test_a_wrong_setting_is_named_and_ends_the_run(stream, config, capsys, make, words):
    with sending(make(stream)) as address:
        assert live(address, config, "--socket", "pull") == (1, [])
    assert words in capsys.readouterr().err


def test_a_given_start_does_not_hide_a_wrong_setting(air, stream, tmp_path, capsys):
    config = air.save(tmp_path, {"start_sample": 1000})
    with sending(messages(stream[:, :2].copy())) as address:
        assert live(address, config, "--socket", "pull", "--frames", 5)[0] == 1
    assert "hold 2 chains" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("kind", "wrong", "right"), [(zmq.PUSH, "sub", "pull"), (zmq.PUB, "pull", "sub")]
)
def test_the_wrong_socket_is_named(config, capsys, kind, wrong, right):
    with sending([0.0], kind=kind) as address:
        assert live(address, config, "--socket", wrong)[0] == 1
    assert f"say --socket {right}" in capsys.readouterr().err


def test_noise_is_named_and_the_transmitter_awaited(stream, config, capsys):
    noise = messages(Air(leakage_db=None, echoes=[]).stream(12))
    with sending([*noise, 2.5, *messages(stream)]) as address:
        status, rows = live(address, config, "--socket", "pull", "--frames", 15)
    assert status == 0
    assert "look like noise: check the transmitter" in capsys.readouterr().err
    assert column(rows, "angle_rad") == pytest.approx(0.3, abs=0.02)
