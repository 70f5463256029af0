"""Each stage alone, with its own data in cache, and the frames that cost the most."""

import numpy as np
import pytest

from rt_kernels.angle.music import snapshot_direction
from rt_kernels.detect.range_doppler import range_doppler_map
from rt_kernels.runtime.jit import bind
from rt_kernels.runtime.pinning import pin
from rt_kernels.track import imm
from rt_tracker import Config, Estimator
from tests import physics

from . import loads


@pytest.fixture(scope="module")
def frame():
    return loads.reference_frame(Config())


@pytest.fixture
def tracker(frame):
    return loads.Tracking(Config(), [frame]).tracker


def kernel(function, *arguments):
    return loads.Call(bind(function, *arguments), [arguments])


@pytest.mark.parametrize("estimator", ["gated", "covariance"])
def test_pass_over_the_frame(estimator, frame, percentiles):
    receiver = Estimator(Config(estimator=estimator))._receiver
    percentiles(f"pass over the frame, {estimator}", loads.Call(receiver.reduce, [frame]))


def test_range_transform(tracker, percentiles):
    percentiles("range transform", loads.Call(tracker._receiver.transform))


def test_range_doppler_map(tracker, percentiles):
    percentiles("range-Doppler map", kernel(range_doppler_map, tracker._receiver.sensor.map))


def test_detection_and_refinement(tracker, percentiles):
    receiver = tracker._receiver
    arguments = (receiver.pinned_sensor, receiver.lists, loads.ANGLE_RAD)
    load = loads.Call(receiver.list_detections, [arguments])
    percentiles("map, CFAR, refinement and MUSIC", load)


def test_music(tracker, percentiles):
    sensor = tracker._receiver.sensor
    load = kernel(snapshot_direction, pin(sensor.music), sensor.refiner.snapshots[0, 0], 1e4)
    percentiles("MUSIC, on one echo", load)


def test_imm(tracker, percentiles):
    state = tracker._users.state
    belief = state.tracks[0]["hypotheses"][0]["belief"]
    percentiles("IMM prediction", kernel(imm.predict, belief, 0.1, state.work[0]["query"]))


def test_next_slot(tracker, percentiles):
    percentiles("next_slot", loads.Call(tracker.next_slot))


def test_beam_angle(tracker, percentiles):
    percentiles("beam_angle", loads.Call(tracker.beam_angle, [(0, 0.45)]))


@pytest.mark.parametrize("content", ["noise", "denormals", "100 echoes"])
def test_hard_frames(content, percentiles):
    """A user's first frame, with no range given: every range is searched."""
    config, rng = Config(), np.random.default_rng(1)
    count = 100 if content == "100 echoes" else 0
    points = [
        physics.random_point(rng, config, 0.0)[0]._replace(angle_rad=0.3) for _ in range(count)
    ]
    samples, symbols = physics.frame(rng, config, points, loads.ANGLE_RAD)
    if content == "denormals":
        samples[:, :, 1:] *= np.float32(1e-40)
    tracking = loads.Tracking(config, [(samples, symbols)])
    usual_arguments = tracking.arguments

    def join_afresh():
        tracking.tracker.remove_user(0)
        tracking.tracker.add_user(0, loads.ANGLE_RAD)
        return usual_arguments()

    tracking.arguments = join_afresh
    percentiles(f"first frame, {content}", tracking, calls=2000)
