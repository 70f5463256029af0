import numpy as np
import pytest
from matplotlib.image import imread

from rt_tracker import Calibration, Config, Slot, Tracker
from rt_tracker.plots._history import History
from rt_tracker.plots._maps import calibrated_channel, music_spectrum, range_doppler_map
from rt_tracker.plots._replay import replay_figure
from rt_tracker.recordings import Frame, open_recording
from rt_tracker.replay._command import main
from rt_tracker.replay._loop import replay
from tests.recordings.scenes import ANGLE_RAD, RANGE_M, drive, echo, noise, qpsk, record, save_npz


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
        angles_rad, spectrum_db = music_spectrum(config, channel, -0.5, shown)
        assert angles_rad[spectrum_db.argmax()] == pytest.approx(-0.52, abs=5e-4)


def test_the_page_has_five_panels_and_the_track_where_it_is(tmp_path):
    recording, history = open_recording(record(tmp_path / "a.sigmf", drive())), History()
    tracker = Tracker(recording.config)
    for index, (frame, result) in enumerate(replay(tracker, recording)):
        history.add(index, result, frame.truth)
    figure = replay_figure(recording, history, tracker.stats())
    panels = {axes.get_title().split()[0]: axes for axes in figure.axes if axes.get_title()}
    assert list(panels) == ["Tracks", "Angle", "Range-Doppler", "MUSIC", "Latency"]
    start = RANGE_M * np.array([np.sin(ANGLE_RAD), np.cos(ANGLE_RAD)])
    assert panels["Tracks"].lines[0].get_xydata()[0] == pytest.approx(start, abs=0.05)
    assert panels["Latency"].patches[0].get_data().values.sum() == 5


def test_a_long_history_is_thinned_evenly():
    recording = drive(n_frames=1)
    frame = Frame(Slot(1, 0, 0.3), recording["samples"][0], recording["symbols"][0])
    _, result = next(replay(Tracker(Config(n_symbols=8, n_subcarriers=32)), [frame]))
    history = History(max_points=100)
    for k in range(2000):
        history.add(k, result._replace(user_id=k % 2, time_s=k // 2), None)
    for track in history.tracks.values():
        assert [result.time_s for result, _ in track] == list(range(0, 1000, 32))


def test_a_recording_of_nothing_but_bad_frames_still_draws(tmp_path, capsys):
    arrays = drive()
    arrays["samples"][:] = np.nan
    assert (
        main([str(save_npz(tmp_path / "$a_$.npz", arrays)), "--plot", str(tmp_path / "new")]) == 0
    )
    assert imread(tmp_path / "new" / "$a_$.png").std() > 0.05
    assert "warning" not in capsys.readouterr().err
