import math
from pathlib import Path

import numpy as np
import pytest

from rt_tracker.recordings import open_recording
from rt_tracker.simulation._command import main

FIXTURES = Path(__file__).parents[2] / "fixtures"


def run(*arguments):
    return main([str(argument) for argument in arguments])


def frames(path):
    with open_recording(path) as recording:
        return list(recording)


@pytest.fixture
def radio(tmp_path):
    path = tmp_path / "radio.toml"
    path.write_text("n_symbols = 8\nn_subcarriers = 64\n[simulation]\nmodulation = '64qam'\n")
    return ["--config", path]


def test_a_drive_from_a_file_is_recorded_with_its_truth(tmp_path, radio):
    (tmp_path / "roads.csv").write_text(
        "id,time,x,y\nbus,1700000000,140,50\nbus,1700000009,140,-40\nvan,1700000000,160,50\n"
        "van,1700000009,160,60\n"
    )
    where = ["--routes", tmp_path / "roads.csv", "--station", 100, 50, "--heading", 90]
    assert run(tmp_path / "a.sigmf", *radio, *where, "--vehicles", "bus", "--duration", 1.05) == 0
    recorded = [frame for frame in frames(tmp_path / "a.sigmf") if not frame.slot.is_search]
    assert [frame.slot.time_s for frame in recorded] == pytest.approx(0.1 * np.arange(11))
    last = recorded[-1]
    assert last.truth == pytest.approx((math.atan2(10, 40), 1700**0.5, 100 / 1700**0.5), rel=1e-5)
    assert last.slot.look_angle_rad == pytest.approx(last.truth.angle_rad, abs=0.003)
    assert np.unique(last.symbols).size > 50


def test_a_recording_is_replaced_only_when_asked(tmp_path, radio, capsys):
    path = tmp_path / "a.sigmf"
    path.write_text("precious")
    assert run(path, *radio) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_text() == "precious"
    assert run(path, *radio, "--overwrite", "--road", "city", "--users", 2, "--duration", 2) == 0
    assert {frame.slot.user_id for frame in frames(path)} == {0, 1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--routes", "missing.csv"], "missing.csv: No such file"),
        (["--station", 1, 2], "give --routes"),
        (["--start", 99], "nobody is in view from 99"),
        (["--duration", -1], "--duration must be positive"),
        (["--vehicles", "7"], "no vehicle '7'"),
    ],
)
def test_bad_options_get_one_line(tmp_path, capsys, options, message):
    assert run(tmp_path / "a.sigmf", *options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


def test_the_command_remakes_the_fixtures(tmp_path):
    assert run("--fixtures", tmp_path) == 0
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 3e6
    for name, users in (("turn.sigmf", {1}), ("several_users.sigmf", {1, 2, 3})):
        made, kept = (
            [frame for frame in frames(folder / name) if not frame.slot.is_search]
            for folder in (tmp_path, FIXTURES)
        )
        assert {frame.slot.user_id for frame in made} == users
        np.testing.assert_allclose([f.truth for f in made], [f.truth for f in kept], atol=1e-6)


def test_a_body_and_its_reports_are_recorded(tmp_path):
    settings = "n_symbols = 2\nn_subcarriers = 128\n[simulation]\nreport_period_s = 0.5\n"
    (tmp_path / "a.toml").write_text(settings + "antenna_ahead_m = 4\n")
    options = "--config", tmp_path / "a.toml", "--road", "straight", "--duration", 1.3
    assert run(tmp_path / "a.sigmf", "--body", "bus", *options) == 0
    recorded = frames(tmp_path / "a.sigmf")
    reports = [report for frame in recorded for report in frame.reports]
    assert len(reports) in (2, 3) and any(frame.slot.is_search for frame in recorded)
    for _, time_s, angle_rad in reports:
        antenna_rad = math.atan2(-56 + 15 * time_s, 40)
        assert math.sin(angle_rad) == pytest.approx(math.sin(antenna_rad), abs=1 / 128)
