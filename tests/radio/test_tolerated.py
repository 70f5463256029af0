"""What physics lets a radio get away with. The errors stay small, and the deviations honest."""

from dataclasses import replace

import numpy as np
import pytest

from rt_tracker import Config, Estimator, Fault, Impairment
from tests import physics
from tests.radio.rig import LEAKAGE, drive, passing, rms, take_names

CONFIG = Config()
N, M = np.ogrid[:64, :512]


def trials(config, spoil, snr_db=-15.0, others=(), order=4, count=100):
    """The estimator; and its RMS errors over the bounds of a whole frame, and over its own."""
    rng, estimator, ratios = np.random.default_rng(0), Estimator(config), []
    for _ in range(count):
        point, look_rad = physics.random_point(rng, config, snr_db)
        point = point._replace(range_m=rng.uniform(8, 98))
        frame = spoil(rng, *physics.frame(rng, config, [point, *others], look_rad, order))
        gate_m = point.range_m - 5, point.range_m + 5
        found = estimator.estimate(*(part.astype("c8") for part in frame), look_rad, gate_m)
        assert found.detected
        errors, bound = physics.errors(found, point), physics.cramer_rao(config, point, look_rad)
        ratios.append((errors / bound, errors / physics.deviations(found)))
    return estimator, *rms(ratios)


def assert_good(over_bound, over_own, most):
    """An RMS of 100 frames is good to 7%."""
    print(over_bound.round(2), over_own.round(2))
    assert (over_bound < most).all()
    assert (over_own < 1.25).all()


