import numpy as np
import pytest

from rt_tracker.iq._diagnosis import Diagnostician

from .air import Air, as_int16

AIR = Air()


def diagnose(samples, air=AIR, sample_type="cf32"):
    return Diagnostician(air.config(), air.waveform()).diagnose(samples.tobytes(), sample_type, 0)


def test_right_settings_have_nothing_to_explain():
    assert diagnose(AIR.stream(2)) is None
    assert diagnose(AIR.stream(2), Air(table={"start_sample": 1000})) is None


@pytest.mark.parametrize(
    ("make", "sample_type", "words"),
    [
        (lambda: Air(n_chains=2).stream(2), "cf32", "2 chains of cf32, but n_rf is 4"),
        (lambda: Air(n_chains=8).stream(2), "cf32", "8 chains of cf32, but n_rf is 4"),
        (lambda: as_int16(AIR.stream(2)), "cf32", "sample_type = 'cs16'"),
        (lambda: as_int16(AIR.stream(2), 2), "cf32", "sample_type = 'cs16'"),
        (lambda: as_int16(AIR.stream(2), 1).astype(np.int8), "cf32", "sample_type = 'cs8'"),
        (lambda: AIR.stream(2).astype(complex), "cf32", "sample_type = 'cf64'"),
        (lambda: AIR.stream(2), "cs16", "sample_type = 'cf32'"),
        (lambda: as_int16(Air(n_chains=3).stream(2)), "cf32", "3 chains of cs16"),
        (lambda: AIR.stream(2).conj(), "cf32", "conjugate = true"),
    ],
)
def test_another_reading_is_named_for_certain(make, sample_type, words):
    message, is_certain = diagnose(make(), sample_type=sample_type)
    assert words in message
    assert is_certain


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: 0 * AIR.stream(2), "every sample is zero"),
        (lambda: AIR.stream(1)[:3000], "only 3000 samples"),
        (lambda: Air(leakage_db=None, echoes=[]).stream(2), "look like noise"),
        (lambda: Air(prefixes=32).stream(2), "a prefix of 32"),
        (lambda: Air(prefixes=19).stream(2), "a prefix of 19"),
        (lambda: Air(fft_size=512, n_subcarriers=400).stream(2), "an FFT of 512"),
        (lambda: Air(n_subcarriers=180).stream(2), "do not match the symbols"),
        (lambda: Air(offset_hz=360e3).stream(2), "share a reference clock"),
    ],
)
def test_other_causes_are_described(make, words):
    assert words in diagnose(make()).message


def test_a_wrong_start_is_named():
    assert "at 1000.0" in diagnose(AIR.stream(2), Air(table={"start_sample": 0})).message


def test_other_symbols_between_long_pauses_are_not_taken_for_a_wrong_prefix():
    air, other = Air(period=153_600), Air(period=153_600)
    other.symbols = other.symbols[:, :, ::-1]
    assert "do not match the symbols" in diagnose(other.stream(2), air).message
