"""Every file that a release stored opens whole, with the values that were put in."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from rt_tracker import Calibration, Config
from rt_tracker.recordings import open_recording

from .release import ALIGNMENTS, CALIBRATION, RECORDINGS, SETTINGS, SLOTS, TRUTHS, arrays

RELEASES = sorted(Path(__file__).parent.glob("v*"))

pytestmark = [
    pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name),
    pytest.mark.filterwarnings("error"),
]


def assert_stored_config(config):
    assert {name: getattr(config, name) for name in SETTINGS} == SETTINGS
    assert config.calibration == Calibration(**CALIBRATION)


def test_config_and_calibration(release):
    assert_stored_config(Config.load(release / "config.toml"))
    assert Calibration.load(release / "calibration.toml") == Calibration(**CALIBRATION)


@pytest.mark.parametrize("name", ["defaults.toml", "nr_fr2.toml"])
def test_presets_keep_their_stored_values(release, name):
    stored = tomllib.loads((release / name).read_text())
    del stored["format_version"]
    config = Config.load(release / name)
    assert {key: getattr(config, key) for key in stored} == stored


@pytest.mark.parametrize("name", RECORDINGS)
def test_recordings(release, name):
    tolerance = 0 if RECORDINGS[name] == "cf32_le" else 2**-15
    with open_recording(release / name) as recording:
        assert_stored_config(recording.config)
        frames = list(recording)
    assert len(frames) == len(SLOTS)
    for index, frame in enumerate(frames):
        slot, (samples, symbols) = SLOTS[index], arrays(index)
        if name.endswith(".npz"):  # an array file does not say who shared a slot
            slot = slot._replace(served_user_ids=(), served_angles_rad=())
        assert frame.slot == slot
        np.testing.assert_allclose(frame.samples, samples, rtol=1e-6, atol=tolerance)
        np.testing.assert_allclose(frame.symbols, symbols, rtol=1e-6, atol=tolerance)
        assert frame.alignment == ALIGNMENTS[index]
        assert not frame.clipped
        assert (frame.truth is None) == (TRUTHS[index] is None)
        if frame.truth:
            np.testing.assert_allclose(frame.truth[:3], TRUTHS[index][:3], rtol=1e-14)
