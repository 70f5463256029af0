import math

import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter

from rt_kernels.runtime.jit import kernel
from rt_kernels.track import imm

MODES = range(imm.N_MODES)


def observe(position, velocity, rng):
    noisy = position + 0.02 * rng.standard_normal(2)
    range_m = math.hypot(*noisy)
    rate_mps = velocity @ noisy / range_m + 0.1 * rng.standard_normal()
    return imm.Observation(*(noisy / range_m).tolist(), range_m, float(rate_mps), 4e-4, 4e-4, 0.01)


def set_step(peer, step_s):
    """Give FilterPy the models of one step, whose length changes from step to step."""
    speed_mps = np.hypot(*peer.x[2:4])
    peer.M = np.array([[imm.switch_probability(i, j, step_s) for j in MODES] for i in MODES])
    peer._compute_mixing_probabilities()
    for mode, kalman in enumerate(peer.filters):
        t, reach, gain, keep = imm.transition(mode, step_s)
        kalman.F = np.kron([[1, t, reach], [0, 1, gain], [0, 0, keep]], np.eye(2))
        kalman.Q = np.kron(imm.process_noise(mode, step_s, speed_mps), np.eye(2))


def set_observation(peer, seen):
    along, across = [seen.sine, seen.cosine], [seen.cosine, -seen.sine]
    for kalman in peer.filters:
        kalman.H = np.array([[*along, 0, 0, 0, 0], [*across, 0, 0, 0, 0], [0, 0, *along, 0, 0]])
        kalman.R = np.diag(seen[4:])


def test_agrees_with_filterpy_through_a_corner_with_uneven_steps():
    rng, beliefs = np.random.default_rng(0), np.zeros(2, imm.BELIEF)
    belief, prior = beliefs[0], beliefs[1]
    position, velocity = np.array([-20.0, 40.0]), np.array([12.0, 0.0])
    imm.start(belief, observe(position, velocity, rng), 30.0)
    filters = [KalmanFilter(6, 3) for _ in MODES]
    for kalman, mean, covariance in zip(filters, belief["mean"], belief["covariance"], strict=True):
        kalman.x, kalman.P = mean.copy(), covariance.copy()
    peer = IMMEstimator(filters, belief["probability"].copy(), np.eye(3))
    likeliest = set()
    for step in range(80):
        step_s = rng.uniform(0.02, 0.2)
        velocity = np.array([0.0, 12.0]) if step == 30 else velocity + (step > 50) * 3 * step_s
        position = position + velocity * step_s
        seen = observe(position, velocity, rng)
        imm.predict(belief, step_s, prior)
        imm.update(prior, seen)
        beliefs[0] = prior
        set_step(peer, step_s)
        peer.predict()
        set_observation(peer, seen)
        peer.update(np.array([seen.range_m, 0.0, seen.rate_mps]))
        np.testing.assert_allclose(belief["probability"], peer.mu, atol=1e-6)
        np.testing.assert_allclose(belief["mean"], [k.x for k in peer.filters], atol=1e-5)
        np.testing.assert_allclose(belief["covariance"], [k.P for k in peer.filters], atol=1e-5)
        likeliest.add(peer.mu.argmax())
    assert likeliest == set(MODES)


@kernel
def circle(beliefs, first, count, outlier_m):
    """Follow a circle at uneven steps. The first measurement is `outlier_m` off."""
    for step in range(first, first + count):
        before_s, time_s = (
            0.1 * (step - 1) + 0.04 * math.sin(step - 1),
            0.1 * step + 0.04 * math.sin(step),
        )
        x, y = 20 * math.cos(0.4 * time_s), 50 + 20 * math.sin(0.4 * time_s)
        range_m = math.hypot(x, y)
        rate_mps = 400 * math.cos(0.4 * time_s) / range_m
        wrong = outlier_m * (step == first)
        seen = imm.Observation(
            x / range_m, y / range_m, range_m + wrong, rate_mps, 1e-5, 1e-5, 1e-3
        )
        imm.predict(beliefs[0], time_s - before_s, beliefs[1])
        likelihood = imm.update(beliefs[1], seen)
        beliefs[0] = beliefs[1]
    return likelihood, x, y


def assert_sound(belief):
    assert belief["probability"].sum() == pytest.approx(1.0)
    assert (belief["probability"] > 0).all()
    np.testing.assert_array_equal(belief["covariance"], belief["covariance"].transpose(0, 2, 1))
    np.linalg.cholesky(belief["covariance"])  # raises unless positive definite


@pytest.fixture
def beliefs():
    beliefs = np.zeros(2, imm.BELIEF)
    imm.start(beliefs[0], imm.Observation(0.3714, 0.9285, 53.85, 7.4, 1e-2, 1e-2, 1e-2), 30.0)
    return beliefs


def test_stays_sound_over_a_million_updates(beliefs):
    for first in range(1, 10**6, 1000):
        likelihood, *position = circle(beliefs, first, 1000, 0.0)
        assert_sound(beliefs[0])
        assert likelihood > 0
    assert beliefs[0]["probability"] @ beliefs[0]["mean"][:, :2] == pytest.approx(
        position, abs=0.01
    )


@pytest.mark.parametrize("outlier_m", [30.0, 1e3, 1e6])
def test_recovers_from_a_wild_outlier(beliefs, outlier_m):
    circle(beliefs, 1, 100, 0.0)
    for step in range(101, 200):
        likelihood, *position = circle(beliefs, step, 1, outlier_m * (step == 101))
        assert math.isfinite(likelihood)
        assert_sound(beliefs[0])
    assert beliefs[0]["probability"] @ beliefs[0]["mean"][:, :2] == pytest.approx(
        position, abs=0.01
    )


def test_the_score_is_the_likelihood_that_an_update_would_find():
    rng, beliefs = np.random.default_rng(1), np.zeros(2, imm.BELIEF)
    position, velocity = np.array([-20.0, 40.0]), np.array([12.0, 3.0])
    imm.start(beliefs[0], observe(position, velocity, rng), 30.0)
    for _ in range(20):
        position = position + 0.1 * velocity + rng.choice([0, 0, 1]) * rng.standard_normal(2)
        seen = observe(position, velocity, rng)
        imm.predict(beliefs[0], 0.1, beliefs[1])
        score = imm.log_likelihood(beliefs[1], seen)
        assert score == pytest.approx(imm.update(beliefs[1], seen), abs=1e-6)
        beliefs[0] = beliefs[1]
