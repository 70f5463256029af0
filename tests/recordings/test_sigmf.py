import json
import tarfile
import unicodedata

import numpy as np
import pytest
import sigmf

from rt_tracker.recordings import open_recording
from tests.recordings.scenes import FRAME_LENGTH, assert_same, drive, edit_json, read, record

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ARRAYS = drive()
SAMPLES = {"samples": ARRAYS["samples"]}
STREAM = ARRAYS["samples"].transpose(0, 2, 3, 1).reshape(-1, 4)  # [sample, channel]
SIZE = {"n_symbols": 8, "n_subcarriers": 32}
WIDE = [
    f"c{kind}_{order}"
    for kind in ("f32", "f64", "i32", "i16", "u32", "u16")
    for order in ("le", "be")
]


def foreign(base, stream=STREAM, datatype="cf32_le", captures=({},), **fields):
    """A pair as the specification describes it, written by the `sigmf` package."""
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    pairs = np.stack([stream.real, stream.imag], axis=-1).astype(float)
    if kind != "f":
        pairs = np.rint(pairs * 2 ** (bits - 1)) + (kind == "u") * 2 ** (bits - 1)
    data = base.with_suffix(".sigmf-data")
    pairs.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tofile(data)
    fields |= {"core:datatype": datatype, "core:num_channels": stream.shape[1]}
    meta = sigmf.SigMFFile(data_file=data, global_info=fields)
    for capture in captures:
        meta.add_capture(capture.get("core:sample_start", 0), dict(capture))
    meta.tofile(base.with_suffix(".sigmf-meta"))
    return base.with_suffix(".sigmf-meta")


def collection(folder, streams, **per_stream):
    names = []
    for k, (name, stream) in enumerate(streams.items()):
        foreign(folder / name, stream, **{key: values[k] for key, values in per_stream.items()})
        names.append(f"{name}.sigmf-meta")
    sigmf.SigMFCollection(names, base_path=folder).tofile(folder / "array.sigmf-collection")
    return folder / "array.sigmf-collection"


def chains():
    return {f"rx{chain}": STREAM[:, [chain]] for chain in range(4)}


def at(start, index):
    return {"core:sample_start": start, "core:global_index": index}


@pytest.mark.parametrize("datatype", [*WIDE, "ci8", "cu8"])
def test_every_complex_datatype_is_scaled_alike(tmp_path, datatype):
    found = read(foreign(tmp_path / "a", datatype=datatype), **SIZE)
    assert_same(found, SAMPLES, atol=6e-3 if datatype.endswith("8") else 3e-5)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_by_the_sigmf_package(tmp_path, suffix):
    sigmf.fromfile(record(tmp_path / "a.sigmf-meta", ARRAYS)).tofile(tmp_path / f"b{suffix}")
    assert_same(read(tmp_path / f"b{suffix}"), ARRAYS)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a"])
def test_a_pair_opens_by_any_of_its_names(tmp_path, name):
    record(tmp_path / "a.sigmf-meta", ARRAYS)
    assert_same(read(tmp_path / name), ARRAYS)


def test_capitals_accents_and_a_byte_order_mark(tmp_path):
    meta = record(tmp_path / "a.sigmf-meta", ARRAYS)
    (tmp_path / "Été 1.2.SIGMF-META").write_text(
        meta.read_text(), encoding="utf-8-sig", newline="\r\n"
    )
    (tmp_path / "a.sigmf-data").rename(
        tmp_path / unicodedata.normalize("NFD", "été 1.2.SIGMF-DATA")
    )
    assert_same(read(tmp_path / "Été 1.2.SIGMF-META"), ARRAYS)


def test_a_collection_with_a_recording_for_each_chain_and_the_symbols(tmp_path):
    path = collection(tmp_path, {"tx": ARRAYS["symbols"].reshape(-1, 1)} | chains())
    expected = SAMPLES | {"symbols": ARRAYS["symbols"]}
    assert_same(read(path, symbols="tx", **SIZE), expected)
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for file in tmp_path.glob("*.sigmf-*"):
            archive.add(file, file.name if file == path else f"{file.stem}/{file.name}")
    assert_same(read(tmp_path / "all.sigmf", symbols="tx", **SIZE), expected)


