import errno
import os
import signal
import threading

import numpy as np
import pytest
import sigmf

from rt_tracker import Calibration, Config, Slot, enter_realtime
from rt_tracker.recordings import Recorder, Truth, _limits, _packing, open_recording
from rt_tracker.recordings.sigmf import PairWriter
from tests.recordings.scenes import (
    FRAME_LENGTH,
    SMALL,
    assert_same,
    drive,
    echo,
    python,
    read,
    record,
)

NAMES = ("drive.sigmf", "drive.sigmf-meta", "drive.npz")
ARRAYS = drive()
SAMPLES, SYMBOLS = ARRAYS["samples"][0], ARRAYS["symbols"][0]
COUNTING_SCRIPT = """
import os, resource, signal, sys, time
import numpy as np
from rt_tracker import Config, Slot
from rt_tracker.recordings import Recorder

def write(recorder, k):
    samples = np.full((4, 8, 32), k + 1, np.complex64)
    return recorder.write(Slot(1, k, 0.0), samples, samples[0])

config = Config(n_symbols=8, n_subcarriers=32)
"""


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("datatype", "atol"), [("cf32_le", 0), ("ci16_le", 3e-5)])
def test_frames_come_back(tmp_path, name, datatype, atol):
    assert_same(read(record(tmp_path / name, ARRAYS, datatype=datatype)), ARRAYS, atol)
    assert len(list(tmp_path.iterdir())) == (2 if name.endswith("meta") else 1)


@pytest.mark.parametrize("name", NAMES)
def test_configuration_truth_and_alignment_come_back(tmp_path, name):
    config = Config(
        n_symbols=8,
        n_subcarriers=32,
        n_rx=6,
        carrier_hz=28e9,
        combiner_matrix=np.exp(1j * np.outer(range(6), range(4))),
        calibration=Calibration((1, 2j, -1, 0.5), 3e-9),
    )
    with Recorder(tmp_path / name, config, wait=True) as recorder:
        recorder.add_user(2**60 + 1, 0.2, 30.0)
        recorder.add_user(4, -0.1)
        for user_id in (2**60 + 1, 4, 4):
            slot = Slot(user_id, 1.7e9 + 0.123456, 0.25, is_search=user_id == 4)
            recorder.write(slot, SAMPLES, SYMBOLS, Truth(0.2, 31, -4) if user_id > 4 else None)
    with open_recording(tmp_path / name) as recording:
        assert recording.config == config
        assert [frame.alignment for frame in recording] == [(0.2, 30.0), (-0.1, None), None]
        assert recording[0].slot == Slot(2**60 + 1, 1.7e9 + 0.123456, 0.25)
        assert recording[0].truth == pytest.approx((0.2, 31, -4))
        assert recording[-1].truth is None and recording[-1].slot.is_search


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES[:2])
@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le"])
def test_the_sigmf_package_validates_and_reads_it(tmp_path, name, datatype):
    theirs = sigmf.fromfile(record(tmp_path / name, ARRAYS, datatype=datatype))
    theirs.validate()
    capture = theirs.get_captures()[1]
    channels = theirs.read_samples(FRAME_LENGTH, FRAME_LENGTH).T.reshape(5, 8, 32)
    scale = capture.get("rt_tracker:scale", 1)
    np.testing.assert_allclose(channels[:4] * scale, ARRAYS["samples"][1], atol=3e-5)
    assert capture["spatial:emitter_bearing"]["azimuth"] == pytest.approx(17.7617, abs=1e-4)


def test_numpy_reads_the_npz(tmp_path):
    with np.load(record(tmp_path / "drive.npz", ARRAYS), allow_pickle=False) as theirs:
        assert_same(theirs, ARRAYS, atol=0)
        assert theirs["carrier_hz"] == 60e9 and theirs["combiner"] == "slepian"


@pytest.mark.parametrize("name", ["drive.sigmf", "drive.npz"])
def test_equal_frames_give_equal_bytes(tmp_path, name):
    first = record(tmp_path / name, ARRAYS).read_bytes()
    (tmp_path / "again").mkdir()
    assert record(tmp_path / "again" / name, ARRAYS).read_bytes() == first


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le"])
def test_int16_frames_are_exact_and_full_scale_is_reported(tmp_path, datatype):
    counts = np.random.default_rng(0).integers(-30000, 30000, (4, 8, 32, 2)).astype(np.int16)
    with Recorder(tmp_path / "a.sigmf", SMALL, datatype, wait=True) as recorder:
        recorder.write(Slot(1, 0, 0), counts, SYMBOLS)
        counts[2, 3, 4, 1] = 32767
        recorder.write(Slot(1, 1, 0), counts, SYMBOLS)
    with open_recording(tmp_path / "a.sigmf") as recording:
        assert np.array_equal(recording[1].samples * 32768, counts @ [1, 1j])
        assert [frame.clipped for frame in recording] == [False, True]


