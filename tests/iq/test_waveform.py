import numpy as np
import pytest

from rt_tracker import Config
from rt_tracker.iq import FrontEnd, Waveform

from .air import Air


def test_the_table_implies_the_frame(tmp_path):
    config = Config.load(Air(fft_size=512).save(tmp_path))
    assert (config.n_symbols, config.n_subcarriers) == (28, 204)
    assert config.symbol_period_s == pytest.approx((512 + 36) / 61.44e6, rel=1e-12)


def test_a_stated_period_is_kept_if_it_fits(tmp_path):
    path = Air().save(tmp_path, symbol_period_s=125e-6 / 14)
    assert Config.load(path).symbol_period_s == 125e-6 / 14
    FrontEnd(Config.load(path), Waveform.load(path))


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        ({"fft_sise": 256}, {}, "did you mean 'fft_size'"),
        ({"fft_size": 128}, {}, "204 subcarriers, but fft_size is 128"),
        ({"prefix_samples": "lte"}, {}, "prefix_samples must be"),
        ({"prefix_samples": [18, 1.5]}, {}, "prefix_samples must be a whole"),
        ({"prefix_samples": []}, {}, "prefix_samples must be"),
        ({"frame_period_samples": 7000}, {}, "must hold a frame of 7688"),
        ({"start_sample": -1}, {}, "start_sample must be"),
        ({"start_sample": "auto"}, {}, "start_sample must be 'leakage'"),
        ({"symbols": "radio.toml"}, {}, "not a .npy file"),
        ({"symbols": "pickled.npy"}, {}, "not a .npy file of numbers"),
        ({}, {"subcarrier_spacing_hz": 100e3}, "15 kHz times a power of two"),
        ({}, {"n_symbols": 14}, "against n_symbols = 14"),
        ({}, {"symbol_period_s": 1 / 120e3}, "symbol_period_s is"),
    ],
)
def test_a_wrong_table_is_named(tmp_path, table, settings, words):
    np.save(tmp_path / "pickled.npy", np.array([{}, {}]), allow_pickle=True)
    path = Air().save(tmp_path, table, **settings)
    with pytest.raises(ValueError, match=words):
        FrontEnd(Config.load(path), Waveform.load(path))