def test_a_collection_split_from_our_recording_needs_no_options(tmp_path):
    ours = json.loads(record(tmp_path / "ours.sigmf-meta", ARRAYS).read_text())
    shared = {key: ours["global"][key] for key in ("core:extensions", "rt_tracker:config")}
    streams = chains() | {"tx": ARRAYS["symbols"].reshape(-1, 1)}
    for name, stream in streams.items():
        marks = {"rt_tracker:symbols_channel": 0} if name == "tx" else {}
        foreign(tmp_path / name, stream, captures=ours["captures"], **shared, **marks)
    names = [f"{name}.sigmf-meta" for name in streams]
    sigmf.SigMFCollection(names, base_path=tmp_path).tofile(tmp_path / "c.sigmf-collection")
    assert_same(read(tmp_path / "c.sigmf-collection"), ARRAYS)


def test_the_spatial_extension_orders_aligns_and_spaces_the_chains(tmp_path):
    order, offsets_deg = [2, 0, 3, 1], [40, 0, -100, 170]
    streams = {
        f"rx{c}": STREAM[:, [c]] * np.exp(1j * np.radians(offset))
        for c, offset in zip(order, offsets_deg, strict=True)
    }
    geometry = [{"point": [0, -0.004 * i, 0]} for i in range(4)]
    common = {"core:frequency": 29.9792458e9, "spatial:element_geometry": geometry}
    per_stream = {
        "captures": [[common | {"spatial:phase_offset": offset}] for offset in offsets_deg],
        "spatial:channel_index": order,
        "core:extensions": [[{"name": "spatial", "version": "1.1.0", "optional": False}]] * 4,
    }
    path = collection(tmp_path, streams, **per_stream)
    assert_same(read(path, **SIZE), SAMPLES)
    config = open_recording(path, **SIZE).config
    assert (config.carrier_hz, config.element_spacing_wavelengths) == pytest.approx(
        (29.9792458e9, 0.4)
    )


def test_a_frame_that_one_chain_lost_is_left_out_of_all(tmp_path):
    streams = chains()
    streams["rx2"] = np.delete(streams["rx2"], np.s_[FRAME_LENGTH : 2 * FRAME_LENGTH], axis=0)
    gap = [{}, at(FRAME_LENGTH, 2 * FRAME_LENGTH)]
    path = collection(tmp_path, streams, captures=[[{}], [{}], gap, [{}]])
    with pytest.warns(UserWarning, match="1 frames that some recordings lack|1 gap"):
        assert_same(read(path, **SIZE), SAMPLES, frames=[0, 2, 3, 4])


def test_a_collection_checks_its_members(tmp_path):
    path = collection(tmp_path, chains())
    edit_json(tmp_path / "rx1.sigmf-meta", lambda meta: meta["global"].update({"core:hw": "new"}))
    with pytest.raises(ValueError, match=r"rx1\.sigmf-meta does not match its checksum"):
        read(path, **SIZE)
    edit_json(path, lambda c: c["collection"].update({"core:streams": [[n, ""] for n in chains()]}))
    assert_same(read(path, **SIZE), SAMPLES)
    (tmp_path / "rx3.sigmf-meta").unlink()
    with pytest.raises(ValueError, match=r"missing rx3\.sigmf-meta"):
        read(path, **SIZE)


def test_captures_may_split_frames_and_give_unix_times(tmp_path):
    captures = [{"core:datetime": "2024-01-01T00:00:00.5Z"}, {"core:sample_start": 300}]
    path = foreign(tmp_path / "a", captures=captures, **{"core:sample_rate": 2560})
    assert_same(read(path, **SIZE), SAMPLES | {"time_s": 1704067200.5 + 0.1 * np.arange(5)})


def test_bursts_are_timed_by_the_global_index(tmp_path):
    path = foreign(
        tmp_path / "a", captures=[at(0, 1000), at(512, 3001)], **{"core:sample_rate": 1e3}
    )
    with pytest.warns(UserWarning, match="1 gap .* after frame 1"):
        found = read(path, **SIZE)
    assert_same(found, SAMPLES | {"time_s": np.array([1, 1.256, 3.001, 3.257, 3.513])})


def test_samples_lost_within_a_frame_cost_only_that_frame(tmp_path):
    stream = np.delete(STREAM, np.s_[300:350], axis=0)
    with pytest.warns(UserWarning, match="lost within frames|1 gap of 1 frames"):
        found = read(foreign(tmp_path / "a", stream, captures=[{}, at(300, 350)]), **SIZE)
    assert_same(found, SAMPLES | {"time_s": ARRAYS["time_s"]}, frames=[0, 2, 3, 4])


