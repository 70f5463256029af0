import csv
import json
import math
import os
import pty
import re
import signal
import subprocess
import sys
import termios
import time

import numpy as np
import pytest

from rt_tracker import Config, Result, Tracker
from rt_tracker.recordings import Recorder
from rt_tracker.replay._command import main
from tests.recordings.scenes import (
    ANGLE_RAD,
    RANGE_M,
    RATE_MPS,
    SMALL,
    WRITERS,
    drive,
    echo,
    noise,
    python,
    qpsk,
    record,
    save_npz,
)

ARRAYS = drive()
WIFI = ("--axes", "frame,subcarrier,chain,stream", "--index", "stream=0", "--combiner", "identity")


@pytest.fixture
def drive_file(tmp_path):
    return record(tmp_path / "drive.sigmf", ARRAYS)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def rows(run):
    def rows(*arguments):
        status, out, err = run(*arguments, "--output", "-", "--format", "jsonl")
        assert status == 0, err
        return [json.loads(line) for line in out.splitlines()]

    return rows


def column(rows, name):
    return [row[name] for row in rows]


def assert_tracks_the_drive(rows):
    assert column(rows, "angle_rad") == pytest.approx([ANGLE_RAD] * 5, abs=1e-3)
    assert column(rows, "range_m") == pytest.approx(RANGE_M + RATE_MPS * ARRAYS["time_s"], abs=0.05)
    assert column(rows, "range_rate_mps") == pytest.approx([RATE_MPS] * 5, abs=0.5)


def test_the_real_radar_shows_its_strongest_mover(run, data_dir):
    status, out, err = run(data_dir / "radar" / "two_movers.npz")
    range_m, rate_mps, angle_deg = map(
        float, re.search(r"(\S+) m +(\S+) m/s +(\S+)°", out).groups()
    )
    assert (status, "warning" in err) == (0, False)
    assert range_m == pytest.approx(2.934, abs=0.03)
    assert rate_mps == pytest.approx(0.606, abs=0.04)
    assert angle_deg == pytest.approx(-6.2, abs=1.5)


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--one-way", "--carrier-hz", 5.21e9, "--subcarrier-spacing-hz", 312.5e3),
        ("--estimator", "covariance"),
    ],
)
def test_real_wifi_csi_gives_15_degrees(rows, data_dir, options):
    found = rows(data_dir / "radar" / "wifi_csi.mat", *WIFI, *options)
    assert np.degrees(column(found, "angle_rad")) == pytest.approx([14.6] * 10, abs=0.5)


def test_the_summary_gives_detections_errors_and_latency(run, drive_file):
    status, out, err = run(drive_file, "--set", "deadline_s=1e-9")
    assert status == 0 and "warning" not in err
    assert re.search(r"7 +5 +5 +tracking +46\.10 m +\+1[12]\.\d\d m/s +\+17\.8°", out)
    errors = re.search(r"angle RMSE\n +7 +(\S+) m +(\S+) m/s +(\S+)°", out).groups()
    assert all(0 < float(e) < limit for e, limit in zip(errors, (0.02, 0.3, 0.02), strict=True))
    assert re.search(r"latency: p50 \d+ µs, p99 \d+ µs, p99.9 \d+ µs, max \d+ µs", out)
    assert "missed deadlines: 5 of 5" in out


def test_csv_and_json_lines_hold_the_results_fields(run, drive_file, tmp_path):
    run(drive_file, "--output", tmp_path / "new" / "out.csv")
    run(drive_file, "--output", tmp_path / "out.JSONL")
    table = list(csv.DictReader((tmp_path / "new" / "out.csv").read_text().splitlines()))
    lines = [json.loads(line) for line in (tmp_path / "out.JSONL").read_text().splitlines()]
    assert tuple(table[0]) == tuple(lines[0])
    assert tuple(table[0])[: len(Result._fields)] == Result._fields
    ranges_m = RANGE_M + RATE_MPS * ARRAYS["time_s"]
    assert column(lines, "x_m") == pytest.approx(ranges_m * math.sin(ANGLE_RAD), abs=0.05)
    assert column(lines, "track_range_m") == pytest.approx(ranges_m, abs=0.05)
    assert_tracks_the_drive(lines)
    assert [float(row["angle_rad"]) for row in table] == pytest.approx(column(lines, "angle_rad"))


@pytest.mark.parametrize("save", WRITERS)
def test_every_array_format_is_tracked(rows, tmp_path, save):
    assert_tracks_the_drive(
        rows(save(tmp_path / "a", ARRAYS | {"time_s": 1.7e9 + ARRAYS["time_s"]}))
    )


