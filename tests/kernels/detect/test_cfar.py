import numpy as np
import pytest
from scipy import ndimage

from rt_kernels.detect.cfar import Cells, find_peaks, noise_floor
from rt_tracker import Config
from rt_tracker._sensor import build_sensor


@pytest.fixture
def sensor():
    sensor = build_sensor(Config())
    sensor.map.window["width"], sensor.band.shape["stretch"] = 512, 1
    sensor.map.power[:] = np.random.default_rng(0).gamma(4, 1e-6 / 4, sensor.map.power.shape)
    return sensor


def peaks_of(sensor, floor=1e-6):
    power = sensor.map.power
    cells = Cells(1, len(power) - 2, 1, 510)
    level = floor * sensor.cfar.threshold
    count = find_peaks(sensor.map, sensor.band.shape[0], cells, floor, level, sensor.cfar)
    found = sensor.cfar.peaks[:count]
    return {(round(p["row"]) + len(power) // 2, round(p["bin"])) for p in found}


def test_the_floor_is_the_mean_of_the_noise_whatever_stands_on_it(sensor):
    sensor.map.power[:, 40:300:9] = np.logspace(-4, 0, 29)
    assert noise_floor(sensor.map.power, 512, sensor.cfar)[0] == pytest.approx(1e-6, rel=0.03)


def test_an_empty_map_has_a_positive_floor_and_no_peaks(sensor):
    sensor.map.power[:] = 0
    floor, _ = noise_floor(sensor.map.power, 512, sensor.cfar)
    assert floor > 0
    assert not peaks_of(sensor, floor)


def test_peaks_are_scipys_local_maxima_over_the_threshold(sensor):
    power, rng = sensor.map.power, np.random.default_rng(1)
    power[rng.integers(1, 8, 16), np.arange(15, 500, 31)] = rng.uniform(2e-6, 2e-5, 16)
    is_peak = (power == ndimage.maximum_filter(power, 3)) & (power > 1.3e-6 * sensor.cfar.threshold)
    expected = set(map(tuple, np.argwhere(is_peak).tolist()))
    assert len(expected) > 5
    assert expected <= peaks_of(sensor)
    assert all(power[cell] > 1e-6 * sensor.cfar.threshold for cell in peaks_of(sensor))


def test_a_sidelobe_is_no_peak_but_a_neighbour_above_it_is(sensor):
    power = sensor.map.power
    power[4, 100] = 1.0
    power[7, 100], power[4, 104] = 0.047, 1e-5  # −13 dB along Doppler, −50 dB along range
    power[4, 90] = 1e-4
    assert peaks_of(sensor) == {(4, 100), (4, 90)}


def test_a_full_list_keeps_the_strongest(sensor):
    power = sensor.map.power
    power[4, 2:510:3] = np.linspace(0.5, 1, 170)
    assert peaks_of(sensor) == {(4, k) for k in range(2, 510, 3)[-len(sensor.cfar.peaks) :]}
