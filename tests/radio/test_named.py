"""What cannot be corrected is named once, in words and as data."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Estimator, Impairment, Status, Tracker
from tests import physics
from tests.radio.rig import LEAKAGE, drive, heard, passing, take_names

CONFIG = Config(n_symbols=32, n_subcarriers=256)
DIGITAL = replace(CONFIG, n_rx=4, combiner="identity")
ARRAY = {Impairment.ARRAY_MISFIT, Impairment.ANGLE_MISMATCH}


def as_it_is(samples, symbols, time_s):
    return samples, symbols


def strong(time_s):
    return passing(time_s, 10.0)


def named(run, said):
    """The impairments of a run, each of which has brought one warning."""
    counts = run.tracker.health().counts
    assert sorted(name.split()[0] for name in take_names(said)) == sorted(counts)
    return set(counts)


def assert_named(run, said, may_hide=False):
    """Odd Slepian beams have a null where the beam follows. A fault there is harmless."""
    if not named(run, said) & ARRAY:
        assert may_hide
        errors, deviations = run.errors()[..., 0]
        assert abs(errors).max() < 0.1 * 2 / 64  # of a beam
        assert (abs(errors) < np.maximum(4 * deviations, 0.01 * 2 / 64)).all()


@pytest.mark.parametrize(("config", "n"), [(CONFIG, 22), (DIGITAL, 20)], ids=["slepian", "digital"])
def test_a_sound_radio_is_healthy(config, n):
    """An array that steers spends two looks on the test for mirroring."""
    health = drive(config, as_it_is, strong, others=[LEAKAGE], reports=True).tracker.health()
    assert (health.frames, health.active, health.counts, str(health)) == (n, (), {}, "healthy")


@pytest.mark.parametrize("config", [CONFIG, DIGITAL], ids=["slepian", "digital"])
@pytest.mark.parametrize("order", list(itertools.permutations(range(4)))[1:], ids=str)
def test_chains_in_any_other_order(config, order, said):
    run = drive(config, lambda y, x, t: (y[list(order)], x), strong, 4.0, reports=True)
    assert_named(run, said, may_hide=(config, order) == (CONFIG, (0, 3, 2, 1)))


@pytest.mark.parametrize("config", [CONFIG, DIGITAL], ids=["slepian", "digital"])
@pytest.mark.parametrize("signs", list(itertools.product([1], *[[1, -1]] * 3))[1:], ids=str)
def test_chains_inverted_in_any_pattern(config, signs, said):
    gains = np.array(signs)[:, None, None]
    run = drive(config, lambda y, x, t: (y * gains, x), strong, 4.0, reports=True)
    assert_named(run, said)


def mirrored(samples, symbols, time_s):
    return samples * np.array([1, -1, 1, -1])[:, None, None], symbols


@pytest.mark.parametrize("start_s", [0.0, 0.7, 1.5, 2.6])
def test_mirrored_angles_are_named_with_no_reports_and_are_then_never_sure(start_s, said):
    run = drive(CONFIG, mirrored, lambda t: strong(t + start_s), 0.8)
    assert named(run, said) == {Impairment.ANGLE_MISMATCH}
    since = len(run.results) - run.tracker.health().counts[Impairment.ANGLE_MISMATCH] + 1
    assert run.results[since].time_s < 0.5
    assert all(result.status != Status.TRACKING for result in run.results[since:])


def test_a_sound_array_is_tested_for_mirroring_once():
    def zigzag(time_s):
        x_m, vx = 3 - 6 * abs(time_s % 1 - 0.5) * 2, 12 * np.sign(0.5 - time_s % 1)
        range_m = np.hypot(x_m, 45)
        return physics.Point(np.arctan2(x_m, 45), range_m, vx * x_m / range_m, 10.0)

    tracker = drive(CONFIG, as_it_is, zigzag, 4.0).tracker
    assert tracker.health().counts == {}
    assert tracker._users.state.tracks[0]["mirror_test"]["n_looks"] == 6  # one round


def test_a_named_mismatch_shows_in_the_status_and_the_beams_deviation(said):
    array = replace(CONFIG, element_spacing_wavelengths=0.55)
    run = drive(CONFIG, as_it_is, strong, 4.0, array, reports=True)
    assert take_names(said) == ["angle_mismatch"]
    assert (run.results[-1].detected, run.results[-1].status) == (True, Status.ACQUIRING)
    for tracker in (run.tracker, Tracker.restore(run.tracker.save())):
        error_rad = abs(tracker.beam_angle(1, 4.0) - strong(4.0).angle_rad)
        assert 0.02 < error_rad < tracker.beam_angle_std(1, 4.0)
        assert tracker.track(1, 4.0).status == Status.ACQUIRING


def test_the_papers_estimator_names_a_bad_array_too(said):
    config = replace(CONFIG, estimator="covariance")
    run = drive(config, lambda y, x, t: (y[[1, 0, 2, 3]], x), strong, 4.0)
    assert Impairment.ARRAY_MISFIT in named(run, said)


@pytest.mark.parametrize("config", [CONFIG, DIGITAL], ids=["slepian", "digital"])
@pytest.mark.parametrize("spacing", [0.45, 0.55, 0.6])
def test_a_wrong_spacing_shows_against_the_links_reports(config, spacing, said):
    array = replace(config, element_spacing_wavelengths=spacing)
    run = drive(config, as_it_is, strong, 4.0, array, reports=True)
    assert named(run, said) == {Impairment.ANGLE_MISMATCH}


@pytest.mark.parametrize(("rail_sigmas", "clips"), [(10, False), (2.5, True), (1, True)])
@pytest.mark.parametrize("fft_size", [256, 512])
def test_clipping_before_the_demodulator(rail_sigmas, clips, fft_size, said):
    rng, estimator, flags = np.random.default_rng(0), Estimator(CONFIG), []
    for _ in range(20):
        samples, symbols = physics.frame(rng, CONFIG, [LEAKAGE], 0.0, 16)
        wave = np.fft.ifft(samples, fft_size).view(np.float32)
        rail = rail_sigmas * wave.std(axis=(1, 2)).max()
        samples = np.fft.fft(wave.clip(-rail, rail).view(np.complex64))[..., :256]
        flags.append(estimator.estimate(samples, symbols, 0.0).clipped)
    print(flags)
    assert (any(flags), all(flags)) == (clips, rail_sigmas == 1)
    assert take_names(said) == ["clipping"] * clips


def shift(values):
    return np.fft.ifftshift(values, -1)


MISTAKES = {
    "both in FFT order": (lambda y, x, t: (shift(y), shift(x)), "subcarrier_order"),
    "samples in FFT order": (lambda y, x, t: (shift(y), x), "subcarrier_order"),
    "I and Q of the samples": (lambda y, x, t: (1j * y.conj(), x), "swapped_iq"),
    "I and Q of both": (lambda y, x, t: (1j * y.conj(), 1j * x.conj()), "swapped_iq"),
    "late symbols": (lambda y, x, t: (y, np.roll(x, 1, 0)), "wrong_symbols"),
    "other symbols": (lambda y, x, t: (y, np.roll(x, (5, 77), (0, 1))), "wrong_symbols"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_of_the_driver(mistake, said):
    spoil, name = MISTAKES[mistake]
    assert name in named(drive(CONFIG, spoil, strong, others=[LEAKAGE._replace(snr_db=30)]), said)


@pytest.mark.parametrize(
    ("start_m", "rate_mps", "name"), [(80, -45, "beyond_max_speed"), (92, 10, "beyond_max_range")]
)
def test_a_user_beyond_a_limit(start_m, rate_mps, name, said):
    run = drive(CONFIG, as_it_is, lambda t: physics.Point(0.2, start_m + rate_mps * t, rate_mps, 0))
    assert named(run, said) == {name}


def test_a_user_in_doubt_is_not_said_to_be_beyond_the_range_for_a_mover_that_is():
    rng, tracker = np.random.default_rng(0), Tracker(CONFIG)
    tracker.add_user(1, 0.2, 96.0)
    for _ in range(8):
        slot = tracker.next_slot()
        samples, symbols = physics.frame(rng, CONFIG, [], 0.0)
        for range_m, rate_mps in ((93, -10), (99, -4), (104, -10)):
            point = physics.Point(0.2, range_m + rate_mps * slot.time_s, rate_mps, 0.0)
            samples += heard(CONFIG, point, slot.look_angle_rad, symbols)
        assert tracker.process(slot, samples, symbols).status != Status.TRACKING
    assert tracker.health().counts == {}


def test_an_impairment_that_ends_keeps_its_count():
    def spoil(samples, symbols, time_s):
        samples[:, :, 100] += 300 * (0.45 < time_s < 1.15)
        return samples, symbols

    tracker = drive(CONFIG, spoil).tracker
    assert (tracker.health().active, tracker.health().counts) == ((), {"interference": 7})
    assert str(tracker.health()) == "interference in 7 of 22 frames"
    assert Tracker.restore(tracker.save()).health() == tracker.health()