def test_foreign_options_on_the_command_line_and_in_a_config_file(rows, tmp_path):
    def mangle(values):
        return np.fft.ifftshift(values, axes=-1).conj().T

    samples = ARRAYS["samples"][:, ::-1].copy()
    samples[..., 0] = 1e4
    path = save_npz(
        tmp_path / "a", {"y": mangle(samples), "x": mangle(ARRAYS["symbols"]), "b": 0.3}
    )
    typed = (
        "--samples y --symbols x --variable look_angle_rad=b --axes subcarrier,symbol,chain,frame "
        "--subcarrier-order fft --conjugate --chain-order 3,2,1,0 --unused-subcarriers 16"
    )
    assert_tracks_the_drive(rows(path, *typed.split()))
    (tmp_path / "lab.toml").write_text(
        """
        carrier_hz = 30e9
        [layout]
        samples = "y"
        symbols = "x"
        variables = { look_angle_rad = "b" }
        axes = ["subcarrier", "symbol", "chain", "frame"]
        subcarrier_order = "fft"
        conjugate = true
        chain_order = "reversed"
        unused_subcarriers = [16]
        """
    )
    assert_tracks_the_drive(rows(path, "--config", tmp_path / "lab.toml", "--carrier-hz", 60e9))
    first = rows(path, "--config", tmp_path / "lab.toml")[0]
    assert first["range_rate_mps"] == pytest.approx(2 * RATE_MPS, abs=1)


def test_estimator_predictor_and_users_can_be_chosen(run, rows, tmp_path):
    path = record(tmp_path / "a.sigmf", ARRAYS | {"user_id": np.array([1, 2, 3, 1, 2])})
    assert column(rows(path, "--users", "1,3"), "user_id") == [1, 3, 1]
    assert "has no user 9, only 1, 2, 3" in run(path, "--users", 1, 9)[2]
    _, out, _ = run(path, "--estimator", "covariance", "--predictor", "three_point")
    assert "estimator covariance, predictor three_point" in out


def test_replay_repeats_the_live_loop(rows, tmp_path):
    rng, tracker, live = np.random.default_rng(0), Tracker(SMALL), []
    with Recorder(tmp_path / "live.sigmf", SMALL, wait=True) as recorder:
        for each in (tracker, recorder):
            each.add_user(4, 0.3, 28.0)
        for k in range(12):
            slot, symbols = tracker.next_slot(), qpsk(rng, SMALL)
            user = echo(SMALL, 30 + 5 * slot.time_s, 5, 0.31, slot.look_angle_rad) * (k != 6)
            lorry = 3 * echo(SMALL, 80, -25, 0.3, slot.look_angle_rad)
            samples = ((user + lorry) * symbols + 0.1 * noise(rng, user.shape)).astype("c8")
            recorder.write(slot, samples, symbols)
            live.append(tracker.process(slot, samples, symbols))
    replayed = rows(tmp_path / "live.sigmf")
    assert replayed[0]["range_m"] == pytest.approx(30, abs=0.5)
    assert column(replayed, "status") == [result.status for result in live]
    assert column(replayed, "next_angle_rad") == pytest.approx([r.next_angle_rad for r in live])


def test_users_beyond_capacity_take_over_from_those_who_left(run, tmp_path):
    config = Config(n_symbols=8, n_subcarriers=32, max_users=2)
    path = record(tmp_path / "a.sigmf", ARRAYS | {"user_id": np.arange(5)}, config)
    status, out, err = run(path)
    assert (status, out.count("tracking"), "warning" in err) == (0, 5, False)


def test_a_lost_user_is_started_again(rows, tmp_path):
    arrays = drive(n_frames=8)
    arrays["samples"][2:6] = 0.003 * noise(np.random.default_rng(0), (4, 4, 8, 32))
    found = rows(save_npz(tmp_path / "a", arrays | {"lost_after_s": 0.25}))
    assert "lost" in column(found, "status") and found[-1]["status"] == "tracking"


def test_bad_frames_are_counted_and_no_cell_is_a_formula(run, tmp_path):
    arrays = drive(n_frames=8)
    arrays["samples"][2, 1, 2, 3], arrays["samples"][3] = np.nan, 0
    arrays["time_s"][4], arrays["look_angle_rad"][5] = -np.inf, np.nan
    _, out, _ = run(save_npz(tmp_path / "=a", arrays), "-o", tmp_path / "out.csv")
    assert "bad frames: 4 (2 not_finite, 1 silent, 1 bad_time)" in out
    table = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert table[-1][2] == "tracking"
    for cell in (cell for row in table for cell in row):
        assert re.fullmatch(r"[A-Za-z_]*", cell) or math.isfinite(float(cell))


def test_integers_at_full_scale_are_reported(rows, tmp_path):
    counts = (ARRAYS["samples"][..., None].view(np.float32) * 32768).astype(np.int16)
    counts[3, 0, 0, 0, 0] = -32768
    found = rows(save_npz(tmp_path / "a", ARRAYS | {"samples": counts}))
    assert column(found, "clipped") == [False, False, False, True, False]