UNUSED = {
    "dc": lambda rng: M == 256,
    "notch and guards": lambda rng: (M < 20) | (M > 490) | (abs(M - 120) < 13),
    "empty symbols": lambda rng: (N == 12) | (N > 59),
    "another user's blocks": lambda rng: (rng.random(43) < 0.3)[M // 12],
    "blocks for half a frame": lambda rng: (rng.random(43) < 0.3)[M // 12] & (N > 27),
    "scattered elements": lambda rng: rng.random((64, 512)) < 0.1,
}


@pytest.mark.parametrize("pattern", UNUSED)
def test_unused_elements_do_not_spread_leakage_that_is_66_db_over_the_echo(pattern):
    def spoil(rng, samples, symbols):
        return samples, symbols * ~UNUSED[pattern](rng)

    _, over_bound, over_own = trials(CONFIG, spoil, others=[LEAKAGE])
    assert_good(over_bound, over_own, 2.4)  # the taper costs 1.5, and the lost elements up to 1.3


def test_leakage_is_a_phase_reference_even_with_half_of_the_band_lent():
    def spoil(rng, samples, symbols):
        is_own = rng.permutation(43)[M // 12] < 22
        return samples * np.exp(1j * PHASES["offset"](rng)), symbols * is_own

    _, over_bound, over_own = trials(CONFIG, spoil, others=[LEAKAGE])
    assert_good(over_bound, over_own, 3)


@pytest.mark.parametrize("subcarriers", [(256,), (200, 358), (3, 100, 101, 102, 500), (77.4,)])
@pytest.mark.parametrize("symbols_hit", [np.s_[:], np.s_[20:31]], ids=["steady", "burst"])
def test_tones_50_db_over_the_noise_are_left_out(subcarriers, symbols_hit):
    def spoil(rng, samples, symbols):
        for place in subcarriers:
            spill = np.fft.fft(np.exp(2j * np.pi * place * M[0] / 512)) / 512
            phases = rng.random((4, 1, 1)) + rng.random() * N
            samples[:, symbols_hit] += (316 * np.exp(2j * np.pi * phases) * spill)[:, symbols_hit]
        return samples, symbols

    estimator, over_bound, over_own = trials(CONFIG, spoil)
    is_between = subcarriers[0] % 1 > 0  # it then spills over the whole band
    assert_good(over_bound, over_own, 3 if is_between else 1.3)
    health = estimator.health()
    assert health.counts == {Impairment.INTERFERENCE: 100}
    assert health.excised_subcarriers == len(subcarriers) or is_between


PHASES = {
    "offset": lambda rng: 2 * np.pi * 2e3 * CONFIG.symbol_period_s * N,
    "walk": lambda rng: 0.03 * rng.standard_normal((64, 1)).cumsum(0),
    "step": lambda rng: 1.0 * (rng.integers(63) < N),
    "a new phase in each symbol": lambda rng: rng.uniform(0, 2 * np.pi, (64, 1)),
}


@pytest.mark.parametrize("phase", PHASES)
def test_the_leakage_undoes_the_oscillators_phase(phase):
    def spoil(rng, samples, symbols):
        return samples * np.exp(1j * PHASES[phase](rng)), symbols

    estimator, over_bound, over_own = trials(CONFIG, spoil, others=[LEAKAGE._replace(snr_db=36)])
    assert_good(over_bound, over_own, 1.9)
    expected = Impairment.FREQUENCY_OFFSET if phase == "offset" else Impairment.PHASE_NOISE
    assert estimator.health().counts[expected] > 85


@pytest.mark.parametrize("offset_hz", [-400.0, 2000.0])
@pytest.mark.parametrize("has_leakage", [True, False])
def test_a_tracker_measures_a_frequency_offset_and_removes_it(offset_hz, has_leakage, said):
    def spoil(samples, symbols, time_s):
        return samples * np.exp(2j * np.pi * offset_hz * CONFIG.symbol_period_s * N), symbols

    run = drive(CONFIG, spoil, others=[LEAKAGE] * has_leakage)
    errors, _ = run.errors(after_s=1.0)
    assert len(errors) == 10
    assert abs(errors[:, 2]).max() < 0.2  # the offset alone is 1 or 5 m/s
    assert run.tracker.health().frequency_offset_hz == pytest.approx(offset_hz, abs=40)
    assert take_names(said) == ["frequency_offset"] * (not has_leakage)


def test_a_drift_of_the_sample_clock_is_taken_off_the_ranges():
    def spoil(samples, symbols, time_s):
        return samples * np.exp(-2j * np.pi * 1e6 * M * 2e-9 * time_s), symbols

    run = drive(CONFIG, spoil, seconds=4.0, others=[LEAKAGE])
    errors, _ = run.errors(after_s=1.0)
    assert len(errors) == 30
    assert abs(errors[:, 1]).max() < 0.01
    health = run.tracker.health()
    assert health.active == (Impairment.TIMING_DRIFT,)
    assert health.range_drift_m == pytest.approx(physics.C / 2 * 2e-9 * 3.9, abs=0.01)


@pytest.mark.parametrize("comb", [2, 4, 6])
@pytest.mark.parametrize("is_staggered", [False, True])
def test_a_gate_chooses_among_a_combs_aliases(comb, is_staggered):
    def spoil(rng, samples, symbols):
        return samples, symbols * ((M - is_staggered * N) % comb == 0)

    estimator, over_bound, over_own = trials(CONFIG, spoil, snr_db=-5.0)
    assert_good(over_bound, over_own, 1.3 * comb**0.5)
    assert estimator.health().counts == {}


def test_with_no_gate_a_plain_comb_is_ambiguous_and_a_staggered_one_is_not(said):
    point, estimator = physics.Point(0.3, 90.0, -10.0, 0.0), Estimator(CONFIG)
    samples, symbols = physics.frame(np.random.default_rng(0), CONFIG, [point], 0.3)
    found = estimator.estimate(samples, symbols * ((M - N) % 4 == 0), 0.3)
    assert (found.range_m, found.range_std_m) == pytest.approx((90, 0), abs=0.01)
    assert not said
    found = estimator.estimate(samples, symbols * (M % 4 == 0), 0.3)
    assert found.range_std_m == pytest.approx(90 - found.range_m, abs=0.1)
    assert take_names(said) == ["ambiguous_range"]


@pytest.mark.parametrize("fields", [{}, {"n_rx": 4, "combiner": "identity"}])
@pytest.mark.parametrize("spacing", [0.7, 1.0, 2.0])
def test_of_the_grating_lobes_the_one_at_the_look_angle_is_taken(fields, spacing):
    config = Config(n_symbols=16, element_spacing_wavelengths=spacing, **fields)
    rng, estimator = np.random.default_rng(0), Estimator(config)
    for _ in range(40):
        point, look_rad = physics.random_point(rng, config, 0.0, off_beam=0.005)
        found = estimator.estimate(*physics.frame(rng, config, [point], look_rad), look_rad)
        assert abs(found.angle_rad - point.angle_rad) < 4 * found.angle_std_rad < 0.02


@pytest.mark.parametrize("chain", range(4))
@pytest.mark.parametrize("gain", [0.0, 0.05])
@pytest.mark.parametrize("fields", [{}, {"n_rx": 4, "combiner": "identity"}])
def test_the_others_carry_on_without_a_dead_chain(chain, gain, fields, said):
    config = Config(n_symbols=16, **fields)
    rng, estimator = np.random.default_rng(0), Estimator(config)

    def sense(gain):
        point, look_rad = physics.random_point(rng, config, 10.0, off_beam=0.03)
        symbols = physics.qam(rng, config)
        echo = physics.echo(config, point, look_rad, symbols)
        echo[chain] *= gain
        found = estimator.estimate(echo + physics.noise(rng, config), symbols, look_rad)
        return (found.angle_rad - point.angle_rad) / found.angle_std_rad

    assert np.abs([sense(gain) for _ in range(40)]).max() < 5
    assert estimator.health().dead_chain == chain
    assert take_names(said) == [f"dead_chain (chain {chain})"]
    assert np.abs([sense(1.0) for _ in range(20)]).max() < 5
    assert estimator.health().active == ()


def three_bits(config, look_rad):
    phases = np.angle(physics.combiner(config, look_rad))
    return np.exp(0.25j * np.pi * np.round(phases / (0.25 * np.pi))) / 8


def codebook(config, look_rad):
    return physics.combiner(config, np.arcsin(np.round(np.sin(look_rad) * 32) / 32))


def sub_arrays(config, look_rad):
    return physics.antennas(config, look_rad)[:, None] * np.repeat(np.eye(4), 16, axis=0) / 4


OVERLAPPING = np.exp(2j * np.pi * np.outer(np.arange(64), [-0.9, -0.3, 0.3, 0.9]) / 64) / 8


@pytest.mark.parametrize(
    ("fields", "applied", "is_told"),
    [
        ({"combiner": "subarray"}, sub_arrays, False),
        ({"combiner_matrix": np.repeat(np.eye(4), 16, axis=0) / 4}, sub_arrays, False),
        ({"combiner_matrix": OVERLAPPING}, physics.combiner, False),
        ({}, three_bits, True),
        ({}, codebook, True),
    ],
    ids=["sub-arrays", "sub-arrays as a matrix", "overlapping beams", "3 bits", "codebook"],
)
def test_real_beam_formers_reach_their_own_bound(fields, applied, is_told):
    """The noise enters at the antennas, so weights that are not orthogonal colour it."""
    config = Config(n_symbols=8, n_subcarriers=128, **fields)
    antennas = replace(config, n_rx=64, n_rf=1, combiner="slepian", combiner_matrix=None)
    rng, estimator, ratios = np.random.default_rng(0), Estimator(config), []
    for _ in range(400):
        point, look_rad = physics.random_point(rng, config, 0.0)
        weights, symbols = applied(config, look_rad), physics.qam(rng, config)
        a, nearby = (physics.antennas(config, point.angle_rad + step) for step in (0, 1e-7))
        wave = physics.echo(antennas, point, point.angle_rad, symbols)[0] / 8
        noise = np.stack([physics.noise(rng, antennas)[0] for _ in a])
        samples = np.tensordot(weights.conj().T, a[:, None, None] * wave + noise, 1).astype("c8")
        found = estimator.estimate(samples, symbols, look_rad, weights=weights if is_told else None)
        basis = np.linalg.qr(weights).Q.conj().T
        seen, slope = basis @ a, basis @ (nearby - a) / 1e-7
        slope -= seen * np.vdot(seen, slope) / np.vdot(seen, seen)
        bound = (2 * np.vdot(wave, wave).real * np.vdot(slope, slope).real) ** -0.5
        ratios.append((found.angle_rad - point.angle_rad) / np.array([bound, found.angle_std_rad]))
    print(rms(ratios).round(2))
    assert rms(ratios) == pytest.approx([1, 1], abs=0.15)


def test_applied_weights_hold_for_one_frame_and_bad_ones_spoil_no_other():
    estimator, weights = Estimator(CONFIG), codebook(CONFIG, 0.31)
    frame = (*physics.frame(np.random.default_rng(0), CONFIG, [passing(0.0)], -0.26), -0.26)
    usual = estimator.estimate(*frame)
    assert estimator.estimate(*frame, weights=weights) != usual
    assert estimator.estimate(*frame) == usual
    for bad in (0 * weights, np.nan * weights):
        assert estimator.estimate(*frame, weights=bad).fault == Fault.NOT_FINITE
        assert estimator.estimate(*frame) == usual
    with pytest.raises(ValueError, match=r"\[n_rx, n_rf\] = \(64, 4\), got \(4, 64\)"):
        estimator.estimate(*frame, weights=weights.T)


@pytest.mark.parametrize("order", [16, 256])
@pytest.mark.parametrize("snr_db", [20.0, 40.0])
def test_strong_qam_keeps_its_snr_and_its_deviations(order, snr_db):
    _, over_bound, over_own = trials(CONFIG, lambda rng, *frame: frame, snr_db, order=order)
    assert_good(over_bound, over_own, 2.5)  # dividing by 256-QAM costs 1.85
    point = physics.Point(0.3, 40.0, 25.0, snr_db)
    frame = physics.frame(np.random.default_rng(0), CONFIG, [point], 0.3, order)
    assert Estimator(CONFIG).estimate(*frame, 0.3).snr_db == pytest.approx(snr_db, abs=1)


def test_all_at_once():
    rng = np.random.default_rng(1)

    def spoil(samples, symbols, time_s):
        samples = samples * np.exp(1j * (PHASES["offset"](rng) + PHASES["walk"](rng)))
        samples[:, :, [200, 358]] += 316 * np.exp(2j * np.pi * rng.random((4, 1, 2)))
        return samples, symbols * ~(UNUSED["dc"](rng) | UNUSED["another user's blocks"](rng))

    run = drive(CONFIG, spoil, lambda time_s: passing(time_s, -15.0), others=[LEAKAGE])
    errors, deviations = run.errors()
    assert len(errors) == len(run.results) <= 30
    assert (abs(errors) < 4 * deviations).all()
    assert (abs(errors) < [3e-3, 0.05, 2]).all()
