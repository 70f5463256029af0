import csv
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster

from rt_tracker import Config, Slot
from rt_tracker.experiments._command import main
from rt_tracker.experiments._radio_rows import RADIO_ROWS
from rt_tracker.experiments._study import gain_by_step
from rt_tracker.simulation import Route, Scene, Simulator

SMALL = "n_symbols = 8\nn_subcarriers = 64\n[simulation]\nrcs_dbsm = 'car'\nfading_db = 3.4\n"
ROUTES = "id,time,x,y\na,0,90,240\na,2,110,240\nb,1,120,270\nb,2,120,260\nb,3,110,260\n"


@pytest.fixture
def own(tmp_path):
    """The options for a user's own radio and roads."""
    (tmp_path / "radio.toml").write_text(SMALL)
    (tmp_path / "roads.csv").write_text(ROUTES)
    files = ["--config", tmp_path / "radio.toml", "--routes", tmp_path / "roads.csv"]
    return [*files, "--station", 100, 200]


def run(*arguments):
    return main([str(argument) for argument in arguments])


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_every_figure_is_written_for_a_users_own_roads(tmp_path, own):
    assert run("paper", "--out", tmp_path, "--runs", 1, "--workers", 1, *own) == 0
    for name in ("road", "route", "map", "chains", "accuracy", "model"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert len(table(tmp_path / f"{name}.csv")) >= 5

    route = table(tmp_path / "route.csv")
    perfect = {r["step"]: float(r["efficiency_bps_hz"]) for r in route if r["tracker"] == "perfect"}
    assert len(route) == 5 * len(perfect) == 5 * 21
    assert all(float(row["efficiency_bps_hz"]) <= perfect[row["step"]] for row in route)
    chains = table(tmp_path / "chains.csv")
    assert len({(row["antennas"], row["chains"]) for row in chains}) == 3 * 7
    assert all(0 < float(row["gain"]) <= int(row["antennas"]) for row in chains)
    best = next(row for row in table(tmp_path / "accuracy.csv") if row["snr_db"] == "10")
    assert 0.6 < float(best["rmse_angle_rad"]) / float(best["bound_angle_rad"]) < 1.6


def test_a_sweep_is_the_same_wherever_it_runs(tmp_path, own):
    def sweep(name, *where):
        options = ["--sweep", "n_antennas=16,64", "--runs", 3, *own, *where]
        assert run("paper", "--out", tmp_path / name, *options) == 0
        return table(tmp_path / name / "sweep.csv")

    alone = sweep("alone", "--workers", 1)
    assert sweep("two", "--workers", 2) == alone
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_port=0,
    ) as cluster:
        assert sweep("dask", "--dask", cluster.scheduler_address) == alone
    assert sweep("other", "--workers", 1, "--seed", 1) != alone
    small, large = (float(row["perfect_aim_bps_hz"]) for row in alone if row["tracker"] == "paper")
    assert large - small == pytest.approx(2, abs=0.02)  # four times the gain


@pytest.mark.parametrize(
    ("file", "content", "options", "message"),
    [
        ("roads.csv", ROUTES + "b,4,oops,1\n", [], "roads.csv, line 7: x must be a number"),
        ("roads.csv", ROUTES, ["--heading", 180], "set --station and --heading"),
        ("radio.toml", "n_rf = 0", [], "radio.toml: n_rf must be from 1"),
        ("radio.toml", SMALL + "fadeing_db = 1", [], "[simulation]: unknown setting 'fadeing_db'"),
        ("radio.toml", SMALL + "blockages = [[3, 1, 2]]", [], "blockages must name user 0"),
        ("radio.toml", SMALL, ["--sweep", "n_rf=4,17"], "n_rf must be from"),
        ("radio.toml", SMALL, ["--sweep", "nrf=4"], "did you mean 'n_rf'"),
        ("radio.toml", SMALL, ["--sweep", "n_rf"], "expected NAME=VALUE"),
        ("radio.toml", SMALL, ["--figures", "road", "mop"], "--figures must be"),
    ],
)
def test_bad_input_is_named_before_any_work(tmp_path, own, capsys, file, content, options, message):
    (tmp_path / file).write_text(content)
    assert run("paper", "--out", tmp_path / "out", *own, *options) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_the_street_table_has_the_papers_chain_beside_ours(tmp_path, own, capsys):
    options = ["--rows", "corners_car", "--drives", 2, "--workers", 1, *own[:2]]
    assert run("streets", "--out", tmp_path, *options) == 0
    rows = table(tmp_path / "streets.csv")
    assert [(row["tracker"], row["tracks"]) for row in rows] == [("default", "2"), ("paper", "2")]
    assert float(rows[1]["slots_per_user_and_period"]) == 1
    assert f"{float(rows[0]['loss_db']):.3f}" in capsys.readouterr().out


def test_the_traffic_row_says_what_it_needs(capsys):
    assert run("streets", "--rows", "traffic") == 1
    assert "needs --routes with 16 cars" in capsys.readouterr().err


def test_a_plain_install_simulates_and_is_told_what_the_studies_need(tmp_path):
    script = (
        "import sys; sys.modules.update(joblib=None, matplotlib=None, distributed=None)\n"
        "import rt_tracker.simulation._command\n"
        "from rt_tracker.experiments._command import main\n"
        "sys.exit(main(['paper', '--out', 'out']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 1
    assert "[all] extra" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_radio_table_tells_a_sound_radio_from_one_that_is_not(tmp_path, capsys):
    (tmp_path / "radio.toml").write_text("n_symbols = 16\nn_subcarriers = 256\n")
    options = "--config", tmp_path / "radio.toml", "--out", tmp_path, "--quick", "--workers", 1
    assert run("radios", "--rows", "sub_arrays", "uncalibrated", "stale_symbols", *options) == 0
    sound, uncalibrated, stale = table(tmp_path / "radios.csv")
    assert (sound["lost"], sound["reported"], stale["lost"]) == ("0", "", "1")
    assert float(sound["angle_error_over_bound"]) == pytest.approx(1, abs=0.25)
    assert uncalibrated["reported"]
    assert "| Sub-arrays " in capsys.readouterr().out


@pytest.mark.parametrize("n_rf", [1, 3, 8])
def test_every_impairment_can_be_made_on_another_radio(n_rf):
    for row in RADIO_ROWS.values():
        config = row.radio(Config(n_symbols=6, n_subcarriers=75, n_rx=24, n_rf=n_rf))
        simulator = Simulator(config, {0: row.road(np.random.default_rng(0))}, row.scene(config))
        assert np.isfinite(simulator.exchange(Slot(0, 0.1, 0.2))[0]).all()


def test_a_drive_is_printed_or_drawn_with_any_body(tmp_path, capsys):
    (tmp_path / "radio.toml").write_text("n_symbols = 8\nn_subcarriers = 256\n")
    drive = "drive", "corners_car", 0, "--body", "van", "--config", tmp_path / "radio.toml"
    assert run(*drive) == 0
    lines = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert len(lines) > 20 and {line["true_length_m"] for line in lines} == {"6"}
    assert run(*drive, "--plot", tmp_path / "new" / "drive.png") == 0
    assert (tmp_path / "new" / "drive.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_figures_score_every_tracker_at_the_antenna():
    scene = Scene(body="scooter", antenna_ahead_m=3, mast_height_m=10)
    route = Route([0, 2], [10, 30], [40, 40])
    assert gain_by_step("baseline", Config(), scene, route, 0).min() > 0.99
    assert gain_by_step("paper", Config(), replace(scene, body="point"), route, 0)[1:].max() < 0.1
