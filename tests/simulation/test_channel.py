"""The simulator against the paper's equations, with no estimator involved."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.signal.windows import dpss

from rt_tracker import Calibration, Config, Slot, receive_weights, transmit_weights
from rt_tracker.simulation import Route, Scene, Simulator
from rt_tracker.simulation._channel import beam_gain

C = 299_792_458.0
REFERENCE = Config()
SMALL = Config(n_symbols=12, n_subcarriers=50)
QUIET = Scene(noise_density_w_per_hz=1e-24, tx_power_w=1e3)


def radial(angle_rad, range_m, rate_mps=0.0):
    ranges = np.array([range_m, range_m + rate_mps])
    return Route([0, 1], ranges * math.sin(angle_rad), ranges * math.cos(angle_rad))


def power_db(samples):
    """Summed over the chains, for one sample."""
    return 10 * math.log10(np.mean(np.abs(samples) ** 2, dtype=float) * len(samples))


def steering(angle_rad):
    return np.exp(1j * np.pi * np.arange(64) * math.sin(angle_rad))


def papers_echo(config, scene, target, beam_rad, look_rad):
    """Uᴴ h b(φ) aᴴ(φ) f(φ̂) exp(j2π(n T₀ ν − m Δf τ)), over the noise's RMS."""
    angle_rad, range_m, rate_mps = target
    wavelength = C / 60e9
    h = math.sqrt(wavelength**2 * 100 / (4 * np.pi) ** 3) / range_m**2
    h *= np.exp(-4j * np.pi * range_m / wavelength)
    combiner = steering(look_rad)[:, None] * dpss(64, 2, 4).T
    chains = combiner.conj().T @ steering(angle_rad)
    gain = steering(angle_rad).conj() @ steering(beam_rad) / 8
    n, m = np.ogrid[: config.n_symbols, : config.n_subcarriers]
    cycles = n * config.symbol_period_s * -2 * rate_mps / wavelength - m * 1e6 * 2 * range_m / C
    snr = scene.tx_power_w / (scene.noise_density_w_per_hz * config.n_subcarriers * 1e6)
    return math.sqrt(snr) * h * gain * chains[:, None, None] * np.exp(2j * np.pi * cycles)


@pytest.mark.parametrize("model", ["frequency_domain", "time_domain"])
@pytest.mark.parametrize("target", [(0.41, 37.3, 21.0), (-0.9, 88.1, -13.0), (0.0, 9.0, 0.0)])
def test_a_frame_is_the_papers_equation(target, model):
    look_rad = target[0] + 0.011
    simulator = Simulator(SMALL, {3: radial(*target)}, replace(QUIET, model=model))
    samples, symbols = simulator.exchange(Slot(3, 0.0, look_rad))
    expected = papers_echo(SMALL, QUIET, target, look_rad, look_rad) * symbols
    assert samples.dtype == symbols.dtype == np.complex64
    allowed_db = -70 if model == "frequency_domain" else -35
    assert power_db(samples - expected) - power_db(expected) < allowed_db
    assert simulator.truth(3, 0.0) == pytest.approx(target)


def test_the_reference_snr_is_4_db_at_100_m():
    samples, symbols = Simulator(REFERENCE, {0: radial(0, 100)}).exchange(Slot(0, 0.0, 0.0))
    beam = receive_weights(REFERENCE, 0.0).conj().T @ steering(0)
    combined = np.tensordot(beam.conj() / np.linalg.norm(beam), samples, axes=1) / symbols
    combined *= np.exp(2j * np.pi * np.arange(512) * 1e6 * 200 / C)
    captured = np.linalg.norm(beam) ** 2 / 64  # four Slepian beams hold 97% of the array's gain
    assert np.var(combined) == pytest.approx(1, abs=0.02)
    assert 10 * np.log10(abs(combined.mean()) ** 2 / captured) == pytest.approx(4.0, abs=0.06)


