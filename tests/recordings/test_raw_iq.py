import json
import tarfile
import tracemalloc

import numpy as np
import pytest

from rt_tracker import Calibration
from rt_tracker.calibrate._command import main as calibrate
from rt_tracker.convert._command import main as convert
from rt_tracker.recordings import open_recording
from rt_tracker.replay._command import main as replay
from tests.iq.air import Air, as_int16
from tests.live.rig import assert_the_car_is_tracked, column, estimates, read_rows

AIR = Air()
STREAM = AIR.stream(8)


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    AIR.save(tmp_path)


@pytest.fixture
def rows(tmp_path):
    def run(*arguments):
        assert replay([*arguments, "--config", "radio.toml", "-o", "out.csv"]) == 0
        return read_rows(tmp_path / "out.csv")

    return run


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        assert replay(list(arguments)) == 1
        return capsys.readouterr().err

    return run


def sigmf(name, data, datatype="cf32_le", captures=({},), **fields):
    data.tofile(f"{name}.sigmf-data")
    core = {"datatype": datatype, "num_channels": data.shape[1], "sample_rate": AIR.rate_hz}
    document = {
        "global": {f"core:{key}": value for key, value in (core | fields).items()},
        "captures": [{f"core:{key}": value for key, value in c.items()} for c in captures],
    }
    with open(f"{name}.sigmf-meta", "w") as file:
        json.dump(document, file)
    return f"{name}.sigmf-meta"


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("iq.cf32", STREAM),
        ("iq.dat", STREAM),
        ("iq", STREAM),
        ("iq.fc64", STREAM.astype(complex)),
        ("iq.cs16", as_int16(STREAM)),
        ("iq.dat", as_int16(STREAM)),
        ("iq.bin", np.concatenate([[[[0x8B1F - 2**16, 8]] * 4], as_int16(STREAM)]).astype("<i2")),
        ("iq.cs8", as_int16(STREAM, 1.2).astype(np.int8)),
    ],
    ids=lambda value: getattr(value, "dtype", value).__str__(),
)
def test_bare_files_replay(rows, name, data):
    data.tofile(name)
    found = rows(name)
    assert len(found) == 8
    assert_the_car_is_tracked(found)


@pytest.mark.parametrize("start", ["leakage", 1000])
def test_estimates_match_those_from_numpys_frames(rows, tmp_path, start):
    AIR.save(tmp_path, {"start_sample": start})
    STREAM.tofile("iq.cf32")
    frames = np.array([AIR.demodulated(STREAM, n) for n in range(8)])
    times_s = (AIR.start + AIR.period * np.arange(8)) / AIR.rate_hz
    period_s = AIR.config().symbol_period_s
    sent = AIR.symbols[0]
    np.savez("frames.npz", samples=frames, symbols=sent, time_s=times_s, symbol_period_s=period_s)
    ours, numpys = rows("iq.cf32"), rows("frames.npz")
    # Under the lock each window opens two samples early, and so holds a little other noise.
    share = 1e-3 if start == 1000 else 1.0
    for name, tolerance in (("range_m", 0.02), ("range_rate_mps", 0.03), ("angle_rad", 3e-4)):
        assert column(ours, name) == pytest.approx(column(numpys, name), abs=share * tolerance)


@pytest.mark.parametrize("names", [["rx1.cs16"], [f"rx{n}.cs16" for n in (1, 2, 9, 10)]])
def test_one_file_a_chain(rows, names):
    pairs = as_int16(STREAM)
    pairs.tofile("all.cs16")
    for chain, number in enumerate((1, 2, 9, 10)):
        pairs[:, chain].tofile(f"rx{number}.cs16")
    assert estimates(rows(*names)) == estimates(rows("all.cs16"))
    assert convert([*names, "out.sigmf", "--config", "radio.toml"]) == 0
    assert estimates(rows("out.sigmf")) == estimates(rows("all.cs16"))


def test_numbered_captures_are_not_taken_for_chains(rows):
    for number in range(4):
        STREAM.tofile(f"take{number}.cf32")
    assert_the_car_is_tracked(rows("take2.cf32"))


@pytest.mark.parametrize(
    ("data", "datatype"),
    [
        (STREAM, "cf32_le"),
        (as_int16(STREAM), "ci16_le"),
        (as_int16(STREAM).astype(">i2"), "ci16_be"),
    ],
    ids=["cf32_le", "ci16_le", "ci16_be"],
)
def test_time_domain_sigmf_replays(rows, data, datatype):
    found = rows(sigmf("iq", data, datatype))
    assert len(found) == 8
    assert_the_car_is_tracked(found)
    with tarfile.open("packed.sigmf", "w") as archive:
        archive.add("iq.sigmf-meta"), archive.add("iq.sigmf-data")
    assert estimates(rows("packed.sigmf")) == estimates(found)


