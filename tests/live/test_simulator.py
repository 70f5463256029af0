"""The radio for those who have none, and the view of it."""

import math
import time

import numpy as np
import pytest
from matplotlib import image
from matplotlib.figure import Figure

from rt_tracker.live import _outlets
from rt_tracker.live._radio import main as radio
from rt_tracker.plots._live import LivePlot
from rt_tracker.replay._command import main as replay
from rt_tracker.simulation import built_in_route
from rt_tracker.transmit._command import main as transmit

from .rig import column, live, read_rows


def assert_the_drive_is_followed(rows, range_m=0.2):
    x_m, y_m = built_in_route("city").position_m(column(rows, "time_s").clip(0))
    assert column(rows, "range_m") == pytest.approx(np.hypot(x_m, y_m), abs=range_m)
    assert column(rows, "angle_rad") == pytest.approx(np.arctan2(x_m, y_m), abs=0.02)


def test_the_simulated_drive_is_tracked_and_drawn(air, tmp_path):
    transmit([str(tmp_path), "--sample-rate-hz", "30.72e6"])
    picture = tmp_path / "view.png"
    status, rows = live("simulator", tmp_path / "radio.toml", "--frames", 30, "--view", picture)
    assert (status, len(rows)) == (0, 30)
    assert_the_drive_is_followed(rows)
    is_echo = np.abs(image.imread(picture)[..., :3] - np.array([224, 138, 30]) / 255).max(-1) < 0.02
    assert is_echo.sum() > 80  # the legend's dot has about 30


def test_the_radio_writes_a_file_of_any_waveform(air, tmp_path):
    config = str(air.save(tmp_path, {"symbol_phase": "nr", "conjugate": True}, min_range_m=15.0))
    path = str(tmp_path / "iq.cf32")
    assert radio([path, "--config", config, "--frames", "8"]) == 0
    assert replay([path, "--config", config, "-o", str(tmp_path / "out.csv")]) == 0
    assert len(read_rows(tmp_path / "out.csv")) == 8
    assert_the_drive_is_followed(read_rows(tmp_path / "out.csv"), 0.4)  # beside the leakage


def test_a_view_that_hangs_holds_up_nothing(monkeypatch):
    popen = _outlets.subprocess.Popen

    def hanging(command, **options):
        return popen([command[0], "-c", "import time; time.sleep(60)"], **options)

    monkeypatch.setattr(_outlets.subprocess, "Popen", hanging)
    monkeypatch.setattr(_outlets, "_VIEW_EXIT_S", 0.1)
    began_s = time.monotonic()
    with _outlets.view(None, {}) as show:
        for _ in range(5000):
            show({"far more than a pipe holds": "x" * 1000})
    assert time.monotonic() - began_s < 30


@pytest.mark.parametrize(
    ("trouble", "impairments", "shown"),
    [
        ("no sender yet", ["clipping"], "no sender yet"),
        (None, ["clipping"], "clipping: the signal is clipping"),
        (None, ["interference", "dead_chain"], "interference, dead_chain"),
    ],
)
def test_trouble_is_shown_or_else_the_radios_health(trouble, impairments, shown):
    counts = "deadline_misses bad_frames dropped_frames clipped_frames lost_locks malformed"
    state = dict.fromkeys(counts.split(), 0) | {"is_locked": False, "peak_dbfs": math.nan}
    plot = LivePlot(figure := Figure(), "a radio", 100.0)
    plot.add(state | {"trouble": trouble, "impairments": impairments})
    plot.update()
    texts = [text.get_text() for text in figure.texts]
    assert "none" in texts
    assert any(text.startswith(shown) for text in texts)
