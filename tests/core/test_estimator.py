"""What an estimator makes of the frames that radios and callers really hand it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Calibration, Config, Estimator, Fault, frame_buffers
from tests import physics

POINT = physics.Point(0.31, 42.3, -7.7, 0.0)
LOOK_RAD = 0.3


@pytest.fixture(params=["gated", "covariance"])
def config(request):
    return Config(estimator=request.param, n_symbols=32, n_subcarriers=256)


@pytest.fixture
def estimate(config):
    estimator = Estimator(config)
    return lambda samples, symbols, **gates: estimator.estimate(samples, symbols, LOOK_RAD, **gates)


def frame_of(config, *points):
    return physics.frame(np.random.default_rng(0), config, points or [POINT], LOOK_RAD, 16)


def assert_finds(found, point=POINT):
    assert (abs(physics.errors(found, point)) < 5 * physics.deviations(found)).all()
    assert (physics.deviations(found) < [1e-3, 0.05, 3]).all()


@pytest.mark.parametrize("scale", [1e-12, 1e-6, 1e4, 1e12])
def test_scale_does_not_matter(config, estimate, scale):
    samples, symbols = frame_of(config)
    scaled = estimate(samples * np.float32(scale), symbols * np.float32(7))
    assert scaled[:8] == pytest.approx(estimate(samples, symbols)[:8], rel=1e-4)


def test_int16_in_the_drivers_buffers_gives_the_same(config, estimate):
    samples, symbols = frame_of(config)
    integers, sent = frame_buffers(config, np.int16)
    integers[:], sent[:] = np.rint(2000 * samples[..., None].view(np.float32)), symbols
    assert integers.ctypes.data % 64 == sent.ctypes.data % 64 == 0
    assert estimate(integers, sent)[:8] == pytest.approx(estimate(samples, symbols)[:8], rel=1e-3)


def test_inputs_may_be_strided_or_read_only_and_are_not_written(config, estimate):
    samples, symbols = frame_of(config)
    before = samples.tobytes(), symbols.tobytes()
    samples.flags.writeable = symbols.flags.writeable = False
    assert estimate(np.asfortranarray(samples), np.asfortranarray(symbols)) == estimate(
        samples, symbols
    )
    assert (samples.tobytes(), symbols.tobytes()) == before


@pytest.mark.parametrize(
    "unused",
    [np.s_[:, :20], np.s_[:, 100:], np.s_[:, 125:131], np.s_[::2], np.s_[:9], np.s_[:, 3::12]],
    ids=["guard", "allocation", "dc", "every other symbol", "control symbols", "pilots"],
)
def test_junk_on_unused_elements_is_ignored(config, estimate, unused):
    samples, symbols = frame_of(config)
    symbols[unused] = 0
    clean = estimate(samples, symbols)
    assert_finds(clean)
    for junk in (np.nan, np.inf, 1e30):
        samples[:, *np.index_exp[unused]] = junk
        assert estimate(samples, symbols) == clean


def test_a_frame_with_no_noise_is_estimated(config, estimate):
    symbols = physics.qam(np.random.default_rng(0), config)
    found = estimate(physics.echo(config, POINT, LOOK_RAD, symbols), symbols)
    assert (abs(physics.errors(found, POINT)) < [1e-6, 1e-4, 0.02]).all()


def test_gates_exclude_a_stronger_echo_and_its_sidelobes():
    config = Config()
    strong = physics.Point(0.29, 39.0, 0.0, 30.0)
    estimator, frame = Estimator(config), frame_of(config, POINT, strong)
    assert_finds(estimator.estimate(*frame, LOOK_RAD), strong)
    assert_finds(estimator.estimate(*frame, LOOK_RAD, range_gate_m=(39.5, 60)))
    assert_finds(estimator.estimate(*frame, LOOK_RAD, rate_gate_mps=(-np.inf, -3)))
    for empty in ((1, 38.5), (39.5, 42), (43, 100), (500, 600)):
        assert not estimator.estimate(*frame, LOOK_RAD, range_gate_m=empty).detected
    assert not estimator.estimate(*frame, LOOK_RAD, rate_gate_mps=(3, 30)).detected


def test_a_rate_gate_finds_a_slow_mover_among_many_stronger_poles():
    mover = POINT._replace(rate_mps=-2.0, snr_db=-5.0)
    poles = [physics.Point(0.3, range_m, 0.0, 10.0) for range_m in range(5, 100, 5)]
    frame = frame_of(Config(), mover, *poles)
    assert_finds(Estimator(Config()).estimate(*frame, LOOK_RAD, rate_gate_mps=(-30, -0.5)), mover)


@pytest.mark.parametrize(
    ("where", "value", "fault"),
    [
        (np.s_[1, 5, 77], np.nan, Fault.NOT_FINITE),
        (np.s_[3, -1, -1], np.inf, Fault.HUGE),
        (np.s_[0, 0, 0], -1e9j, Fault.HUGE),
        (np.s_[:], 1e30, Fault.HUGE),
        (np.s_[:], 0, Fault.SILENT),
        (np.s_[:], 1e-42, Fault.SILENT),
    ],
)
def test_a_bad_frame_is_named(config, estimate, where, value, fault):
    samples, symbols = frame_of(config)
    samples[where] = value
    found = estimate(samples, symbols)
    assert (found.detected, found.fault) == (False, fault)
    assert_finds(estimate(*frame_of(config)))


def test_bad_symbols_are_named(config, estimate):
    samples, symbols = frame_of(config)
    assert estimate(samples, 0 * symbols).fault == Fault.SILENT
    symbols[3, 3] = np.nan
    assert estimate(samples, symbols).fault == Fault.NOT_FINITE


def test_clipping_is_reported(config, estimate):
    samples, symbols = frame_of(config)
    parts = samples[..., None].view(np.float32)
    integers = np.rint(1000 * parts).astype(np.int16)
    assert not estimate(samples, symbols).clipped
    assert not estimate(integers, symbols).clipped
    assert estimate(np.clip(parts, -2.5, 2.5).view(np.complex64)[..., 0], symbols).clipped
    assert estimate(np.clip(integers, -2048, 2047), symbols).clipped  # a 12-bit converter
    integers[2, 3, 4, 1] = -32768
    assert estimate(integers, symbols).clipped


def test_wrong_input_raises_and_says_what_was_expected(config, estimate):
    samples, symbols = frame_of(config)
    with pytest.raises(TypeError, match="complex64 or int16 array, got complex128"):
        estimate(samples.astype(complex), symbols)
    with pytest.raises(TypeError, match="symbols must be a complex64 array, got NoneType"):
        estimate(samples, None)
    with pytest.raises(ValueError, match=r"subcarrier\] = \(4, 32, 256\), got \(4, 256, 32\)"):
        estimate(samples.transpose(0, 2, 1), symbols)
    with pytest.raises(ValueError, match=r"I/Q\] = \(4, 32, 256, 2\)"):
        estimate(np.zeros(samples.shape, np.int16), symbols)
    with pytest.raises(ValueError, match="low ≤ high"):
        estimate(samples, symbols, range_gate_m=(60, 20))
    with pytest.raises(ValueError, match="probably degrees"):
        Estimator(config).estimate(samples, symbols, 17.0)


def test_a_calibration_undoes_gains_and_delay(config):
    gains, delay_s = np.array([1.3, 0.8j, -1, 0.7 - 0.7j]), 0.85e-6  # wraps past the last bin
    samples, symbols = frame_of(config)
    samples *= gains[:, None, None] * np.exp(-2j * np.pi * np.arange(256) * 1e6 * delay_s)
    calibrated = replace(config, calibration=Calibration(tuple(gains), delay_s))
    assert_finds(Estimator(calibrated).estimate(samples, symbols, LOOK_RAD))


def test_a_measured_combiner_and_another_spacing_are_used(config):
    beams = np.exp(2j * np.pi * np.outer(np.arange(64), [-1.5, -0.5, 0.5, 1.5]) / 64) / 8
    beams *= np.exp(0.2j * np.random.default_rng(0).standard_normal(beams.shape))
    config = replace(config, combiner_matrix=beams, element_spacing_wavelengths=0.62)
    assert_finds(Estimator(config).estimate(*frame_of(config), LOOK_RAD))


def test_echoes_that_keep_fitting_badly_bring_one_warning(config, estimate):
    samples, symbols = frame_of(config)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(20):
            estimate(samples, symbols)
        assert not caught
        for _ in range(20):
            estimate(samples[[2, 0, 3, 1]], symbols)
    assert len(caught) == 1
    assert "chain order" in str(caught[0].message)
