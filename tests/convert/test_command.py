import numpy as np
import pytest
import sigmf

from rt_tracker.convert._command import main
from rt_tracker.recordings import open_recording
from tests.recordings.scenes import WRITERS, assert_same, drive, read, record, save_npz

ARRAYS = drive()


def convert(*arguments):
    return main([str(argument) for argument in arguments])


@pytest.mark.parametrize("save", WRITERS)
def test_a_foreign_file_becomes_valid_sigmf_that_needs_no_options(tmp_path, save):
    foreign = {"samples": ARRAYS["samples"].conj().mT, "symbols": ARRAYS["symbols"].conj().mT}
    path, target = save(tmp_path / "a", ARRAYS | foreign), tmp_path / "b.sigmf"
    axes = "frame,chain,subcarrier,symbol"
    assert convert(path, "--conjugate", target, "--axes", axes, "--carrier-hz", 28e9) == 0
    sigmf.fromfile(target).validate()
    assert_same(read(target), ARRAYS)
    assert open_recording(target).config.carrier_hz == 28e9
    assert_same(read(target, conjugate=True, axes=axes), ARRAYS)  # not applied a second time


def test_truth_and_clipping_survive(tmp_path):
    counts = (ARRAYS["samples"][..., None].view(np.float32) * 32768).astype(np.int16)
    counts[3, 0, 0, 0, 0] = 32767
    source = record(tmp_path / "a.sigmf-meta", ARRAYS | {"samples": counts}, datatype="ci16_le")
    assert convert(source, "-o", tmp_path / "a.sigmf", "--datatype", "ci16_le") == 0
    for old, new in zip(open_recording(source), open_recording(tmp_path / "a.sigmf"), strict=True):
        assert new.truth == pytest.approx(old.truth) and new.clipped == old.clipped
        np.testing.assert_allclose(new.samples, old.samples, atol=3e-5)


def test_wifi_csi_keeps_its_unused_subcarriers(tmp_path, data_dir):
    options = ("--axes", "frame,subcarrier,chain,stream", "--index", 0, "--datatype", "ci16_le")
    assert convert(data_dir / "radar" / "wifi_csi.mat", tmp_path / "a.sigmf", *options) == 0
    found = read(tmp_path / "a.sigmf")
    assert (found["symbols"] == 0).sum() == 220 and np.isfinite(found["samples"]).all()


def test_nothing_is_overwritten_unasked_and_the_input_never(tmp_path, capsys):
    source, other = record(tmp_path / "a.sigmf-meta", ARRAYS), tmp_path / "b.sigmf"
    other.write_text("precious")
    assert convert(source, tmp_path / "a.sigmf-data", "--overwrite") == 1
    assert convert(source, other) == 1 and other.read_text() == "precious"
    assert convert(source, other, "--overwrite") == 0
    assert_same(read(source), read(other))


def test_a_conversion_that_fails_halfway_leaves_nothing(tmp_path, capsys):
    path = save_npz(tmp_path / "a.npz", drive(n_frames=9))
    raw = bytearray(path.read_bytes())
    raw[60_000] ^= 1
    path.write_bytes(raw)
    assert convert(path, tmp_path / "b.sigmf") == 1
    assert "damaged" in capsys.readouterr().err and list(tmp_path.iterdir()) == [path]
