"""Files are data: whatever they hold, a reader gives frames or one ValueError."""

import io
import json
import os
import struct
import tarfile
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rt_tracker import Config
from rt_tracker.recordings import open_recording
from tests.recordings.scenes import (
    WRITERS,
    drive,
    edit_json,
    python,
    read,
    record,
    save_compressed_npz,
    save_hdf5,
    save_matlab5,
    save_matlab7,
    save_matlab73,
    save_npz,
)
from tests.recordings.test_octave import BY_OCTAVE

pytestmark = pytest.mark.filterwarnings("ignore")

TINY = Config(n_symbols=2, n_subcarriers=4)
ARRAYS = drive(TINY, n_frames=3)
OCTAVE = ["text", "binary", "zip", "v4"]


class MakesFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    pickled = np.array([MakesFolder(tmp_path / "ran")], object)
    with pytest.raises(ValueError, match="pickle"):
        read(save_npz(tmp_path / "a.npz", ARRAYS | {"samples": pickled}))
    assert len(read(save_npz(tmp_path / "a.npz", ARRAYS | {"notes": pickled}))["time_s"]) == 3
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["../a.sigmf-data", "ABSOLUTE", "..\\a.sigmf-data", "C:\\a.bin"])
def test_a_data_path_cannot_leave_the_folder(tmp_path, name):
    meta = record(tmp_path / "a.sigmf-meta", ARRAYS, TINY)
    (tmp_path / "inner").mkdir()
    meta = meta.rename(tmp_path / "inner" / meta.name)
    name = name.replace("ABSOLUTE", str(tmp_path / "a.sigmf-data"))
    edit_json(meta, lambda document: document["global"].update({"core:dataset": name}))
    with pytest.raises(ValueError, match="outside the recording"):
        read(meta)


def test_neither_a_link_a_collection_nor_a_calibration_leads_outside(tmp_path):
    meta, inner = record(tmp_path / "a.sigmf-meta", ARRAYS, TINY), tmp_path / "inner"
    inner.mkdir()
    (inner / "a.sigmf-meta").write_bytes(meta.read_bytes())
    (inner / "a.sigmf-data").symlink_to(tmp_path / "a.sigmf-data")
    streams = {"collection": {"core:streams": [{"name": "../a"}]}}
    (inner / "c.sigmf-collection").write_text(json.dumps(streams))
    edit_json(meta, lambda d: d["global"]["rt_tracker:config"].update(calibration="radio.toml"))
    for path in (inner / "a.sigmf-meta", inner / "c.sigmf-collection", meta):
        with pytest.raises(ValueError, match="outside the recording"):
            read(path)


@pytest.mark.parametrize(
    ("name", "kind"), [("../b", tarfile.REGTYPE), ("/b", tarfile.REGTYPE), ("b", tarfile.SYMTYPE)]
)
def test_an_archive_member_cannot_lead_outside(tmp_path, name, kind):
    path = record(tmp_path / "a.sigmf", ARRAYS, TINY)
    member = tarfile.TarInfo(name)
    member.type, member.linkname = kind, "../elsewhere"
    with tarfile.open(path, "a") as archive:
        archive.addfile(member)
    with pytest.raises(ValueError, match="outside"):
        read(path)


@pytest.mark.parametrize("how", ["link", "soft link", "storage", "virtual"])
def test_hdf5_does_not_reach_into_other_files(tmp_path, how):
    other, shape = str(save_hdf5(tmp_path / "other.h5", ARRAYS)), ARRAYS["samples"].shape
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if how == "link":
            file["samples"] = h5py.ExternalLink(other, "samples")
        elif how == "soft link":
            file["other"] = h5py.ExternalLink(other, "/")
            file["samples"] = h5py.SoftLink("/other/samples")
        elif how == "storage":
            file.create_dataset("samples", shape, "c8", external=[(other, 0, 768)])
        else:
            layout = h5py.VirtualLayout(shape, "c8")
            layout[:] = h5py.VirtualSource(other, "samples", shape)
            file.create_virtual_dataset("samples", layout)
    with pytest.raises(ValueError, match="'samples' is a link"):
        read(tmp_path / "a.h5")


def write_boastful_files(folder):
    """Small files whose headers claim gigabytes or more."""
    header = io.BytesIO()
    fields = {"descr": "<c8", "fortran_order": False, "shape": (10**5, 4, 64, 512)}
    np.lib.format.write_array_header_1_0(header, fields)
    (folder / "shape.npy").write_bytes(header.getvalue())
    (folder / "header.npy").write_bytes(b"\x93NUMPY\2\0\xff\xff\xff\xff")
    with zipfile.ZipFile(folder / "shape.npz", "w") as archive:
        archive.writestr("samples.npy", header.getvalue())
    shapes = {
        "frames": (10**12, 4, 8, 32),
        "frame": (1, 4, 10**6, 10**6),
        "empty": (10**6, 4, 64, 512),
    }
    for name, shape in shapes.items():
        with h5py.File(folder / f"{name}.h5", "w") as file:
            file.create_dataset("samples", shape, "c8", chunks=(1, 4, 8, 32))
    matlab = save_matlab5(folder / "shape.mat", {"samples": ARRAYS["samples"]}).read_bytes()
    matlab = matlab.replace(struct.pack("<4i", 3, 4, 2, 4), struct.pack("<4i", 10**6, 4, 64, 512))
    (folder / "shape.mat").write_bytes(matlab)
    inflating = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + matlab[136:])
    (folder / "inflating.mat").write_bytes(
        matlab[:128] + struct.pack("<II", 15, len(inflating)) + inflating
    )
    claims = {
        "channels": {"core:num_channels": 2**40},
        "frame": {"rt_tracker:config": {"n_symbols": 2**14, "n_subcarriers": 2**17}},
    }
    for name, claim in claims.items():
        meta = record(folder / f"{name}.sigmf-meta", ARRAYS, TINY)
        edit_json(meta, lambda document, claim=claim: document["global"].update(claim))
    member = tarfile.TarInfo("a")
    member.type, member.size = tarfile.XHDTYPE, 2**33 - 1
    (folder / "header.sigmf").write_bytes(member.tobuf(tarfile.USTAR_FORMAT) + bytes(1024))
    with open(folder / "long.sigmf-meta", "wb") as file:
        file.truncate(2**33)


