"""What the loop tells the tracker between frames comes back, in its place among them."""

import numpy as np
import pytest

from rt_tracker import Slot, Tracker
from rt_tracker._cli.open_loop import replay
from rt_tracker.convert._command import main as convert
from rt_tracker.recordings import Recorder, open_recording
from tests.recordings.scenes import ANGLE_RAD, RANGE_M, SMALL, drive, save_npz

ARRAYS = drive()
FRAME = ARRAYS["samples"][0], ARRAYS["symbols"][0]


@pytest.mark.parametrize("name", ["b.sigmf", "b.npz"])
def test_reports_and_range_deviations_survive_recording_and_conversion(tmp_path, name):
    with Recorder(tmp_path / "a.sigmf", SMALL, wait=True) as recorder:
        recorder.add_user(1, 0.2, 30.0, range_std_m=0.5)
        recorder.add_user(2**60 + 1, -0.1, 20.0)
        recorder.write(Slot(1, 0.0, 0.2), *FRAME)
        recorder.report_beam(1, 0.01, 0.21)
        recorder.write(Slot(2**60 + 1, 0.05, -0.1), *FRAME)
        recorder.report_beam(1, -0.3, 0.19)  # late
        recorder.report_beam(2**60 + 1, 0.06, -0.11)
        recorder.write(Slot(1, 0.1, 0.2, is_search=True), *FRAME)
        recorder.write(Slot(2**60 + 1, 0.15, -0.1), *FRAME)
        recorder.report_beam(1, 0.16, 0.7)  # for a user who then leaves
        recorder.remove_user(1)
        recorder.remove_user(2**60 + 1)
        recorder.add_user(1, 0.4)
        recorder.write(Slot(1, 0.2, 0.4), *FRAME)
    assert convert([str(tmp_path / "a.sigmf"), str(tmp_path / name)]) == 0
    frames = list(open_recording(tmp_path / name))
    late = ((1, 0.01, 0.21), (1, -0.3, 0.19))
    assert [frame.reports for frame in frames] == [(), (), late, ((2**60 + 1, 0.06, -0.11),), ()]
    assert [frame.range_std_m for frame in frames] == [0.5, None, None, None, None]
    assert [frame.departed for frame in frames] == [(), (), (), (), (1, 2**60 + 1)]


class Witness(Tracker):
    """A tracker that lists what it was told, in order."""

    def __init__(self, config):
        super().__init__(config)
        self.told = []

    def add_user(self, user_id, angle_rad, range_m=None, range_std_m=None):
        self.told.append(("add", user_id, angle_rad, range_m, range_std_m))
        super().add_user(user_id, angle_rad, range_m, range_std_m)

    def report_beam(self, *report):
        self.told.append(("report", *report))
        super().report_beam(*report)

    def process(self, slot, *frame):
        result = super().process(slot, *frame)
        self.told.append(("frame", slot, result.status, result.next_angle_rad))
        return result


@pytest.mark.parametrize("range_std_m", [0.0, 0.5, None])
def test_replay_repeats_the_calls_and_the_beams_of_the_live_loop(tmp_path, range_std_m):
    live, again = Witness(SMALL), Witness(SMALL)
    with Recorder(tmp_path / "a.sigmf", SMALL, wait=True) as recorder:
        for told in (live, recorder):
            told.add_user(7, ANGLE_RAD, RANGE_M + 0.3, range_std_m)
        for k, time_s in enumerate(ARRAYS["time_s"]):
            for told in (live, recorder) if k in (2, 3) else ():
                told.report_beam(7, time_s - 0.15, ANGLE_RAD + 0.015)
            frame = Slot(7, time_s, 0.3), ARRAYS["samples"][k], ARRAYS["symbols"][k]
            live.process(*frame)
            recorder.write(*frame)
    assert len(list(replay(again, open_recording(tmp_path / "a.sigmf")))) == 5
    assert again.told == live.told


def test_an_array_file_gives_each_report_to_the_first_frame_after_it_arrived(tmp_path):
    reports = {"report_time_s": [0.05, 0.12, 0.9], "report_angle_rad": [0.1, 0.2, 0.3]}
    prompt = open_recording(save_npz(tmp_path / "a", ARRAYS | reports))
    assert [f.reports for f in prompt] == [(), ((7, 0.05, 0.1),), ((7, 0.12, 0.2),), (), ()]
    late = save_npz(tmp_path / "b", ARRAYS | reports | {"report_arrival_s": [0.38, 0.33, 1]})
    assert open_recording(late)[4].reports == ((7, 0.12, 0.2), (7, 0.05, 0.1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"report_angle_rad": [17.0]}, "probably degrees"),
        ({"report_time_s": [0.1, 0.2]}, "as many values"),
        ({"user_id": np.arange(5)}, "need report_user_id"),
        ({"rt_tracker_format": 2}, "rt_tracker_format is 2; this release reads 1"),
    ],
)
def test_reports_that_cannot_be_followed_are_named(tmp_path, changes, message):
    reports = {"report_time_s": [0.1], "report_angle_rad": [0.1]}
    with pytest.raises(ValueError, match=message):
        open_recording(save_npz(tmp_path / "a", ARRAYS | reports | changes))