def test_ci16_keeps_an_echo_80_db_under_leakage_beside_junk(tmp_path):
    weak = echo(SMALL, 60, 0, 0.3, 0.3)
    samples = (1e-6 * (echo(SMALL, 0.4, 0, 0.3, 0.3) + 1e-4 * weak) * SYMBOLS).astype("c8")
    symbols, junky = SYMBOLS.copy(), samples.copy()
    symbols[:, :2], junky[:, :, 0], junky[:, :, 1] = 0, np.nan, 1e9
    with Recorder(tmp_path / "a.sigmf", SMALL, "ci16_le", wait=True) as recorder:
        recorder.write(Slot(1, 0, 0), junky, symbols)
        recorder.write(Slot(1, 1, 0), junky, SYMBOLS)
    with open_recording(tmp_path / "a.sigmf") as recording:
        good, bad = recording
    error = (good.samples - samples)[..., 2:]
    assert np.linalg.norm(error) < 0.3 * np.linalg.norm(1e-10 * weak)
    assert not good.clipped and not good.symbols[:, :2].any()
    assert np.isnan(bad.samples).all()


def test_a_stalled_disk_drops_and_counts_but_never_blocks(tmp_path, monkeypatch):
    disk_works, append = threading.Event(), PairWriter.append
    monkeypatch.setattr(PairWriter, "append", lambda *a: disk_works.wait(30) and append(*a))
    with Recorder(tmp_path / "a.sigmf", SMALL, ring_frames=3) as recorder:
        buffer, accepted = SAMPLES.copy(), []
        for k in range(10):
            buffer[:] = k
            if k == 5:
                recorder.add_user(1, 0.5)
            accepted.append(recorder.write(Slot(1, k, 0), buffer, SYMBOLS))
        assert accepted == [True] * 3 + [False] * 7 and recorder.dropped == 7
        disk_works.set()
        recorder._wait = True
        recorder.write(Slot(1, 10, 0), buffer, SYMBOLS)
    with pytest.warns(UserWarning, match="dropped 7 frames.*1 gap of 7 frames.*after frame 2"):
        frames = list(open_recording(tmp_path / "a.sigmf"))
    assert [frame.samples[0, 0, 0] for frame in frames] == [0, 1, 2, 9]
    assert frames[3].alignment == (0.5, None)


@pytest.mark.parametrize("name", NAMES)
def test_every_written_frame_replays_after_sigkill(tmp_path, name):
    script = """
recorder = Recorder(sys.argv[1], config, wait=True, ring_frames=8)
for k in range(200):
    write(recorder, k)
print(recorder.written, flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""
    done = python("-c", COUNTING_SCRIPT + script, tmp_path / name)
    assert done.returncode == -signal.SIGKILL
    with pytest.warns(UserWarning, match="ends after|not finished"):
        found = read(tmp_path / name)
    n_on_disk = next(tmp_path.glob("*-data")).stat().st_size // (5 * 8 * FRAME_LENGTH)
    assert len(found["time_s"]) == n_on_disk >= int(done.stdout) >= 192
    assert np.array_equal(found["samples"][:, 3, 7, 31], found["time_s"] + 1)


@pytest.mark.filterwarnings("ignore:.*(dropped|not finished)")
def test_a_full_disk_leaves_the_loop_running_and_the_frames_whole(tmp_path):
    script = """
recorder = Recorder(sys.argv[1], config)
resource.setrlimit(resource.RLIMIT_FSIZE, (75_000, 75_000))
for k in range(20):
    write(recorder, k)
try:
    recorder.close()
except OSError as error:
    print(recorder.written, recorder.dropped, error.strerror)
