import warnings

import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker.recordings import open_recording
from rt_tracker.recordings.foreign import warn_of_likely_misreading
from tests.recordings.scenes import assert_same, drive, echo, noise, read, record, save_npz

ARRAYS = drive()
SAMPLES, SYMBOLS = ARRAYS["samples"], ARRAYS["symbols"]


def swapped(values):
    return values.imag + 1j * values.real


def fft_order(values):
    return np.fft.ifftshift(values, axes=-1)


CASES = {
    "conjugated convention": (SAMPLES.conj(), SYMBOLS.conj(), {"conjugate": True}),
    "conjugating receiver": (SAMPLES.conj(), SYMBOLS, {"conjugate": True}),
    "swapped in the file": (swapped(SAMPLES), swapped(SYMBOLS), {"swap_iq": True}),
    "swapped cables": (swapped(SAMPLES), SYMBOLS, {"swap_iq": True, "mirror_symbols": False}),
    "fft order": (fft_order(SAMPLES), fft_order(SYMBOLS), {"subcarrier_order": "fft"}),
    "reversed chains": (SAMPLES[:, ::-1], SYMBOLS, {"chain_order": "reversed"}),
    "shuffled chains": (SAMPLES[:, [1, 2, 0, 3]], SYMBOLS, {"chain_order": [2, 0, 1, 3]}),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("save", [save_npz, record])
def test_an_option_restores_the_clean_frames(tmp_path, case, save):
    samples, symbols, options = CASES[case]
    path = save(tmp_path / "a.sigmf", ARRAYS | {"samples": samples, "symbols": symbols})
    assert_same(read(path, **options), ARRAYS, atol=0)


def test_fft_order_with_an_odd_number_of_subcarriers(tmp_path):
    bins = np.fft.fftfreq(7, 1 / 7) + 1j
    path = save_npz(tmp_path / "a", {"samples": np.broadcast_to(bins, (2, 1, 7))})
    assert read(path, subcarrier_order="fft")["samples"][0, 0, 0].real.tolist() == [
        -3,
        -2,
        -1,
        0,
        1,
        2,
        3,
    ]


def test_some_antennas_of_a_large_digital_array(tmp_path):
    path = save_npz(tmp_path / "a", {"samples": np.tile(SAMPLES, (1, 8, 1, 1)), "n_rx": 32})
    assert_same(read(path, chain_order="8-11"), {"samples": SAMPLES})
    assert open_recording(path, chain_order="8-11").config.combiner == "identity"


def test_blank_subcarriers_are_unused_but_a_bad_frame_stays_bad(tmp_path):
    samples = SAMPLES.copy()
    samples[..., 0], samples[..., 16], samples[..., 30:] = np.nan, 0, 1e6
    samples[1], samples[2, 3, 4, 5], samples[3] = np.nan, np.nan, 0
    symbols = read(save_npz(tmp_path / "a", {"samples": samples}), unused_subcarriers="30-31")[
        "symbols"
    ]
    assert np.flatnonzero(~symbols[0].any(axis=0)).tolist() == [0, 16, 30, 31]
    assert symbols[1, :, :30].all() and symbols[2, 4, 5] == 1


def doubts(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_likely_misreading(open_recording(path, **options))
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("case", "advice"),
    [
        ("conjugated convention", "if it should be at 41.6 m try --conjugate"),
        ("conjugating receiver", "only when conjugated"),
        ("fft order", "try --subcarrier-order fft"),
    ],
)
def test_the_data_suggest_the_missing_option(tmp_path, case, advice):
    samples, symbols, options = CASES[case]
    path = save_npz(tmp_path / "a", {"samples": samples, "symbols": symbols, "look_angle_rad": 0.3})
    assert advice in doubts(path)
    assert not doubts(path, **options)


def test_clean_files_and_noise_raise_no_doubt(tmp_path):
    assert not doubts(save_npz(tmp_path / "a", ARRAYS))
    hiss = noise(np.random.default_rng(1), SAMPLES.shape)
    assert not doubts(save_npz(tmp_path / "a", ARRAYS | {"samples": hiss}))


def test_the_real_radar_raises_no_doubt(data_dir):
    assert not doubts(data_dir / "radar" / "two_movers.npz")


def test_a_bare_array_is_asked_about_its_axes_and_antennas(tmp_path):
    said = doubts(save_npz(tmp_path / "a", {"samples": SAMPLES.mT}))
    assert "32 symbols of only 8 subcarriers" in said and "--combiner identity" in said


def test_a_one_way_links_timing_is_noticed_and_realigned(tmp_path):
    config = Config(n_symbols=1, n_subcarriers=64, n_rx=4, combiner="identity")

    def packets(*ranges_m):
        samples = [echo(config, range_m, 0, 0.2, 0) for range_m in ranges_m]
        return save_npz(tmp_path / "a", {"samples": samples, "combiner": "identity"})

    with pytest.warns(UserWarning, match="one-way link"):
        found = read(packets(-7, 9, 1))["samples"]
    assert np.abs(np.fft.ifft(found, 640)).argmax(axis=-1).ravel() == pytest.approx(
        [216] * 12, abs=1
    )
    assert not doubts(packets(3, 9, 15))
