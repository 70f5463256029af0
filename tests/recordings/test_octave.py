"""Files that Octave's `save` wrote (octave/make.m), and the axes that it and MATLAB drop."""

from pathlib import Path

import numpy as np
import pytest

from rt_tracker.recordings import open_recording
from tests.recordings.scenes import (
    assert_same,
    drive,
    read,
    save_matlab5,
    save_matlab73,
    save_npz,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BY_OCTAVE = Path(__file__).parent / "octave"
FRAME, CHAIN, SYMBOL, SUBCARRIER = np.ogrid[:3, :2, :2, :4]
SAMPLES = 1000 * FRAME + 100 * CHAIN + 10 * SYMBOL + SUBCARRIER - 1j * (1 + SUBCARRIER)


@pytest.mark.parametrize("name", ["text", "binary", "float-binary", "zip", "hdf5", "v6", "v7"])
def test_each_format_gives_the_same_recording(name):
    with open_recording(BY_OCTAVE / name) as recording:
        frames, config = list(recording), recording.config
    assert np.array_equal([frame.samples for frame in frames], SAMPLES)
    assert np.array_equal(frames[2].symbols, [[1, 1j, -1, 0], [1j, 1, 0, 0]])
    assert [frame.slot.time_s for frame in frames] == pytest.approx([0, 0.1, 0.2])
    assert [frame.slot.user_id for frame in frames] == [7, 7, 2**53 + 1]
    assert [frame.slot.is_search for frame in frames] == [False, True, False]
    assert (config.combiner, config.n_rx) == ("identity", 2)
    assert (config.carrier_hz, config.subcarrier_spacing_hz) == (28e9, 120e3)


def test_text_from_windows(tmp_path):
    (tmp_path / "a").write_bytes((BY_OCTAVE / "text").read_bytes().replace(b"\n", b"\r\n"))
    assert_same(read(tmp_path / "a"), read(BY_OCTAVE / "text"))


def test_version_4_holds_two_axes_and_ascii_too_little():
    assert_same(read(BY_OCTAVE / "v4", axes="frame,subcarrier"), {"samples": SAMPLES[:, :1, :1]})
    with pytest.raises(ValueError, match="-ascii drops"):
        open_recording(BY_OCTAVE / "ascii")


@pytest.mark.parametrize("save", [save_matlab5, save_matlab73])
@pytest.mark.parametrize(("n_chains", "n_symbols"), [(4, 1), (1, 1)])
def test_trailing_axes_of_length_one_are_put_back(tmp_path, save, n_chains, n_symbols):
    samples = drive()["samples"][:, :n_chains, :n_symbols]
    path = save(tmp_path / "a", {"rx": samples.transpose(0, 3, 1, 2).squeeze()})
    found = read(path, axes="frame,subcarrier,chain,symbol", one_way=False)
    assert_same(found, {"samples": samples})


def test_a_missing_axis_that_could_be_either_end_is_questioned(tmp_path):
    frame, axes = drive()["samples"][0].transpose(2, 0, 1), "frame,subcarrier,chain,symbol"
    assert read(save_npz(tmp_path / "a", {"rx": frame}), axes=axes)["samples"].shape[0] == 1
    with pytest.warns(UserWarning, match="it may be subcarrier,chain,symbol"):
        read(save_matlab5(tmp_path / "a", {"rx": frame}), axes=axes, one_way=False)
