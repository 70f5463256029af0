"""Other libraries on the same frames, each against the whole of our call. Run by `make peers`."""

import numpy as np
import pytest
from doa_py import algorithm, arrays
from filterpy.kalman import IMMEstimator, KalmanFilter
from mmwave import dsp

from rt_tracker import Config

from . import loads

DIGITAL = Config(n_rx=4, combiner="identity")  # doa-py has no beam-space manifold


@pytest.fixture
def frame():
    return loads.reference_frame(DIGITAL)


@pytest.fixture
def tracking(frame):
    return loads.Tracking(DIGITAL, [frame])


def test_doa_py(frame, tracking, compare):
    array = arrays.UniformLinearArray(m=4, dd=0.5 * DIGITAL.wavelength_m)
    grid_deg = np.arange(-90, 90, 0.25)
    arguments = (frame[0].reshape(4, -1), 1, array, DIGITAL.carrier_hz, grid_deg, "deg")
    found_deg = grid_deg[algorithm.music(*arguments).argmax()]
    assert abs(found_deg) == pytest.approx(np.degrees(loads.ANGLE_RAD), abs=0.5)  # its sign differs
    compare("process / doa-py MUSIC", tracking, loads.Call(algorithm.music, [arguments]), calls=200)


def test_openradar(frame, tracking, compare):
    def range_and_doppler(cube):
        return dsp.doppler_processing(dsp.range_processing(cube), num_tx_antennas=1)[0]

    cube = np.ascontiguousarray((frame[0] / frame[1]).conj().transpose(1, 0, 2))
    assert range_and_doppler(cube)[:, 0].argmax() * 0.2928 == pytest.approx(loads.RANGE_M, abs=0.3)
    peer = loads.Call(range_and_doppler, [(cube,)])
    compare("process / openradar range and Doppler", tracking, peer, calls=200)


def test_filterpy(tracking, compare):
    filters = [KalmanFilter(6, 3) for _ in range(3)]
    for scale, kalman in enumerate(filters, 1):
        kalman.F = np.kron([[1, 0.1, 0.005], [0, 1, 0.1], [0, 0, 0.9]], np.eye(2))
        kalman.H, kalman.Q = np.eye(6)[[0, 1, 3]], scale * np.eye(6)
    peer = IMMEstimator(filters, [0.5, 0.4, 0.1], 0.85 * np.eye(3) + 0.05)

    def step():
        peer.predict()
        peer.update(np.array([12.0, 40.0, 0.0]))

    compare("process / FilterPy IMM step", tracking, loads.Call(step), calls=200)
