"""A radar's file with no options at all: one chain, no limits, many chirps, real samples."""

import numpy as np
import pytest
import scipy.signal

from rt_tracker import Config, Estimator, Tracker
from rt_tracker._cli.open_loop import replay
from rt_tracker.recordings import open_recording
from tests.recordings.scenes import C, assert_same, drive, echo, noise, read, record, save_npz
from tests.recordings.test_corrections import doubts

FMCW = {"carrier_hz": 61e9, "subcarrier_spacing_hz": 30e6, "symbol_period_s": 400e-6}
RADAR = Config(**FMCW, n_symbols=64, n_subcarriers=32, n_rx=1, n_rf=1, combiner="identity",
               max_range_m=4, max_speed_mps=3)  # fmt: skip
ROOM = echo(RADAR, 3.0, 0, 0, 0) + 0.2 * echo(RADAR, 1.5, 1.0, 0, 0)
ROOM = np.array([ROOM] * 4) + 0.01 * noise(np.random.default_rng(0), (4, 1, 64, 32))


@pytest.mark.parametrize("name", ["a.sigmf", "a.npz"])
def test_one_chain_is_recorded_and_read(tmp_path, name):
    arrays = drive(RADAR)
    assert_same(read(record(tmp_path / name, arrays, RADAR)), arrays)


def test_limits_follow_from_the_radio_and_the_frame_times(tmp_path):
    times_s = 1.7e9 + np.array([0, 0.8, 1.6, 4.0])
    config = open_recording(save_npz(tmp_path / "a", {"rx": ROOM, "time_s": times_s} | FMCW)).config
    assert (config.n_rx, config.combiner) == (1, "identity")
    assert config.max_range_m == pytest.approx(0.95 * C / 2 / 30e6, rel=2e-3)
    assert config.min_range_m == pytest.approx(2 * C / 2 / (32 * 30e6), rel=2e-3)
    assert config.max_speed_mps == pytest.approx(0.95 * C / 61e9 / 4 / 400e-6, rel=2e-3)
    assert (config.refresh_period_s, config.lost_after_s) == (0.8, 4.0)


def test_the_period_is_between_a_users_regular_frames(tmp_path):
    timeline = {
        "user_id": [1, 2, 1, 1, 1, 2],
        "time_s": [0, 0.001, 0.002, 0.003, 0.02, 0.021],
        "is_search": [0, 0, 1, 1, 0, 0],
    }
    path = save_npz(tmp_path / "a", drive(n_frames=6) | timeline)
    assert open_recording(path).config.refresh_period_s == 0.02


def test_a_long_prefix_reaches_beyond_the_default_range(tmp_path):
    radio = {"subcarrier_spacing_hz": 30e3, "symbol_period_s": (1 + 144 / 2048) / 30e3}
    assert open_recording(save_npz(tmp_path / "a", drive() | radio)).config.max_range_m == 351


def test_more_chirps_than_samples_are_questioned_only_if_the_echoes_look_swapped(tmp_path):
    assert not doubts(save_npz(tmp_path / "a", {"samples": ROOM}))
    swapped = np.array([echo(RADAR, 3.0, 0, 0, 0)[:, :16].mT] * 2)
    assert "--axes" in doubts(save_npz(tmp_path / "a", {"samples": swapped} | FMCW))


def test_the_real_walk_raises_no_doubt_and_is_followed(data_dir):
    assert not doubts(data_dir / "radar" / "walk.npz")
    with open_recording(data_dir / "radar" / "walk.npz") as recording:
        steps = list(replay(Tracker(recording.config), recording))
    errors_m = [result.range_m - frame.truth.range_m for frame, result in steps if frame.truth]
    assert np.mean(np.abs(errors_m) < 0.3) >= 0.9
    assert all(np.isnan(result.angle_rad) for _, result in steps)


@pytest.mark.parametrize("name", ["samples", "adc"])
def test_real_samples_are_told_a_conversion_that_works(tmp_path, name):
    beat_turns = 2 * 1.4 / C * 30e6  # a sample, for an echo at 1.4 m
    samples = 2048 + 500 * np.cos(2 * np.pi * beat_turns * np.arange(32))
    samples = samples + np.random.default_rng(0).normal(size=ROOM.shape)
    with pytest.raises(ValueError, match="must be complex") as refusal:
        open_recording(save_npz(tmp_path / "a", {name: samples} | FMCW))
    recipe = "scipy.signal.hilbert(samples - samples.mean(-1, keepdims=True)).conj()"
    assert recipe in str(refusal.value)
    assert "no imaginary part" in doubts(save_npz(tmp_path / "a", {name: samples + 0j} | FMCW))
    converted = scipy.signal.hilbert(samples - samples.mean(-1, keepdims=True)).conj()
    with open_recording(save_npz(tmp_path / "a", {name: converted} | FMCW)) as recording:
        found = Estimator(recording.config).estimate(*recording[0][1:3], 0.0)
    assert found.range_m == pytest.approx(1.4, abs=0.02)


def test_one_chain_saved_without_its_axis_is_known_by_its_times(tmp_path):
    arrays = {"samples": ROOM[:, 0], "time_s": np.arange(4.0)} | FMCW
    assert_same(read(save_npz(tmp_path / "a", arrays)), {"samples": ROOM})
