from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Calibration, Config, Estimator
from rt_tracker.calibrate._command import main
from rt_tracker.replay._command import main as replay
from tests.recordings.scenes import echo, noise, qpsk, record

CONFIG = Config(n_symbols=16)
DIGITAL = Config(n_symbols=16, n_rx=4, combiner="identity")
DELAY_S = 150 / 512e6
GAINS = 10 ** (np.array([3, -3, 1.5, -2.5]) / 20) * np.exp(1j * np.array([0.7, -2.9, 1.9, 3.1]))
RANGE_M, ANGLE_RAD = 20.0, np.radians(10)
SWEEP = ANGLE_RAD + np.linspace(-0.025, 0.025, 8)


def through_radio(samples):
    """The chains' gains act on their noise too."""
    return samples * GAINS[:, None, None] * np.exp(-2j * np.pi * np.arange(512) * 1e6 * DELAY_S)


def reflector_file(path, config=CONFIG, looks=SWEEP, others=(), level=1.0):
    rng = np.random.default_rng(0)
    symbols = np.array([qpsk(rng, config) for _ in looks])
    samples = []
    for look, sent in zip(looks, symbols, strict=True):
        echoes = level * echo(config, RANGE_M, 0, ANGLE_RAD, look)
        echoes += sum(
            size * echo(config, range_m, 0, look + 0.01, look) for size, range_m in others
        )
        received = echoes * sent * np.exp(2j * np.pi * rng.random()) + noise(rng, echoes.shape)
        samples.append(through_radio(received).astype(np.complex64))
    count = len(looks)
    timeline = {"time_s": 0.1 * np.arange(count), "look_angle_rad": looks, "user_id": [1] * count}
    return record(
        path / "reflector.sigmf", {"samples": samples, "symbols": symbols} | timeline, config
    )


def calibrate(path, *options, angle_deg=10):
    place = ["--range-m", str(RANGE_M), "--angle-deg", str(angle_deg)]
    return main([str(path), *place, "-o", str(path.with_name("radio.toml")), *options])


def assert_finds_the_radio(folder):
    found = Calibration.load(folder / "radio.toml")
    ratio = np.array(found.chain_gains) / GAINS
    np.testing.assert_allclose(ratio / ratio.mean(), 1, atol=0.04)
    assert found.delay_s == pytest.approx(DELAY_S, abs=2e-11)


@pytest.mark.parametrize(
    ("config", "looks"), [(CONFIG, SWEEP), (CONFIG, [ANGLE_RAD - 0.035] * 8), (DIGITAL, [0.0] * 4)]
)
def test_gains_and_delay_are_recovered(tmp_path, capsys, config, looks):
    assert calibrate(reflector_file(tmp_path, config, looks, level=4)) == 0
    assert_finds_the_radio(tmp_path)
    out, err = capsys.readouterr()
    assert "150.00 samples" in out and not err
    assert "format_version = 1" in (tmp_path / "radio.toml").read_text()


@pytest.mark.parametrize("estimator", ["gated", "covariance"])
def test_calibrated_rmse_is_within_one_and_a_half_times_the_ideal(tmp_path, estimator):
    calibrate(reflector_file(tmp_path))
    config, rng = replace(CONFIG, estimator=estimator), np.random.default_rng(1)
    ideal, calibrated = (
        Estimator(config),
        Estimator(replace(config, calibration=tmp_path / "radio.toml")),
    )
    errors = []
    for _ in range(150):
        angle, range_m, rate = truth = rng.uniform((-0.8, 10, -25), (0.8, 95, 25))
        look, symbols = angle + rng.uniform(-0.015, 0.015), qpsk(rng, config)
        samples = 0.3 * echo(config, range_m, rate, angle, look) * symbols
        samples += noise(rng, samples.shape)
        pairs = (ideal, samples), (calibrated, through_radio(samples))
        errors.append([e.estimate(y.astype("c8"), symbols, look)[1:4] - truth for e, y in pairs])
    ideal_rmse, calibrated_rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    print("calibrated over ideal RMSE:", calibrated_rmse / ideal_rmse)
    assert (calibrated_rmse < 1.5 * ideal_rmse).all()


def test_replay_takes_the_file(tmp_path, capsys):
    path = reflector_file(tmp_path)
    calibrate(path)
    (tmp_path / "site.toml").write_text('calibration = "radio.toml"')
    for option, name in (("--calibration", "radio.toml"), ("--config", "site.toml")):
        capsys.readouterr()
        assert replay([str(path), option, str(tmp_path / name)]) == 0
        out = capsys.readouterr().out
        assert "20.00 m" in out and "+10.0°" in out


def test_stronger_leakage_and_weaker_clutter_are_passed_over(tmp_path, capsys):
    assert calibrate(reflector_file(tmp_path, others=[(30, 0.4), (0.3, 33)])) == 0
    assert_finds_the_radio(tmp_path)
    assert "taken for the transmitter's leakage" in capsys.readouterr().err


def test_a_rival_echo_needs_a_rough_delay(tmp_path, capsys):
    path = reflector_file(tmp_path, others=[(1.2, 33)])
    assert calibrate(path) == 1
    assert "or 293.0 ns: choose with --rough-delay-ns" in capsys.readouterr().err
    assert calibrate(path, "--rough-delay-ns", "290") == 0
    assert_finds_the_radio(tmp_path)


@pytest.mark.parametrize(
    ("scene", "message"),
    [({"looks": [ANGLE_RAD] * 4}, "sweep the look"), ({"level": 0}, "no static echo")],
)
def test_a_recording_that_cannot_calibrate_says_why(tmp_path, capsys, scene, message):
    assert calibrate(reflector_file(tmp_path, **scene)) == 1
    assert message in capsys.readouterr().err and not (tmp_path / "radio.toml").exists()


def test_a_wrong_angle_shows_in_a_sweep(tmp_path, capsys):
    calibrate(reflector_file(tmp_path), angle_deg=11)
    assert "fit one reflector at that angle badly" in capsys.readouterr().err


def test_a_chain_near_its_null_is_called_uncertain(tmp_path, capsys):
    assert calibrate(reflector_file(tmp_path, looks=[ANGLE_RAD - 0.02] * 8)) == 0
    assert "chain 2's gain is uncertain" in capsys.readouterr().err
