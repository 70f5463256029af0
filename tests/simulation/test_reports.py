"""The link's beam reports, and how the closed loop delivers them."""

import numpy as np
import pytest

from rt_tracker.simulation import Route, Scene, Simulator
from rt_tracker.simulation._loop import ClosedLoop
from rt_tracker.simulation._reports import beam_reports
from tests.simulation.test_channel import SMALL

ROUTE = Route([0, 1000], [-40, 40], [40, 40])


def reported(**scene):
    """Times, and each report's sine less the antenna's."""
    simulator = Simulator(SMALL, {0: ROUTE}, Scene(report_period_s=1.0, **scene))
    _, _, time_s, angle_rad = np.transpose(beam_reports(simulator, np.random.default_rng(0)))
    x_m = -40 + 0.08 * time_s + scene.get("antenna_ahead_m", 0)
    return time_s, np.sin(angle_rad), np.sin(angle_rad) - x_m / np.hypot(x_m, 40)


def test_a_report_is_the_grids_nearest_beam_to_the_antenna_about_once_a_period():
    time_s, sines, errors = reported(antenna_ahead_m=-1.4)
    assert len(time_s) == pytest.approx(1000, abs=15)
    assert (sines * 128 + 1) / 2 == pytest.approx(np.round((sines * 128 + 1) / 2))
    assert abs(errors).max() == pytest.approx(1 / 128, rel=0.02)


def test_wrong_reports_have_their_share_and_lie_beams_away():
    errors = abs(reported(wrong_reports=0.2)[2])
    assert np.mean(errors > 1 / 128) == np.mean(errors > 0.04) == pytest.approx(0.2, abs=0.04)


def test_a_blocked_user_sends_none():
    time_s = reported(blockages=[(0, 100, 900)])[0]
    assert not ((time_s > 100) & (time_s < 900)).any() and len(time_s) > 190


def test_the_loop_delivers_each_report_once_and_no_sooner_than_it_arrives():
    scene = Scene(report_period_s=0.5, report_delay_s=0.3)
    loop = ClosedLoop(Simulator(SMALL, {0: Route([0, 3], [0, 9], [40, 40])}, scene), 1)
    late_s = [frame.slot.time_s - each.time_s for frame in loop.frames() for each in frame.reports]
    assert len(late_s) in (4, 5, 6)
    assert all(0.3 <= each <= 0.4 for each in late_s)
