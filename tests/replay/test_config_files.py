"""Config and calibration files as people and their editors save them."""

import io
import sys

import pytest

from rt_tracker import Calibration, Config
from rt_tracker.replay._command import main
from tests.recordings.scenes import drive, save_npz

TEXT = "# Café roof\ncarrier_hz = 28e9\n"


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    ],
)
def test_forms_that_leave_the_values_clear(tmp_path, raw):
    (tmp_path / "a.toml").write_bytes(raw)
    assert Config.load(tmp_path / "a.toml").carrier_hz == 28e9


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ('[layout]\nsamples = "é"'.encode("cp1252"), "a.toml, line 2: byte 0xe9"),
        (b"n_rx = 4\nmax_range_m = 80,5", "(at line 2, column 17): 'max_range_m = 80,5'"),
        (b'combiner = "digital"', "got 'digital' (from an option or the config file)"),
        (b"[layout]\nswapiq = true", "a.toml: [layout]: unknown setting 'swapiq'; did you mean"),
    ],
)
def test_other_forms_get_their_cause(tmp_path, capsys, raw, message):
    (tmp_path / "a.toml").write_bytes(raw)
    assert main([str(save_npz(tmp_path / "a", drive())), "--config", str(tmp_path / "a.toml")]) == 1
    assert message in capsys.readouterr().err


def test_a_calibration_that_lost_its_delay_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text("chain_gains = [1, 1]")
    with pytest.raises(ValueError, match="delay_s is missing"):
        Calibration.load(tmp_path / "a.toml")


def test_an_ascii_terminal_gets_the_signs_spelled_out(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert main([str(save_npz(tmp_path / "a", drive()))]) == 0
    assert b"+17.8 deg" in sys.stdout.buffer.getvalue()