def test_served_users_share_the_power_and_each_stream_reaches_each_user():
    own, other = (0.2, 40.0, 5.0), (0.23, 55.0, -8.0)
    simulator = Simulator(REFERENCE, {0: radial(*own), 1: radial(*other)}, QUIET)
    samples, symbols = simulator.exchange(Slot(0, 0.0, 0.2, (0, 1), (0.2, 0.22)))
    ours, theirs = (
        sum(papers_echo(REFERENCE, QUIET, user, beam, 0.2) for user in (own, other)) / math.sqrt(2)
        for beam in (0.2, 0.22)
    )
    their_symbols = np.sum((samples - ours * symbols) * theirs.conj(), 0) / np.sum(
        abs(theirs) ** 2, 0
    )
    np.testing.assert_allclose(their_symbols**4, -1, atol=0.02)  # QPSK
    assert abs(np.mean(their_symbols * symbols.conj())) < 0.03


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_constellations(order):
    scene = Scene(modulation="QPSK" if order == 4 else f"{order}-QAM")
    _, symbols = Simulator(REFERENCE, {}, scene).exchange(Slot(0, 0.0, 0.0))
    points, counts = np.unique(symbols, return_counts=True)
    assert points.size == order
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, rel=1e-6)
    assert stats.chisquare(counts).pvalue > 1e-3


def test_noise_is_white_and_gaussian_after_the_range_doppler_transform():
    simulator = Simulator(REFERENCE, {})
    frames = np.array([simulator.exchange(Slot(0, 0.0, 0.3))[0] for _ in range(24)])
    cells = np.abs(np.fft.fft2(frames, norm="ortho")) ** 2
    for threshold in (1, 4, 9):
        expected = cells.size * math.exp(-threshold)
        assert abs((cells > threshold).sum() - expected) < 0.01 * expected + 4 * expected**0.5
    rows = frames.reshape(24 * 4, -1)  # every chain of every frame against every other
    covariance = rows @ rows.conj().T / rows.shape[1]
    assert np.abs(covariance - np.eye(len(rows))).max() < 0.03


@pytest.mark.parametrize("model", ["frequency_domain", "time_domain"])
def test_noise_follows_a_combiner_that_is_not_orthonormal(model):
    weights = receive_weights(REFERENCE, 0.1) @ np.triu(np.full((4, 4), 0.5 + 0.5j))
    simulator = Simulator(REFERENCE, {}, Scene(model=model))
    samples = simulator.exchange(Slot(0, 0.0, 0.1), weights)[0].reshape(4, -1)
    covariance = samples @ samples.conj().T / samples.shape[1]
    np.testing.assert_allclose(covariance, weights.conj().T @ weights, atol=0.04)


