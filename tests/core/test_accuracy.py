"""The estimators against the Cramér-Rao bound, the paper's equations and a real radar."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import binom

from rt_tracker import Config, Estimator, Slot, Tracker
from tests import paper, physics


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


class Draws:
    """Noise and symbols, read from random places of two long runs. Fresh ones cost far more."""

    def __init__(self, config, order, seed):
        self.rng, self.shape = np.random.default_rng(seed), (config.n_symbols, config.n_subcarriers)
        length = 4 * config.n_symbols * config.n_subcarriers + 2**19
        long = SimpleNamespace(n_rf=config.n_rf, n_symbols=1, n_subcarriers=length)
        self._noise, self._n_rf = physics.noise(self.rng, long).ravel(), config.n_rf
        self._symbols = physics.qam(self.rng, long, order).ravel()

    def _read(self, run, shape):
        start = self.rng.integers(run.size - np.prod(shape))
        return run[start : start + np.prod(shape)].reshape(shape)

    def noise(self):
        return self._read(self._noise, (self._n_rf, *self.shape))

    def symbols(self):
        return self._read(self._symbols, self.shape)


def trials(config, snr_db, order, count, others=()):
    """Errors over the bound, errors over the reported deviations, SNRs, and the share missed."""
    draws, estimator, rows = (
        Draws(config, order, [order, round(snr_db) + 99]),
        Estimator(config),
        [],
    )
    for _ in range(count):
        point, look_rad = physics.random_point(draws.rng, config, snr_db)
        if others:
            point = point._replace(range_m=draws.rng.uniform(8, 98))
        samples, symbols = draws.noise(), draws.symbols()
        for each in (point, *others):
            phase = draws.rng.uniform(0, 2 * np.pi)
            samples = samples + physics.echo(config, each, look_rad, symbols, phase)
        found = estimator.estimate(samples, symbols, look_rad)
        if found.detected:
            errors = physics.errors(found, point)
            bound = physics.cramer_rao(config, point, look_rad)
            rows.append((errors / bound, errors / physics.deviations(found), [found.snr_db] * 3))
    over_bound, over_reported, snrs_db = np.transpose(rows, (1, 0, 2))
    return rms(over_bound), rms(over_reported), snrs_db.mean(), 1 - len(rows) / count


@pytest.mark.parametrize("order", [4, 16])
@pytest.mark.parametrize("snr_db", [4, -10, -25])
def test_gated_is_at_the_bound_and_knows_its_errors(snr_db, order):
    """An RMSE of 1000 frames is good to 2.2%, so the claim itself is the limit."""
    over_bound, over_reported, found_db, missed = trials(Config(), snr_db, order, 1000)
    print(f"{snr_db} dB, {order}-QAM: {over_bound.round(2)} {over_reported.round(2)} {missed=}")
    assert (over_bound < 1.15).all()
    assert over_reported == pytest.approx([1, 1, 1], abs=0.12)
    assert found_db == pytest.approx(snr_db, abs=0.5)
    assert missed == 0


@pytest.mark.parametrize(
    "config",
    [
        Config.nr_fr2(14),
        Config.nr_fr2(56),
        Config(n_symbols=37, n_subcarriers=301, n_rf=7),
        Config(n_symbols=32, n_subcarriers=12),
        Config(n_symbols=16, n_subcarriers=128, n_rx=8, n_rf=8, combiner="identity"),
    ],
    ids=["NR 14", "NR 56", "odd", "narrow", "digital"],
)
def test_other_radios_are_at_their_bounds(config):
    """The reference system's figure, with two standard errors of 500 frames."""
    snr_db = 30 - 10 * np.log10(config.n_symbols * config.n_subcarriers)
    over_bound, over_reported, _, missed = trials(config, snr_db, 4, 500)
    print(f"{over_bound.round(2)} {over_reported.round(2)} {missed=}")
    assert (over_bound < 1.15 * (1 + 2 / np.sqrt(2 * 500))).all()
    assert over_reported == pytest.approx([1, 1, 1], abs=0.15)
    assert missed == 0


def test_leakage_costs_no_more_than_the_taper():
    leakage = physics.Point(0.0, 0.4, 0.0, 36.0)
    over_bound, over_reported, _, missed = trials(Config(), -15, 16, 500, [leakage])
    print(f"{over_bound.round(2)} {over_reported.round(2)} {missed=}")
    assert (over_bound < np.array([1.3, 1.55, 1.3]) * (1 + 3 / np.sqrt(2 * 500))).all()
    assert (over_reported < 1.2).all()
    assert missed == 0


def most_alarms(frames, share):
    """The count that a detector which keeps to that share passes once in a hundred runs."""
    return binom.ppf(0.99, frames, share)


