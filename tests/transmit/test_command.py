import numpy as np
import pytest

from rt_tracker import Config, Estimator
from rt_tracker.iq import FrontEnd, Waveform
from rt_tracker.transmit._command import main

C = 299_792_458.0


@pytest.mark.parametrize(
    ("rate_hz", "bandwidth_hz", "carrier_hz"),
    [(30.72e6, 25e6, 28e9), (20e6, 10e6, 5.8e9), (200e6, 200e6, 60e9)],
)
def test_what_is_sent_is_received_with_its_configuration(
    tmp_path, rate_hz, bandwidth_hz, carrier_hz
):
    radio = {"sample-rate-hz": rate_hz, "bandwidth-hz": bandwidth_hz, "carrier-hz": carrier_hz}
    options = [f"--{name}={value}" for name, value in radio.items()]
    assert main([str(tmp_path), *options, "--n-rf", "2", "--frame-period-s", "0"]) == 0
    sent = np.fromfile(tmp_path / "tx.cf32", np.complex64)
    config, waveform = Config.load(tmp_path / "radio.toml"), Waveform.load(tmp_path / "radio.toml")
    assert len(sent) == waveform.frame_period_samples
    assert 0.5 < np.abs(sent).max() < 1
    power, hertz = np.abs(np.fft.fft(sent)) ** 2, np.fft.fftfreq(len(sent), 1 / rate_hz)
    assert power[np.abs(hertz) <= bandwidth_hz / 2].sum() > 0.98 * power.sum()

    delay, thrice = int(2 * 90 / C * rate_hz), np.tile(sent, 3)
    doppler = np.exp(-4j * np.pi * 20.0 * carrier_hz / C * np.arange(len(thrice)) / rate_hz)
    echo = np.outer(0.05 * np.roll(thrice, delay) * doppler, [1, np.exp(1j * np.pi * np.sin(0.4))])
    noise = np.random.default_rng(0).normal(0, 1e-3, echo.shape)
    stream = np.roll(thrice[:, None] + echo + noise, 321, axis=0).astype(np.complex64)
    frame = next(FrontEnd(config, waveform).push(stream))
    found = Estimator(config).estimate(frame.samples, frame.symbols, 0.0, rate_gate_mps=(10, 30))
    assert found.range_m == pytest.approx(delay * C / 2 / rate_hz, abs=0.2)
    assert found.range_rate_mps == pytest.approx(20.0, abs=0.2)
    assert found.angle_rad == pytest.approx(0.4, abs=0.01)


def test_files_that_differ_are_kept(tmp_path, capsys):
    command = [str(tmp_path), "--sample-rate-hz", "30.72e6"]
    assert main(command) == main(command) == 0
    before = (tmp_path / "symbols.npy").read_bytes()
    assert main([*command, "--seed", "1"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "symbols.npy").read_bytes() == before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--bandwidth-hz", "40e6"], "the bandwidth must be"),
        (["--carrier-hz", "28"], "must be in hertz"),
        (["--max-range-m", "5"], "the leakage hides"),
        (["--n-rf", "0"], "n_r"),
    ],
)
def test_what_cannot_work_is_named(tmp_path, capsys, options, words):
    assert main([str(tmp_path / "new"), "--sample-rate-hz", "30.72e6", *options]) == 1
    assert words in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
