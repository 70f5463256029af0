import re

import numpy as np
import pytest
from matplotlib.image import imread

from rt_tracker import Calibration, Config, Slot, Tracker
from rt_tracker._cli.open_loop import replay
from rt_tracker._cli.rows import track_after
from rt_tracker.plots._history import History
from rt_tracker.plots._maps import calibrated_channel, music_spectrum, range_doppler_map
from rt_tracker.plots._replay import replay_figure
from rt_tracker.plots._tracks import outline, spaced_bodies
from rt_tracker.recordings import Frame, Recorder, open_recording
from rt_tracker.replay._command import main
from tests import physics
from tests.recordings.scenes import (
    ANGLE_RAD,
    RANGE_M,
    RATE_MPS,
    drive,
    echo,
    noise,
    qpsk,
    record,
    save_npz,
)


def test_the_maps_peak_at_the_echo_through_an_imperfect_radio():
    gains, rng = np.array([1, 2j, -0.5, 1j]), np.random.default_rng(0)
    config = Config(n_subcarriers=128, calibration=Calibration(tuple(gains), 1e-7))
    symbols, samples = qpsk(rng, config), echo(config, 55.5, -17, -0.52, -0.5)
    samples = samples * symbols + 0.1 * noise(rng, samples.shape)
    samples *= gains[:, None, None] * np.exp(-2j * np.pi * np.arange(128) * 0.1)
    frame = Frame(Slot(1, 0, -0.5), samples.astype("c8"), symbols)
    channel = calibrated_channel(config, frame)
    ranges_m, rates_mps, power_db = range_doppler_map(config, channel)
    row, column = np.unravel_index(power_db.argmax(), power_db.shape)
    assert ranges_m[column] == pytest.approx(55.5, abs=0.2)
    assert rates_mps[row] == pytest.approx(-17, abs=1)
    _, result = next(replay(Tracker(config), [frame]))
    for shown in (result, result._replace(detected=False)):
        angles_rad, spectrum_db = music_spectrum(config, channel, frame, shown)
        assert angles_rad[spectrum_db.argmax()] == pytest.approx(-0.52, abs=5e-4)


def page(path):
    """The panels of a replay, by title."""
    recording, history = open_recording(path), History()
    tracker = Tracker(recording.config)
    for index, (frame, result) in enumerate(replay(tracker, recording)):
        history.add(index, result, track_after(tracker, result), frame.truth)
    figure = replay_figure(recording, history, tracker.stats())
    return {re.split("[:,]", axes.get_title())[0]: axes for axes in figure.axes}


def darkest_ranges_m(axes):
    mesh = axes.collections[0]
    edges = np.asarray(mesh.get_coordinates())
    times_s, ranges_m = edges[0, :-1, 0], (edges[1:, 0, 1] + edges[:-1, 0, 1]) / 2
    power_db = mesh.get_array().filled(-np.inf)
    darkest = power_db == power_db.max(axis=0)
    return times_s, ranges_m @ darkest / darkest.sum(axis=0)


def test_the_page_has_the_track_where_it_is_and_on_its_echo(tmp_path):
    panels = page(record(tmp_path / "a.sigmf", drive()))
    start = RANGE_M * np.array([np.sin(ANGLE_RAD), np.cos(ANGLE_RAD)])
    for line in panels["Tracks in plan view"].lines[:4]:  # detections, track twice, truth
        assert line.get_xydata()[0] == pytest.approx(start, abs=0.05)
    times_s, ranges_m = darkest_ranges_m(panels["Range against time"])
    assert ranges_m == pytest.approx(RANGE_M + RATE_MPS * times_s, abs=1.3)
    times_s, ranges_m = panels["Range against time"].lines[0].get_data()
    assert ranges_m == pytest.approx(RANGE_M + RATE_MPS * times_s, abs=0.05)
    assert panels["Latency"].patches[0].get_data().values.sum() == 5
    assert {"Angle of the beam", "Range-Doppler map", "MUSIC spectrum"} < set(panels)


def test_one_chain_shows_a_walker_and_not_the_brighter_wall(tmp_path):
    config = Config(n_rx=1, n_rf=1, n_tx=1, n_subcarriers=64, symbol_period_s=2e-4, max_speed_mps=4)
    rng, path = np.random.default_rng(0), tmp_path / "a.sigmf"
    with Recorder(path, config, wait=True) as recorder:
        for time_s in np.arange(10) / 10:
            samples = echo(config, 30 + time_s, 1, 0, 0) + 100 * echo(config, 70, 0, 0, 0)
            samples = (samples + noise(rng, samples.shape)).astype("c8")
            recorder.write(Slot(0, time_s, 0.0), samples, np.ones((64, 64), "c8"))
    panels = page(path)
    assert darkest_ranges_m(panels["Range against time"])[1] == pytest.approx(30.5, abs=1.2)
    assert "Range rate" in panels and "MUSIC spectrum" not in panels


def test_a_body_is_drawn_along_its_heading_and_never_over_itself():
    bodies = [(x_m, 40, np.pi / 2, 4, 2) for x_m in range(-10, 11)]
    assert spaced_bodies([(0, 40, 0, 0, 0), (0, 40, np.nan, 4, 2)]) == []
    assert [bodies[i][0] for i in spaced_bodies(bodies)] == [-4, 3, 10]
    x_m, y_m = outline(*bodies[-1])
    assert (min(x_m), max(x_m), min(y_m), max(y_m)) == pytest.approx((8, 12, 39, 41))


def test_a_long_history_is_thinned_evenly():
    recording = drive(n_frames=1)
    frame = Frame(Slot(1, 0, 0.3), recording["samples"][0], recording["symbols"][0])
    tracker = Tracker(Config(n_symbols=8, n_subcarriers=32))
    _, result = next(replay(tracker, [frame]))
    history = History(max_points=100)
    for k in range(2000):
        history.add(k, result._replace(user_id=k % 2, time_s=k // 2), tracker.track(1, 0), None)
    for track in history.tracks.values():
        assert [point.result.time_s for point in track] == list(range(0, 1000, 32))


def test_a_recording_of_nothing_but_bad_frames_still_draws(tmp_path, capsys):
    arrays = drive()
    arrays["samples"][:] = np.nan
    assert (
        main([str(save_npz(tmp_path / "$a_$.npz", arrays)), "--plot", str(tmp_path / "new")]) == 0
    )
    assert imread(tmp_path / "new" / "$a_$.png").std() > 0.05
    assert "warning" not in capsys.readouterr().err


def test_music_is_drawn_for_the_weights_that_the_radio_applied():
    config, rng = Config(n_symbols=8, n_subcarriers=64), np.random.default_rng(0)
    weights = physics.combiner(config, 0.31) @ (np.eye(4) + 0.4)
    chains = weights.conj().T @ physics.antennas(config, 0.32)
    symbols = qpsk(rng, config)
    samples = chains[:, None, None] * symbols + 0.01 * noise(rng, (4, 8, 64))
    frame = Frame(Slot(1, 0, 0.3), samples.astype("c8"), symbols, weights=weights)
    nothing = next(replay(Tracker(config), [frame]))[1]._replace(detected=False)
    channel = calibrated_channel(config, frame)
    angles_rad, spectrum_db = music_spectrum(config, channel, frame, nothing)
    assert angles_rad[spectrum_db.argmax()] == pytest.approx(0.32, abs=5e-4)
