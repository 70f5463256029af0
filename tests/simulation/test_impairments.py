"""Each impairment against what theory says it does to a frame, with no estimator involved."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erf

from rt_tracker import Config, Slot, receive_weights
from rt_tracker.simulation import Impairments, Scene, Simulator
from tests.simulation.test_channel import QUIET, REFERENCE, SMALL, power_db, radial

SLOT = Slot(0, 0.5, 0.305)


def radio(config=SMALL, scene=QUIET, **faults):
    return Simulator(config, {0: radial(0.3, 30)}, replace(scene, impairments=faults))


def against_sound(config=SMALL, slot=SLOT, **faults):
    """The samples with and without the faults. The noise and the data are the same."""
    return radio(config, **faults).exchange(slot)[0], radio(config).exchange(slot)[0]


def interference_db(samples, sound):
    """What is left of each symbol once its common gain is taken out."""
    common = (samples * sound.conj()).sum((0, 2)) / (abs(sound) ** 2).sum((0, 2))
    return power_db(samples - common[:, None] * sound) - power_db(sound), common


@pytest.mark.parametrize("staggered", [False, True])
def test_unused_elements_hold_noise_alone(staggered):
    faults = {"comb": 3, "staggered": staggered, "unused_subcarriers": [6], "unused_symbols": [2]}
    samples, symbols = radio(**faults).exchange(SLOT)
    used = np.zeros((12, 50), bool)
    for n in range(12):
        used[n, n % 3 * staggered :: 3] = True
    used[2] = used[:, 6] = False
    assert np.array_equal(symbols != 0, used)
    assert np.mean(abs(samples[:, ~used]) ** 2) == pytest.approx(1, abs=0.1)


def test_lent_blocks_carry_data_that_we_are_not_told_and_move_each_frame():
    lending = radio(REFERENCE, lent_share=0.3)
    (samples, _), *later = (lending.exchange(SLOT) for _ in range(20))
    assert np.array_equal(samples, radio(REFERENCE).exchange(SLOT)[0])
    blocks = np.array([each[1][:, :504] == 0 for each in later]).reshape(19, 64, 42, 12)
    assert np.array_equal(blocks.any((1, 3)), blocks.all((1, 3)))
    assert blocks.mean() == pytest.approx(0.3, abs=0.05)
    assert not np.array_equal(blocks[0], blocks[1])


@pytest.mark.parametrize("subcarrier", [25, 10, 10.37])
def test_a_tone_follows_dirichlets_kernel_and_turns_at_its_own_frequency(subcarrier):
    scene = Scene(impairments={"tones": [(subcarrier, 90, 1)]})
    samples, _ = Simulator(SMALL, {}, scene).exchange(SLOT)
    away = np.arange(50) - subcarrier
    expected = 10**4.5 * abs(np.sinc(away) / np.sinc(away / 50))
    np.testing.assert_allclose(abs(samples), np.broadcast_to(expected, samples.shape), atol=5)
    peak = samples[..., round(subcarrier)]
    turn = np.exp(2j * np.pi * (subcarrier - 25) * 1e6 * SMALL.symbol_period_s)
    np.testing.assert_allclose(peak[:, 1:] / peak[:, :-1], turn, atol=1e-3)


def test_a_tone_is_there_in_its_share_of_the_frames():
    fitful = Simulator(SMALL, {}, Scene(impairments={"tones": [(7, 40, 0.25)]}))
    there = [power_db(fitful.exchange(SLOT)[0]) > 20 for _ in range(400)]
    assert np.mean(there) == pytest.approx(0.25, abs=0.06)


def test_a_frequency_offset_turns_the_symbols_and_leaks_between_subcarriers():
    left_db, common = interference_db(*against_sound(REFERENCE, frequency_offset_hz=2e3))
    step_rad = 2 * math.pi * 2e3 * REFERENCE.symbol_period_s
    np.testing.assert_allclose(np.angle(common[1:] / common[:-1]), step_rad, atol=1e-3)
    assert left_db == pytest.approx(10 * math.log10((math.pi * 2e3 / 1e6) ** 2 / 3), abs=0.2)


def test_a_phase_walk_is_a_wiener_process():
    config = Config(n_symbols=2048, n_subcarriers=64)
    left_db, common = interference_db(*against_sound(config, phase_walk_rad=0.03))
    window = 0.03**2 * 1e-6 / config.symbol_period_s  # the variance gained within one FFT window
    assert left_db == pytest.approx(10 * math.log10(window / 6), abs=0.4)
    steps_rad = np.angle(common[1:] / common[:-1])
    assert steps_rad.var() == pytest.approx(0.03**2 - window / 3, rel=0.1)


def test_a_phase_step_comes_once_in_a_frame():
    _, common = interference_db(*against_sound(phase_step_rad=0.7))
    steps_rad = np.sort(np.angle(common[1:] / common[:-1]))
    np.testing.assert_allclose(steps_rad, [0] * 10 + [0.7], atol=1e-4)


def test_timing_drift_adds_a_delay_that_grows():
    ratio = np.divide(*against_sound(timing_drift_ppm=0.01))
    delay_s = -np.angle(ratio[..., 1:] / ratio[..., :-1]).mean() / (2 * math.pi * 1e6)
    assert delay_s == pytest.approx(0.01e-6 * SLOT.time_s, rel=1e-3)


def test_a_loss_ahead_of_the_amplifier_leaves_the_noise():
    samples, sound = against_sound(REFERENCE, chain_losses_db=[200, 20, 0, 0])
    assert np.mean(abs(samples[0]) ** 2) == pytest.approx(1, abs=0.03)
    assert power_db(samples[1:2]) - power_db(sound[1:2]) == pytest.approx(-20, abs=0.01)


def test_chains_are_scaled_and_then_reordered():
    samples, sound = against_sound(chain_gains=[-1, 1j, 0, 1], chain_order=[1, 0, 2, 3])
    assert np.array_equal(samples, [1j * sound[1], -sound[0], 0 * sound[2], sound[3]])


@pytest.mark.parametrize("fft_size", [None, 1024])
def test_clipping_shrinks_the_signal_as_bussgang_says(fft_size):
    scene = Scene(leakage_db=45)
    clipped, sound = (
        Simulator(REFERENCE, {}, replace(scene, impairments=faults)).exchange(SLOT)[0]
        for faults in ({"full_scale_db": 48, "fft_size": fft_size}, {})
    )
    powers = np.mean(abs(sound) ** 2, (1, 2))
    gains = np.mean(clipped * sound.conj(), (1, 2)) / powers
    np.testing.assert_allclose(gains, erf(np.sqrt(10**4.8 / powers / 2)), atol=0.01)
    if fft_size is None:
        wave = np.fft.ifft(np.fft.ifftshift(clipped, -1), norm="ortho")
        assert abs(wave.real).max() == pytest.approx(10**2.4 / math.sqrt(2), rel=1e-4)


def test_a_wrong_spacing_moves_the_echo_in_sine():
    config = replace(SMALL, n_tx=1, n_rx=4, combiner="identity")
    samples, _ = radio(config, element_spacing_wavelengths=0.6).exchange(SLOT)
    step_rad = np.angle(np.vdot(samples[:-1], samples[1:]))
    assert step_rad == pytest.approx(2 * math.pi * 0.6 * math.sin(0.3), abs=1e-3)


def test_phase_shifters_have_one_magnitude_and_few_phases():
    shifters = radio(phase_bits=3)
    applied, asked = shifters.applied_weights(SLOT), receive_weights(SMALL, SLOT.look_angle_rad)
    np.testing.assert_allclose((8 * applied) ** 8, 1, atol=1e-9)
    assert abs(np.angle(applied / asked)).max() <= math.pi / 8 + 1e-9
    chains = shifters.exchange(SLOT)[0][:, 0, 0]
    expected = applied.conj().T @ np.exp(1j * np.pi * np.arange(64) * math.sin(0.3))
    np.testing.assert_allclose(chains / chains[0], expected / expected[0], atol=1e-3)


def test_a_codebook_steers_both_arrays_to_its_nearest_beam():
    nearest = SLOT._replace(look_angle_rad=math.asin(19 / 64))  # sin 0.305 is 19.2 / 64
    samples = radio(codebook_beams=64).exchange(SLOT)[0]
    assert np.array_equal(samples, radio().exchange(nearest)[0])


def swapped(values):
    return values.imag + 1j * values.real


@pytest.mark.parametrize(
    ("mistake", "spoil"),
    [
        ("fft_order", lambda y, x: (np.roll(y, 25, -1), np.roll(x, 25, -1))),
        ("fft_order_samples", lambda y, x: (np.roll(y, 25, -1), x)),
        ("swapped_iq", lambda y, x: (swapped(y), swapped(x))),
        ("swapped_iq_samples", lambda y, x: (swapped(y), x)),
        ("swapped_iq_converter", lambda y, x: (swapped(y[..., -np.arange(50)]), x)),
        ("shifted_symbols", lambda y, x: (y, np.roll(x, 1, 0))),
    ],
)
def test_the_drivers_mistakes(mistake, spoil):
    frame, sound = radio(mistake=mistake).exchange(SLOT), radio().exchange(SLOT)
    for got, expected in zip(frame, spoil(*sound), strict=True):
        assert got.dtype == np.complex64
        np.testing.assert_allclose(got, expected, atol=1e-5 * abs(expected).max())


def test_stale_symbols_are_those_of_the_frame_before():
    stale = radio(mistake="stale_symbols")
    first, second = stale.exchange(SLOT)[1], stale.exchange(SLOT)[1]
    assert np.array_equal(second, radio().exchange(SLOT)[1])
    assert not np.array_equal(first, second)


def test_everything_at_once_is_still_a_frame():
    samples, symbols = radio(
        comb=2,
        lent_share=0.2,
        tones=[(3.5, 30, 1)],
        frequency_offset_hz=500,
        phase_walk_rad=0.01,
        timing_drift_ppm=0.01,
        chain_losses_db=[0, 3, 0, 0],
        chain_gains=[1, -1, 1, 1],
        full_scale_db=90,
        fft_size=64,
        phase_bits=2,
    ).exchange(SLOT)
    assert (samples.dtype, samples.shape, symbols.dtype) == ("c8", (4, 12, 50), "c8")
    assert np.isfinite(samples).all()


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"combs": 2}, "comb"),
        ({"tones": [(1, 2)]}, "subcarrier, level_db, share"),
        ({"tones": [(50, 30, 1)]}, "subcarrier must be from 0 to 49"),
        ({"unused_subcarriers": 25}, "must be a list"),
        ({"chain_order": [0, 0, 1, 2]}, "each chain once"),
        ({"chain_gains": [1, -1]}, "2 chains, but n_rf is 4"),
        ({"fft_size": 32}, "at least n_subcarriers"),
        ({"mistake": "upside_down"}, "mistake must be"),
    ],
)
def test_bad_impairments_are_named(faults, message):
    with pytest.raises(ValueError, match=message):
        radio(**faults)


def test_a_scene_takes_impairments_or_their_fields():
    assert Scene(impairments={"comb": 2}) == Scene(impairments=Impairments(comb=2)) != Scene()