@pytest.mark.parametrize("estimator", ["gated", "covariance"])
@pytest.mark.parametrize(
    ("size", "frames"), [((64, 512), 10_000), ((8, 64), 20_000), ((8, 12), 20_000)]
)
def test_noise_alone_is_an_echo_in_one_frame_of_a_thousand(estimator, size, frames):
    config = Config(estimator=estimator, n_symbols=size[0], n_subcarriers=size[1])
    draws, estimate = Draws(config, 16, 0), Estimator(config).estimate
    alarms = sum(estimate(draws.noise(), draws.symbols(), 0.0).detected for _ in range(frames))
    print(f"{estimator}, {size}: {alarms} alarms in {frames} frames")
    assert config.false_alarm_probability == 1e-3
    assert alarms <= most_alarms(frames, 1e-3)


@pytest.mark.filterwarnings("ignore:wrong_symbols")
@pytest.mark.parametrize(
    ("over_noise_db", "share"), [(0, 0.01), (5, 0.003), (10, 1e-3), (30, 1e-3)]
)
def test_an_interferer_that_all_chains_share_is_rarely_an_echo(over_noise_db, share):
    """One as weak as the noise is hard to tell from it, so the threshold rises too little."""
    config, frames, alarms = Config(n_symbols=32, n_subcarriers=256), 5000, 0
    draws, estimate = Draws(config, 4, over_noise_db), Estimator(config).estimate
    channel = physics.echo(config, physics.Point(0.02, 9.0, 3.0, over_noise_db), 0.0, 1)
    for _ in range(frames):  # the echo of another user's symbols
        samples = draws.noise() + channel * draws.symbols()
        alarms += estimate(samples, draws.symbols(), 0.0).detected
    print(f"{over_noise_db} dB: {alarms} alarms in {frames} frames")
    assert alarms <= most_alarms(frames, share)


@pytest.mark.parametrize("snr_db", [4, -10])
def test_covariance_agrees_with_the_papers_equations(snr_db):
    config, rng = Config(estimator="covariance"), np.random.default_rng(0)
    estimator = Estimator(config)
    for _ in range(3):
        point, look_rad = physics.random_point(rng, config, snr_db)
        samples, symbols = physics.frame(rng, config, [point], look_rad)
        angles_rad = np.arcsin(np.sin(look_rad) + np.linspace(-0.06, 0.06, 12001))
        responses = paper.beam_space(config, look_rad, angles_rad)
        expected = paper.estimate(config, samples, symbols, angles_rad, responses, padding=12)
        found = estimator.estimate(samples, symbols, look_rad)
        half_steps = 1e-5, 0.293 / 24 + 0.002, 23.4 / 24 + 0.15
        assert (abs(physics.errors(found, expected)) < half_steps).all()


@pytest.mark.parametrize("offset", [-0.08, -0.06, 0.04, 0.07, 0.08])
def test_a_strong_echo_is_resolved_beyond_the_passband(offset):
    config, point = Config(), physics.Point(np.arcsin(0.5 + offset), 20.0, 3.0, 4.0)
    frame = physics.frame(np.random.default_rng(0), config, [point], np.arcsin(0.5))
    found = Estimator(config).estimate(*frame, np.arcsin(0.5))
    assert found.angle_rad == pytest.approx(point.angle_rad, abs=5e-4)


@pytest.fixture
def capture(data_dir):
    with np.load(data_dir / "radar" / "two_movers.npz") as file:
        fields = {name: file[name].item() for name in file if not file[name].ndim}
        config = Config(n_symbols=128, n_subcarriers=128, **fields)
        return config, file["samples"][0], np.ones((128, 128), np.complex64)


def assert_is(found, angle_deg, range_m, rate_mps):
    assert np.degrees(found.angle_rad) == pytest.approx(angle_deg, abs=1.5)
    assert found.range_m == pytest.approx(range_m, abs=0.03)
    assert found.range_rate_mps == pytest.approx(rate_mps, abs=0.04)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ({}, (-2.2, 5.209, 0.0)),
        ({"range_gate_m": (2.5, 3.5)}, (-6.2, 2.934, 0.606)),
        ({"rate_gate_mps": (0.1, 4)}, (-6.2, 2.934, 0.606)),
        ({"rate_gate_mps": (-4, -0.1)}, (17.2, 3.0, -0.478)),
    ],
)
def test_gates_pick_each_echo_of_a_real_radar(capture, gates, expected):
    config, *frame = capture
    assert_is(Estimator(config).estimate(*frame, 0.0, **gates), *expected)


def test_a_tracker_starts_on_the_real_radars_strongest_mover(capture):
    config, *frame = capture
    tracker = Tracker(config)
    tracker.add_user(1, 0.0)
    assert_is(tracker.process(Slot(1, 0.0, 0.0), *frame), -6.2, 2.934, 0.606)