def test_fading_is_log_normal_about_the_mean_cross_section():
    routes, slot = {0: radial(0.1, 30)}, Slot(0, 0.0, 0.1)
    steady_db = power_db(Simulator(SMALL, routes, QUIET).exchange(slot)[0])
    fading = Simulator(SMALL, routes, replace(QUIET, fading_db=3.4))
    levels_db = np.array([power_db(fading.exchange(slot)[0]) for _ in range(1500)]) - steady_db
    assert levels_db.std() == pytest.approx(3.4, abs=0.2)
    assert np.mean(10 ** (levels_db / 10)) == pytest.approx(1, abs=0.08)
    assert abs(np.corrcoef(levels_db[1:], levels_db[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize(("name", "dbsm"), [("car", 11.25), ("person", -1.37)])
def test_named_cross_sections(name, dbsm):
    named, bright = (
        power_db(Simulator(SMALL, {0: radial(0, 30)}, scene).exchange(Slot(0, 0.0, 0.0))[0])
        for scene in (replace(QUIET, rcs_dbsm=name), QUIET)
    )
    assert named - bright == pytest.approx(dbsm - 20, abs=0.01)


def test_a_blockage_hides_the_user_and_not_the_reflector():
    scene = replace(QUIET, blockages=[(0, 0.2, 0.6)], reflectors=[(3.0, 50.0, 20.0)])
    simulator = Simulator(SMALL, {0: radial(0.05, 30)}, scene)
    pole = papers_echo(SMALL, QUIET, (math.atan2(3, 50), math.hypot(3, 50), 0), 0.05, 0.05)
    for time_s, hidden in [(0.1, False), (0.2, True), (0.59, True), (0.6, False), (1.1, True)]:
        samples, symbols = simulator.exchange(Slot(0, time_s, 0.05))
        assert (power_db(samples - pole * symbols) < power_db(pole) - 60) == hidden


def test_nobody_is_seen_behind_the_array():
    samples, _ = Simulator(REFERENCE, {0: radial(math.pi, 10)}).exchange(Slot(0, 0.0, 0.0))
    assert power_db(samples) == pytest.approx(10 * math.log10(4), abs=0.1)


@pytest.mark.parametrize("look_rad", [-0.8, 0.3])
def test_leakage_has_its_level_and_range(look_rad):
    simulator = Simulator(REFERENCE, {}, Scene(leakage_db=30))
    samples, symbols = simulator.exchange(Slot(0, 0.0, look_rad))
    assert 10 * np.log10(np.mean(np.abs(samples) ** 2) - 1) == pytest.approx(30, abs=0.02)
    channel = samples / symbols
    step_rad = np.angle(np.vdot(channel[..., :-1], channel[..., 1:]))
    assert -step_rad * C / (4 * np.pi * 1e6) == pytest.approx(0.4, abs=0.005)


def test_a_five_point_car_shows_its_nose_middle_and_tail():
    scene = replace(QUIET, scattering_points=5)
    samples, symbols = Simulator(REFERENCE, {0: radial(0, 80, 10)}, scene).exchange(Slot(0, 0.0, 0))
    profile = np.abs(np.fft.ifft(samples[0, 0] / symbols[0] * np.hanning(512), 8192))
    peaks = (profile > np.roll(profile, 1)) & (profile > np.roll(profile, -1))
    ranges_m = np.flatnonzero(peaks & (profile > profile.max() / 10)) * C / 2e6 / 8192
    np.testing.assert_allclose(ranges_m, [77.75, 80, 82.25], atol=0.05)


def test_the_radio_has_the_errors_that_its_calibration_describes():
    gains = np.array([1, 2j, -0.5, 1 + 1j])
    config = replace(SMALL, calibration=Calibration(tuple(gains), delay_s=40e-9))
    real, ideal = (
        Simulator(each, {0: radial(0.1, 30)}).exchange(Slot(0, 0.0, 0.1))[0]
        for each in (config, SMALL)
    )
    delay = np.exp(-2j * np.pi * np.arange(50) * 1e6 * 40e-9)
    np.testing.assert_allclose(real, gains[:, None, None] * delay * ideal, rtol=1e-5)


def test_frames_depend_on_the_seed_alone():
    scene = Scene(fading_db=3.4, roadside_reflectors=5, leakage_db=30)
    first, again, other = (
        Simulator(SMALL, {0: radial(0.1, 30, 9)}, scene, seed).exchange(Slot(0, 0.0, 0.1))[0]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_beam_gain_is_the_inner_product():
    for beam_rad, user_rad in [(0.3, 0.3), (0.3, 0.31), (-1.0, 0.7), (math.pi / 2, -math.pi / 2)]:
        expected = abs(steering(user_rad).conj() @ transmit_weights(REFERENCE, beam_rad)) ** 2 / 64
        assert beam_gain(REFERENCE, beam_rad, user_rad) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rcs_dbsm": "bus"}, "'car' or 'person'"),
        ({"modulation": "8psk"}, "modulation must be"),
        ({"fading_db": -1}, "fading_db must be from 0"),
        ({"reflectors": [(1, 2)]}, "x_m, y_m, rcs_dbsm"),
        ({"reflectors": [(1, -2, 3)]}, "in front of the array"),
        ({"blockages": [(0, 2, 1)]}, "end after they start"),
        ({"blockages": [(9, 1, 2)]}, "user 9, who has no route"),
    ],
)
def test_a_bad_scene_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Simulator(SMALL, {0: radial(0, 30)}, Scene(**settings))


@pytest.mark.parametrize("model", ["frequency_domain", "time_domain"])
@pytest.mark.parametrize("first_slot", [0, 3, 8001])
def test_nr_has_a_longer_prefix_every_half_millisecond(model, first_slot):
    """TS 38.211, 5.3.1: at 120 kHz every 56th symbol is longer by 16·64 units of T_c."""
    config = Config.nr_fr2(70, n_tx=1, n_rx=1, n_rf=1)
    unit_s, numbers = 1 / (480e3 * 4096), 14 * first_slot + np.arange(1, 70)
    gaps_s = ((2048 + 144) * 8 + 16 * 64 * (numbers % 56 == 0)) * unit_s
    routes = {0: Route([0, 2], [0, 0], [60, 20])}
    simulator = Simulator(config, routes, replace(QUIET, model=model))
    samples, symbols = simulator.exchange(Slot(0, first_slot * 125e-6, 0.0))
    channel = (samples[0] / symbols).astype(complex)
    steps_rad = np.angle((channel[1:] * channel[:-1].conj()).sum(axis=1))
    allowed_rad = 1e-4 if model == "frequency_domain" else 6e-3  # a long prefix adds 0.012
    assert steps_rad == pytest.approx(4 * np.pi * 20 / (C / 28e9) * gaps_s, abs=allowed_rad)
