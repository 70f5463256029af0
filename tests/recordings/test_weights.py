"""The receive weights that a radio really applied come back with their frame."""

import numpy as np
import pytest

from rt_tracker import Slot, receive_weights
from rt_tracker.convert._command import main as convert
from rt_tracker.recordings import Recorder, open_recording
from tests.recordings.scenes import LOOK_RAD, SMALL, drive, save_matlab73, save_npz

ARRAYS = drive()
IDEAL = receive_weights(SMALL, LOOK_RAD)
THREE_BITS = np.exp(1j * np.pi / 4 * np.round(np.angle(IDEAL) * 4 / np.pi)) / 8


@pytest.mark.parametrize("name", ["b.sigmf", "b.npz"])
def test_weights_survive_recording_and_conversion_exactly(tmp_path, name):
    applied = [THREE_BITS, None, IDEAL.astype(np.complex64), np.asfortranarray(IDEAL)]
    with Recorder(tmp_path / "a.sigmf", SMALL, wait=True) as recorder:
        for k, weights in enumerate(applied):
            reused = None if weights is None else weights.copy(order="K")
            offer = recorder.swap if k % 3 else recorder.write
            offer(Slot(1, k, LOOK_RAD), *recorder.buffers(), weights=reused)
            if reused is not None:
                reused[:] = 0
        with pytest.raises(ValueError, match=r"weights must be complex \[n_rx, n_rf\]"):
            recorder.write(Slot(1, 9, LOOK_RAD), *recorder.buffers(), weights=IDEAL[:, :1])
    assert convert([str(tmp_path / "a.sigmf"), str(tmp_path / name)]) == 0
    with open_recording(tmp_path / name) as recording:
        np.testing.assert_equal([frame.weights for frame in recording], applied)


@pytest.mark.parametrize("save", [save_npz, save_matlab73])
def test_an_array_files_weights_follow_their_chains(tmp_path, save):
    path = save(tmp_path / "a", ARRAYS | {"receive_weights": THREE_BITS})
    with open_recording(path, chain_order="2,0") as recording:
        assert np.array_equal(recording[3].weights, THREE_BITS[:, [2, 0]])
    with open_recording(path, n_rx=32) as recording, pytest.raises(ValueError, match="check n_rx"):
        recording[0]
