"""The rows of the radio study that the manual makes a promise about, in closed loop."""

import pytest

from rt_tracker import Config
from rt_tracker.experiments._radios import radio_drive


@pytest.mark.parametrize(
    ("row", "reported"),
    [
        ("dc_unused", set()),
        ("notches", set()),
        ("lent_blocks", set()),
        ("tones", {"interference"}),
        ("offset_and_walk", {"frequency_offset", "phase_noise"}),
    ],
)
def test_a_person_is_followed_at_no_cost(row, reported):
    for index in range(2):
        drive = radio_drive(row, index, Config())
        score = drive.score()
        assert score.loss_db < 0.05
        assert score.lost == 0
        assert score.slots <= 1.5 * score.periods
        assert set(drive.impairments) == reported


def test_no_flag_in_ten_thousand_frames_of_a_car_among_poles():
    frames = index = 0
    while frames < 10_000:
        drive = radio_drive("healthy", index, Config())
        assert drive.impairments == ()
        assert not any(step.result.clipped or step.result.fault for step in drive.steps)
        frames, index = frames + len(drive.steps), index + 1