"""
    done = python("-c", COUNTING_SCRIPT + script, tmp_path / "a.sigmf")
    assert done.stdout.startswith("7 13 File too large; the 7 frames"), done.stderr
    assert read(tmp_path / "a.sigmf")["samples"][:, 0, 0, 0].tolist() == list(range(1, 8))


def test_no_room_for_the_archive_keeps_the_pair(tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(_packing, "write_archive", no_space)
    with pytest.raises(OSError, match=r"No space.*5 frames"):
        record(tmp_path / "a.sigmf", ARRAYS)
    with pytest.warns(UserWarning, match="not finished"):
        assert_same(read(tmp_path / "a.sigmf"), ARRAYS)


@pytest.mark.filterwarnings("ignore:.*dropped")
def test_it_stops_before_the_metadata_outgrows_the_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(_limits, "MAX_METADATA_BYTES", 2000)
    with pytest.raises(OSError, match="size limit"):
        record(tmp_path / "a.sigmf-meta", ARRAYS)
    assert 1 <= len(read(tmp_path / "a.sigmf-meta")["time_s"]) < 5


def test_a_recorder_that_is_never_closed_finishes_at_exit(tmp_path):
    python("-c", COUNTING_SCRIPT + "write(Recorder(sys.argv[1], config), 3)", tmp_path / "a.sigmf")
    assert (tmp_path / "a.sigmf").exists()
    assert read(tmp_path / "a.sigmf")["time_s"].tolist() == [3]


def test_an_existing_recording_is_replaced_only_on_request(tmp_path):
    path = record(tmp_path / "a.sigmf", ARRAYS)
    with pytest.raises(FileExistsError):
        Recorder(path, SMALL)
    assert_same(read(path), ARRAYS)
    Recorder(path, SMALL, overwrite=True).close()
    assert len(open_recording(path)) == 0


def test_wrong_frames_raise_in_the_caller(tmp_path):
    with Recorder(tmp_path / "a.sigmf", SMALL) as recorder:
        with pytest.raises(ValueError, match=r"samples must be complex64.*got complex128"):
            recorder.write(Slot(1, 0, 0), SAMPLES.astype(complex), SYMBOLS)
        with pytest.raises(ValueError, match=r"symbols must be.*\(8, 32\).*\(32, 8\)"):
            recorder.write(Slot(1, 0, 0), SAMPLES, SYMBOLS.T)
    with pytest.raises(ValueError, match="closed"):
        recorder.write(Slot(1, 0, 0), SAMPLES, SYMBOLS)
    with pytest.raises(ValueError, match=r"must end in \.sigmf"):
        Recorder(tmp_path / "a.bin", SMALL)


@pytest.mark.parametrize("dtype", [np.complex64, np.int16])
def test_a_driver_fills_the_recorders_own_buffers(tmp_path, dtype):
    with Recorder(tmp_path / "a.sigmf", SMALL, wait=True, ring_frames=2) as recorder:
        in_flight = [recorder.buffers(dtype) for _ in range(3)]
        for k in range(20):
            samples, symbols = in_flight.pop(0)
            samples[:], symbols[:] = k, SYMBOLS
            in_flight.append(recorder.swap(Slot(1, float(k), 0.0), samples, symbols))
            assert len({id(pair[0]) for pair in in_flight} - {id(samples)}) == 3
        with pytest.raises(ValueError, match="swap takes the pair"):
            recorder.swap(Slot(1, 20.0, 0.0), SAMPLES, SYMBOLS)
        with pytest.raises(ValueError, match="swap takes the pair"):
            recorder.swap(Slot(1, 20.0, 0.0), samples, symbols)
    found, unit = read(tmp_path / "a.sigmf"), (1 + 1j) / 32768 if dtype == np.int16 else 1
    assert (found["samples"] == unit * np.arange(20)[:, None, None, None]).all()
    assert (found["symbols"] == SYMBOLS).all()


def test_a_swap_that_finds_no_room_keeps_its_buffers(tmp_path, monkeypatch):
    disk_works, append = threading.Event(), PairWriter.append
    reached_disk = threading.Event()
    monkeypatch.setattr(
        PairWriter, "append", lambda *a: reached_disk.set() or (disk_works.wait(30) and append(*a))
    )
    with Recorder(tmp_path / "a.sigmf", SMALL, ring_frames=1) as recorder:
        second = recorder.swap(Slot(1, 0.0, 0.0), *recorder.buffers())
        assert reached_disk.wait(30)  # with nobody waking the thread
        assert recorder.swap(Slot(1, 1.0, 0.0), *second)[0] is second[0]
        disk_works.set()
    assert (recorder.written, recorder.dropped) == (1, 1)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux's scheduler calls")
@pytest.mark.parametrize("setting", ["cpu", "priority"])
def test_the_writer_does_not_inherit_the_loops_core_or_priority(tmp_path, setting):
    cores, seen = os.sched_getaffinity(0), {}

    def loop():
        if enter_realtime(**{setting: {"cpu": max(cores), "priority": 1}[setting]}).applied:
            with Recorder(tmp_path / "a.sigmf", SMALL) as recorder:
                writer = recorder._ring._thread.native_id
                seen.update(
                    cpu=os.sched_getaffinity(writer), priority=os.sched_getscheduler(writer)
                )

    thread = threading.Thread(target=loop)
    thread.start()
    thread.join()
    if not seen or len(cores) < 2:
        pytest.skip(f"this system does not grant the loop its own {setting}")
    assert seen["priority"] == os.SCHED_OTHER
    assert setting == "priority" or max(cores) not in seen["cpu"]
