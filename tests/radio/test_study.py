"""The rows of the radio study that the manual makes a promise about, in closed loop."""

import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker.experiments._radio_rows import RADIO_ROWS
from rt_tracker.experiments._radios import radio_drive
from rt_tracker.experiments._streets import street_drive
from rt_tracker.simulation import Route, Simulator
from rt_tracker.simulation._shared import ClosedLoop
from tests.radio.rig import take_names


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


@pytest.mark.parametrize("index", [0, 2, 3])
def test_timing_drift_is_followed_from_one_chain_to_the_next(index):
    steps = radio_drive("timing_drift", index, Config()).steps
    errors_m = [step.result.range_m - step.truth[1] for step in steps if step.result.time_s > 1]
    assert steps[-1].result.time_s > 15  # in which the ranges drift by over 2 m
    assert np.nanmax(np.abs(errors_m)) < 0.03


def test_tones_between_subcarriers_are_not_taken_for_wrong_symbols():
    for index in range(4):
        assert radio_drive("off_bin_tones", index, Config()).impairments == ("interference",)


@pytest.mark.parametrize("row", ["comb", "staggered"])
def test_a_combs_copy_of_the_leakage_is_no_echo(row):
    """A copy lies 75 m beyond the leakage. The user passes it once it is steady, on one row."""
    config = Config()
    route = Route([0, 6], [5, 5], [96, 60])
    simulator = Simulator(config, {0: route}, RADIO_ROWS[row].scene(config), 1)
    loop, strongest_db = ClosedLoop(simulator, 2), -np.inf
    for _ in loop.frames(lambda _: None):
        found = loop.tracker._receiver.lists[0]
        snrs = found["items"]["snr"][: found["count"]]
        strongest_db = max(strongest_db, 10 * np.log10(snrs.max(initial=1.0)))
    assert 15 < strongest_db < 45  # the person's; the leakage has 75 dB
    assert loop.tracker.health().counts == {}


def test_an_inverted_chain_is_not_called_dead(said):
    for index in (0, 5):
        assert radio_drive("inverted_chain", index, Config()).impairments == ("array_misfit",)
        assert take_names(said) == ["array_misfit"]


def test_hops_along_a_scooter_are_no_frequency_offset():
    drive = street_drive("city_scooter", 14, Config())
    assert drive.impairments == ()
    assert drive.score().lost == 0