def test_a_header_that_claims_too_much_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    write_boastful_files(tmp_path)
    script = """
import resource, sys, time, h5py
from rt_tracker.recordings import open_recording
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**27,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 3,) * 2)
for path in sys.argv[1:]:
    try:
        open_recording(path)
    except ValueError as error:
        print(error)
"""
    paths = [path for path in tmp_path.iterdir() if path.suffix != ".sigmf-data"]
    done = python("-c", script, *paths)
    assert done.returncode == 0, done.stderr
    assert ["claims" in line for line in done.stdout.splitlines()] == [True] * 12, done.stdout


@pytest.mark.parametrize("name", ["a.sigmf", "a.h5", "a.npz"])
def test_memory_does_not_grow_with_the_file(tmp_path, name):
    config = Config(n_symbols=16, n_subcarriers=256)
    arrays = {k: np.repeat(v, 200, axis=0) for k, v in drive(config, n_frames=1).items()}
    save = {"a.sigmf": lambda *a: record(*a, config), "a.h5": save_hdf5, "a.npz": save_npz}[name]
    path = save(tmp_path / name, arrays)
    tracemalloc.start()
    with open_recording(path) as recording:
        n_frames = sum(1 for _ in recording)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert n_frames == 200 and peak < path.stat().st_size / 3


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    arrays = ARRAYS | {"combiner": "identity", "carrier_hz": 28e9}
    files = {save: save(folder / save.__name__, arrays) for save in WRITERS}
    files[record] = record(folder / "a.sigmf", ARRAYS, TINY)
    files |= {name: BY_OCTAVE / name for name in OCTAVE}
    record(folder / "a.sigmf-meta", ARRAYS, TINY, "ci16_le")
    return folder, {save: path.read_bytes() for save, path in files.items()}


def reads_or_refuses(path):
    try:
        found = read(path)
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert not len(found["samples"]) or found["samples"].dtype == np.complex64


IN_PROCESS = [save_npz, save_compressed_npz, save_matlab5, save_matlab7, record, *OCTAVE]


@pytest.mark.parametrize("save", [save_hdf5, save_matlab73])
@pytest.mark.parametrize("share", [0.2, 0.9])
def test_hdf5_cut_short(originals, save, share):
    folder, contents = originals
    (folder / "cut").write_bytes(contents[save][: int(len(contents[save]) * share)])
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(folder / "cut")


def test_hdf5_that_crashes_its_library_is_an_error(tmp_path):
    path = save_hdf5(tmp_path / "a.h5", ARRAYS)
    with h5py.File(path, "a") as file:
        file.attrs["combiner"] = "identity"
    text_type = b"\x19\x01\x01\x00\x10"  # variable length; 0x1f is no kind of it
    assert text_type in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(text_type, b"\x19\x1f\x01\x00\x10"))
    with pytest.raises(ValueError, match=r"a\.h5: damaged"):
        read(path)


@settings(max_examples=150)
@given(st.sampled_from(IN_PROCESS), st.integers(0, 999))
def test_a_file_cut_anywhere(originals, save, per_mille):
    folder, contents = originals
    (folder / "cut").write_bytes(contents[save][: len(contents[save]) * per_mille // 1000])
    reads_or_refuses(folder / "cut")


@settings(max_examples=400)
@given(st.sampled_from(IN_PROCESS), st.integers(0, 2**32))
def test_a_file_with_damaged_bytes(originals, save, seed):
    folder, contents = originals
    rng, damaged = np.random.default_rng(seed), np.frombuffer(contents[save], np.uint8).copy()
    damaged[rng.choice(np.flatnonzero(damaged), 2) - rng.integers(2)] = rng.integers(256, size=2)
    (folder / "damaged").write_bytes(damaged)
    reads_or_refuses(folder / "damaged")


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-5, 2**70) | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)
OPTIONAL_KEYS = [
    *("core:offset", "core:dataset", "core:trailing_bytes", "core:header_bytes", "core:datetime"),
    *("core:global_index", "spatial:phase_offset", "rt_tracker:served", "rt_tracker:alignment"),
    *("calibration", "combiner_matrix", "rt_tracker:weights", "rt_tracker:reports"),
]


@settings(max_examples=200)
@given(st.data(), JSON_VALUES)
def test_metadata_with_any_value_anywhere(originals, data, value):
    folder, _ = originals
    document = json.loads((folder / "a.sigmf-meta").read_text())
    document["global"]["core:dataset"] = "a.sigmf-data"
    tables = [document, document["global"], document["global"]["rt_tracker:config"]]
    table = data.draw(st.sampled_from(tables + document["captures"]))
    table[data.draw(st.sampled_from([*table, *OPTIONAL_KEYS]))] = value
    (folder / "b.sigmf-meta").write_text(json.dumps(document))
    reads_or_refuses(folder / "b.sigmf-meta")