def test_sigmf_gives_the_rate_the_carrier_and_the_time():
    name = sigmf("iq", STREAM, captures=[{"frequency": 28e9, "datetime": "1970-01-01T00:01:00.5Z"}])
    with open_recording(name, waveform="radio.toml") as recording:
        assert (recording.config.subcarrier_spacing_hz, recording.config.carrier_hz) == (
            120e3,
            28e9,
        )
        assert recording[7].slot.time_s == pytest.approx(60.5035 + 1000 / AIR.rate_hz, abs=1e-8)


@pytest.mark.parametrize("start", ["leakage", 1000])
def test_a_pair_a_chain_with_a_gap_in_one(rows, tmp_path, capsys, start):
    AIR.save(tmp_path, {"start_sample": start})
    cut, resumed = 3 * AIR.period + 2000, 4 * AIR.period + 3000
    for chain in range(3):
        sigmf(f"rx{chain}", STREAM[:, [chain]])
    captures = [{"sample_start": 0}, {"sample_start": cut, "global_index": resumed}]
    sigmf("rx3", np.delete(STREAM[:, [3]], np.s_[cut:resumed], 0), captures=captures)
    found = rows("rx0.sigmf-meta")
    assert np.floor(column(found, "time_s") / 5e-4).tolist() == [0, 1, 2, 5, 6, 7]
    assert_the_car_is_tracked(found)
    assert "frames are missing: 2" in capsys.readouterr().err


def test_drift_and_lost_samples_are_followed(rows):
    stream = Air(drift=40e-6).stream(20)
    np.delete(stream, np.s_[80_000:80_123], 0).tofile("iq.cf32")
    found = rows("iq.cf32")
    assert len(found) == 19
    assert_the_car_is_tracked(found)


def test_calibration_from_raw_iq(tmp_path):
    gains = np.exp([0, 0.1 + 1j, -0.2 - 2j, 0.5j])
    (Air(echoes=[(45.0, 0.0, 0.2, 20.0)]).stream(8) * gains).astype(np.complex64).tofile("iq.cf32")
    place = ["--range-m", "45", "--angle-deg", str(np.degrees(0.2))]
    assert calibrate(["iq.cf32", "--config", "radio.toml", *place, "-o", "gains.toml"]) == 0
    found = Calibration.load("gains.toml")
    assert np.array(found.chain_gains) / found.chain_gains[0] == pytest.approx(gains, abs=0.03)
    assert abs(found.delay_s) < 1e-9


def test_memory_does_not_grow_with_the_file():
    np.tile(as_int16(STREAM[: AIR.period]), (400, 1, 1)).tofile("long.cs16")  # 98 MB
    STREAM.tofile("short.cf32")
    open_recording("short.cf32", waveform="radio.toml", **AIR.settings()).close()  # compiles
    tracemalloc.start()
    with open_recording("long.cs16", waveform="radio.toml", **AIR.settings()) as recording:
        assert sum(1 for _ in recording) == 400
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (STREAM[:, :2], [], "hold 2 chains of cf32, but n_rf is 4"),
        (STREAM[:, 0], [], "one file a chain, name them all"),
        (as_int16(STREAM), [], "set sample_type = 'cs16'"),
        (STREAM[:3000], [], "only 3000 samples"),
        (STREAM[:0], [], "the file is empty"),
        (0 * STREAM.real.astype(int), [], "every sample is zero"),
        (Air(leakage_db=None, echoes=[]).stream(4), [], "look like noise"),
        (Air(leakage_db=None).stream(4), [], "give start_sample"),
        (STREAM, ["--conjugate"], "conjugate = true in [waveform]"),
        (STREAM, ["--n-symbols", "14"], "n_symbols = 14"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_is_named(refusal, data, options, words):
    data.tofile("iq.cf32")
    assert words in refusal("iq.cf32", "--config", "radio.toml", *options)


def test_raw_iq_with_no_waveform_is_told_of_the_table(refusal):
    STREAM.tofile("iq.cf32")
    assert "[waveform]" in refusal("iq.cf32")
    assert "[waveform]" in refusal(sigmf("iq", STREAM))


def test_another_sample_rate_is_refused(refusal):
    name = sigmf("iq", STREAM, sample_rate=25e6)
    assert "core:sample_rate is 2.5e+07" in refusal(name, "--config", "radio.toml")