def test_a_non_conforming_dataset_with_headers_and_an_offset(tmp_path):
    meta = foreign(tmp_path / "a")
    raw = STREAM.tobytes()
    (tmp_path / "raw.bin").write_bytes(b"HEAD" + raw[: 300 * 32] + b"HD" + raw[300 * 32 :] + b"END")

    def describe(document):
        del document["global"]["core:sha512"]
        document["global"] |= {
            "core:dataset": "raw.bin",
            "core:trailing_bytes": 3,
            "core:offset": 50,
        }
        document["captures"] = [
            {"core:sample_start": 50, "core:header_bytes": 4},
            {"core:sample_start": 350, "core:header_bytes": 2},
        ]

    edit_json(meta, describe)
    assert_same(read(meta, **SIZE), SAMPLES)


def test_one_channel_that_holds_whole_frames(tmp_path):
    path = foreign(tmp_path / "a", ARRAYS["samples"].transpose(0, 3, 1, 2).reshape(-1, 1))
    assert_same(read(path, axes="subcarrier,chain,symbol", n_rf=4, **SIZE), SAMPLES)


def test_one_changed_bit_fails_the_checksum(tmp_path):
    meta = record(tmp_path / "a.sigmf-meta", ARRAYS)
    data = bytearray((tmp_path / "a.sigmf-data").read_bytes())
    data[4000] ^= 1
    (tmp_path / "a.sigmf-data").write_bytes(data)
    with pytest.raises(ValueError, match="does not match its checksum"):
        open_recording(meta)
    assert_same(read(meta, verify=False), ARRAYS)


@pytest.mark.parametrize("extra_bytes", [0, 3, 4000])
@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf-data"])
def test_a_truncated_recording_gives_its_whole_frames(tmp_path, name, extra_bytes):
    path = record(tmp_path / name, ARRAYS)
    raw = path.read_bytes()
    fourth_frame = raw.index(ARRAYS["samples"][3, :, 0, 0].tobytes())
    path.write_bytes(raw[: fourth_frame + extra_bytes])
    where = f"ends after 3 whole frames, at sample {768 + extra_bytes // 40}"
    with pytest.warns(UserWarning, match=where):
        assert_same(read(path), ARRAYS, frames=slice(3))


def test_torn_metadata_gives_the_frames_that_it_lists_whole(tmp_path):
    meta = record(tmp_path / "a.sigmf-meta", ARRAYS)
    text = meta.read_bytes()
    meta.write_bytes(text[: text.index(b'"core:sample_start":%d' % (3 * FRAME_LENGTH)) + 40])
    with pytest.warns(UserWarning, match="metadata ends after 3 frames|2 frames have no capture"):
        assert_same(read(meta), ARRAYS, frames=slice(3))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:datatype": "cf32"}, "byte order"),
        ({"core:datatype": "rf32_le"}, "complex samples"),
        ({"core:version": "2.0.0"}, "reads SigMF 1.x"),
        ({"core:extensions": [{"name": "rt_tracker", "version": "2.0.0"}]}, "version '2.0.0'"),
        ({"core:extensions": [{"name": "zip", "optional": False}]}, "requires the extension 'zip'"),
        ({"rt_tracker:config": {"n_symbols": 8, "n_subcarriers": 30}}, "does not fit frames"),
        ({"rt_tracker:config": {"n_rf": 3, **SIZE}}, "axes do not fit.*n_rf = 3"),
    ],
)
def test_metadata_that_cannot_be_followed_is_named(tmp_path, fields, message):
    meta = record(tmp_path / "a.sigmf-meta", ARRAYS)
    edit_json(meta, lambda document: document["global"].update(fields))
    with pytest.raises(ValueError, match=message):
        open_recording(meta)


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("fsdr/test1.sigmf-meta", "complex samples"),
        ("fsdr/test1.sigmf-data", "complex samples"),
        ("libsigmf/example.sigmf-meta", "a data file"),
        ("libsigmf/example2.sigmf-meta", "a data file"),
        ("sigmf-rs/collection.sigmf-meta", "the data file collection.sigmf-data"),
        ("sigmf-rs/extensions.sigmf-meta", "the data file"),
        ("sigmf-rs/minimal.sigmf-meta", "the data file"),
        ("sigmf-rs/realistic_recording.sigmf-meta", "the data file"),
        ("sigmf-rs/sample.sigmf-meta", "complex samples"),
        ("sigmf-rs/sample.sigmf-data", "complex samples"),
    ],
)
def test_other_tools_files_are_told_what_they_lack(data_dir, name, missing):
    with pytest.raises(ValueError, match=f"missing {missing}.*rt_tracker extension"):
        open_recording(data_dir / "sigmf" / name)