def test_info_tells_stated_from_assumed(run, tmp_path):
    path = save_npz(tmp_path / "a", ARRAYS | {"subcarrier_spacing_hz": 3e6, "extra": 1})
    sections = {s.split("\n")[0]: s for s in run(path, "--info", "--n-rx", 32)[1].split("\n\n")}
    assert "samples [5, 4, 8, 32] complex64" in sections["Holds"]
    assert "extra [] int64: not used" in sections["Holds"]
    assert "subcarrier_spacing_hz = 3000000" in sections["From the file"]
    assert "n_rx = 32" in sections["From options"]
    assert "max_range_m = 47.5" in sections["Assumed"] and "carrier_hz" in sections["Assumed"]


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "No such file"), (b"", "empty"), (b"hello", "not a recording"), (b"PK\3\4", "damaged")],
)
def test_an_unreadable_file_gets_one_line(run, tmp_path, content, message):
    if content is not None:
        (tmp_path / "a.npz").write_bytes(content)
    status, out, err = run(tmp_path / "a.npz", "-o", tmp_path / "out.csv")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err and "a.npz" in err and not (tmp_path / "out.csv").exists()


def test_no_input_is_ever_overwritten(run, tmp_path):
    meta, data = record(tmp_path / "a.sigmf-meta", ARRAYS), tmp_path / "a.sigmf-data"
    (tmp_path / "link.csv").symlink_to(data)
    (tmp_path / "hard.png").hardlink_to(meta)
    SMALL.save(tmp_path / "a.toml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        option = "--plot" if path.suffix == ".png" else "--output"
        status, _, err = run(meta, "--config", tmp_path / "a.toml", option, path)
        assert status == 1 and "would be overwritten" in err
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_realtime_takes_as_long_as_the_recording(run, drive_file):
    run(drive_file)
    started = time.monotonic()
    assert "behind the recording" in run(drive_file, "--realtime")[1]
    assert time.monotonic() - started >= 0.4


def command(*arguments):
    return [sys.executable, "-m", "rt_tracker.replay", *map(str, arguments)]


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_rows(tmp_path):
    path = record(tmp_path / "a.sigmf", ARRAYS | {"time_s": np.array([0, 0.1, 0.2, 50, 100])})
    out, (screen, terminal) = tmp_path / "out.csv", pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        command(path, "--realtime", "-o", out),
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (out.exists() and out.read_text().count("\n") >= 4):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        summary = process.stdout.read().decode()
    shown = os.read(screen, 10_000).decode()
    os.close(screen), os.close(terminal)
    assert process.returncode == 130 and out.read_text().count("tracking") == 3
    assert "0/5" in shown and "interrupted" in shown and "Traceback" not in shown
    assert "missed deadlines" in summary


def test_a_closed_pipe_is_quiet(run, drive_file):
    run(drive_file)  # so that the child has nothing to compile
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command(drive_file, "-o", "-"), stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_plain_install_replays_sigmf_and_npz_and_names_the_extra(drive_file, tmp_path):
    script = """
import sys
sys.modules.update(dict.fromkeys(["h5py", "matplotlib", "sigmf", "tqdm"]))
from rt_tracker.replay._command import main
print([main([path]) for path in sys.argv[1:]], main([sys.argv[1], "--plot"]))
"""
    files = drive_file, save_npz(tmp_path / "a.npz", ARRAYS), WRITERS[2](tmp_path / "a.h5", ARRAYS)
    done = python("-c", script, *files)
    assert done.stdout.endswith("[0, 0, 1] 1\n")
    assert "needs h5py" in done.stderr and done.stderr.count("[all] extra") == 2


def test_info_lists_a_file_whose_layout_is_not_yet_known(run, tmp_path):
    path = save_npz(tmp_path / "a", {"rx": ARRAYS["samples"].T, "tx": ARRAYS["symbols"]})
    status, out, _ = run(path, "--info")
    assert status == 0 and "  rx [32, 8, 4, 5] complex64\n" in out and "--samples" in out


def test_the_summary_gives_the_radios_health(tmp_path, drive_file, run):
    assert "radio: no impairment seen" in run(drive_file)[1]
    samples = ARRAYS["samples"].copy()
    samples[:, 0], samples[:3, 1:, :, 20] = 0, 1e3
    _, out, err = run(record(tmp_path / "faulty.sigmf", ARRAYS | {"samples": samples}))
    assert f"radio: interference in 3 of {len(samples)} frames\n" in out
    assert re.search(r"radio: dead_chain in \d+ of \d+ frames: chain 0\n", out)
    assert err.count("warning: dead_chain (chain 0): a chain is dead") == 1
