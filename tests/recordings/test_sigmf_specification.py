"""What SigMF's core, its Collections and its `spatial` extension allow other tools to write."""

import json

import numpy as np
import pytest
import sigmf

from rt_tracker import Config, Estimator
from rt_tracker.recordings import open_recording
from tests.recordings.scenes import FRAME_LENGTH, C, assert_same, edit_json, read, record
from tests.recordings.test_sigmf import ARRAYS, SAMPLES, SIZE, STREAM, chains, collection, foreign

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GEOMETRY = "spatial:element_geometry"
SPATIAL = {"core:extensions": [{"name": "spatial", "version": "1.1.0", "optional": True}]}
CARRIER_HZ, AZIMUTH_DEG = 28e9, 20.0
STEPS = np.arange(4)[:, None] * 0.7 * C / CARRIER_HZ
ROW = STEPS * [0, -1, 0]


def plane_wave(points_m):
    """[sample, channel] of an echo from an azimuth, which `spatial` has clockwise from +x."""
    toward = np.array([np.cos(np.radians(AZIMUTH_DEG)), -np.sin(np.radians(AZIMUTH_DEG)), 0])
    delay = np.tile(np.exp(-2j * np.pi * 0.25 * np.arange(32)), 8)
    hiss = np.random.default_rng(0).normal(size=(FRAME_LENGTH, len(points_m)))
    return np.outer(delay, np.exp(2j * np.pi * CARRIER_HZ / C * points_m @ toward)) + 0.01 * hiss


def listed(points_m):
    return [{"point": point} for point in points_m.tolist()]


def array_file(folder, points_m, **capture):
    capture = {"core:frequency": CARRIER_HZ, GEOMETRY: listed(points_m)} | capture
    return foreign(folder / "a", plane_wave(points_m), captures=[capture], **SPATIAL)


def angle_deg(path, **options):
    with open_recording(path, **SIZE, **options) as recording:
        _, samples, symbols, *_ = recording[0]
        return np.degrees(Estimator(recording.config).estimate(samples, symbols, 0.0).angle_rad)


@pytest.mark.parametrize("where", ["own elements", "whole array", "collection"])
def test_geometry_wherever_it_may_stand(tmp_path, where):
    order, stream, points = [2, 0, 3, 1], plane_wave(ROW), listed(ROW)
    stated = {"own elements": [[points[c]] for c in order], "whole array": [points] * 4}.get(where)
    captures = [
        [{"core:frequency": CARRIER_HZ} | ({GEOMETRY: stated[k]} if stated else {})]
        for k in range(4)
    ]
    fields = {"spatial:channel_index": order, "core:extensions": [SPATIAL["core:extensions"]] * 4}
    streams = {f"rx{c}": stream[:, [c]] for c in order}
    path = collection(tmp_path, streams, captures=captures, **fields)
    nominal = listed(ROW / 2) if stated else points  # a recording's own goes before this
    edit_json(path, lambda document: document["collection"].update({GEOMETRY: nominal}))
    assert angle_deg(path) == pytest.approx(AZIMUTH_DEG, abs=0.1)


@pytest.mark.parametrize("order", [[3, 2, 1, 0], [1, 3, 0, 2]])
def test_elements_in_any_order(tmp_path, order):
    path = array_file(tmp_path, ROW[order])
    with pytest.warns(UserWarning, match="taken in the order"):
        assert angle_deg(path) == pytest.approx(AZIMUTH_DEG, abs=0.1)
    assert angle_deg(path, chain_order=np.argsort(order).tolist()) == pytest.approx(20, abs=0.1)


def test_a_line_that_climbs_or_is_turned(tmp_path):
    assert angle_deg(array_file(tmp_path, STEPS * [0, -0.8, 0.6])) == pytest.approx(20, abs=0.1)
    (tmp_path / "turned").mkdir()
    right = [-np.sin(np.radians(15)), -np.cos(np.radians(15)), 0]  # when facing an azimuth of 15°
    with pytest.warns(UserWarning, match=r"broadside is at an azimuth of \+15.0°"):
        assert angle_deg(array_file(tmp_path / "turned", STEPS * right)) == pytest.approx(
            5, abs=0.1
        )


@pytest.mark.parametrize(("axis", "name"), [([1, 0, 0], "along x"), ([0, 0, 1], "along z")])
def test_only_a_line_along_y_measures_azimuth(tmp_path, axis, name):
    path = array_file(tmp_path, STEPS * axis)
    with pytest.raises(ValueError, match=f"{name}.*cannot measure azimuth"):
        open_recording(path, **SIZE)
    assert open_recording(path, chain_order="0", **SIZE).config.n_rf == 1


def test_a_planar_array_needs_one_row_chosen(tmp_path):
    path = array_file(tmp_path, np.concatenate([ROW, np.add(ROW, [0, 0, 0.005])]))
    with pytest.raises(ValueError, match=r"no uniform line.*--chain-order"):
        open_recording(path, **SIZE)
    assert angle_deg(path, chain_order="4-7") == pytest.approx(AZIMUTH_DEG, abs=0.1)


def test_the_spacing_follows_the_carrier_that_is_used(tmp_path):
    path = array_file(tmp_path, ROW, **{"core:frequency": 3e9})  # behind a down-converter
    with pytest.warns(UserWarning, match="in place of"):
        assert angle_deg(path, carrier_hz=CARRIER_HZ) == pytest.approx(AZIMUTH_DEG, abs=0.1)


def test_a_phase_offset_holds_for_its_capture_alone(tmp_path):
    stream = STREAM.copy()
    stream[100:300] *= 1j
    captures = [
        {},
        {"core:sample_start": 100, "spatial:phase_offset": 90},
        {"core:sample_start": 300},
    ]
    assert_same(
        read(foreign(tmp_path / "a", stream, captures=captures, **SPATIAL), **SIZE), SAMPLES
    )


def test_a_calibration_capture_is_no_frame(tmp_path):
    captures = [{"spatial:calibration": {"caltype": "tone"}}, {"core:sample_start": 300}]
    with pytest.warns(UserWarning, match="2 frames of spatial:calibration"):
        found = read(foreign(tmp_path / "a", captures=captures, **SPATIAL), **SIZE)
    assert_same(found, SAMPLES, frames=slice(2, None))


def test_each_capture_that_we_write_states_the_radio(tmp_path):
    config = Config(n_rx=4, combiner="identity", carrier_hz=C / 0.01, **SIZE)
    captures = sigmf.fromfile(record(tmp_path / "a.sigmf-meta", ARRAYS, config)).get_captures()
    assert [capture["core:frequency"] for capture in captures] == [C / 0.01] * 5
    assert [capture[GEOMETRY][3] for capture in captures] == [{"point": [0, -0.015, 0]}] * 5


def test_a_file_that_ends_within_a_frame_still_has_its_checksum_tested(tmp_path):
    meta = foreign(tmp_path / "a", STREAM[:-5])
    with pytest.warns(UserWarning, match="251 samples into the next") as caught:
        assert_same(read(meta, **SIZE), SAMPLES, frames=slice(4))
    assert len(caught) == 1
    with meta.with_suffix(".sigmf-data").open("r+b") as data:
        data.write(bytes(8))
    with pytest.warns(UserWarning) as caught:
        open_recording(meta, **SIZE).close()
    assert "does not match its checksum" in str(caught[-1].message)


def stamped(start, seconds):
    return {"core:sample_start": start, "core:datetime": f"2024-01-01T00:00:{seconds}Z"}


def test_time_stamps_alone_count_the_samples_that_were_lost(tmp_path):
    stream, captures = np.delete(STREAM, np.s_[300:350], 0), [stamped(0, "00.000000000")]
    captures += [stamped(300, "00.000003500"), {"core:sample_start": 500}]
    path = foreign(tmp_path / "a", stream, captures=captures, **{"core:sample_rate": 1e8})
    with pytest.warns(UserWarning, match="lost within frames|1 gap of 1 frames"):
        assert_same(read(path, **SIZE), SAMPLES, frames=[0, 2, 3, 4])


def test_a_burst_after_a_coarse_time_stamp_begins_with_a_frame(tmp_path):
    stream, captures = np.delete(STREAM, np.s_[300:512], 0), [stamped(0, "00"), stamped(300, "02")]
    path = foreign(tmp_path / "a", stream, captures=captures, **{"core:sample_rate": 256e3})
    with pytest.warns(UserWarning, match="too coarsely|lost within frames|1 gap"):
        found = read(path, **SIZE)
    assert_same(found, SAMPLES, frames=[0, 2, 3, 4])
    assert found["time_s"] - 1704067200 == pytest.approx([0, 2, 2.001, 2.002], abs=1e-6)


def test_rounded_stamps_and_a_missing_index_are_no_gap(tmp_path):
    captures = [stamped(0, "00.000000") | {"core:global_index": 9000}, stamped(300, "00.000008")]
    path = foreign(tmp_path / "a", captures=captures, **{"core:sample_rate": 38.4e6})
    assert_same(read(path, **SIZE), SAMPLES)


def test_chains_that_start_at_different_offsets_are_matched(tmp_path):
    streams = chains()
    streams["rx1"] = streams["rx1"][FRAME_LENGTH:]
    offsets = [0, FRAME_LENGTH, 0, 0]
    captures = [[{"core:sample_start": offset}] for offset in offsets]
    path = collection(tmp_path, streams, captures=captures, **{"core:offset": offsets})
    with pytest.warns(UserWarning, match="1 frames that some recordings lack"):
        assert_same(read(path, **SIZE), SAMPLES, frames=slice(1, None))


@pytest.mark.parametrize("prefix", ["/data/run/", "run/", "./", "../run/", "C:\\data\\run\\"])
def test_a_collection_names_its_recordings_as_they_were_given(tmp_path, prefix):
    path = collection(tmp_path, chains())
    document = json.loads(path.read_text())
    for stream in document["collection"]["core:streams"]:
        stream["name"] = prefix + stream["name"]
    path.write_text(json.dumps(document))
    assert_same(read(path, **SIZE), SAMPLES)


def test_a_pair_for_each_chain_with_no_collection(tmp_path):
    for chain, number in enumerate((8, 9, 10, 11)):
        foreign(
            tmp_path / f"rx{number}", STREAM[:, [chain]], captures=[stamped(0, f"00.00{chain}")]
        )
    later = foreign(tmp_path / "rx12", STREAM[:, [2]], captures=[stamped(0, "30")])
    with pytest.raises(ValueError, match=r"--n-rf 4.*Collection.*--n-rf 1"):
        open_recording(tmp_path / "rx9", **SIZE)
    assert_same(read(tmp_path / "rx9", n_rf=4, **SIZE), SAMPLES)
    assert_same(read(tmp_path / "rx9", n_rf=1, **SIZE), {"samples": ARRAYS["samples"][:, [1]]})
    assert_same(read(later, **SIZE), {"samples": ARRAYS["samples"][:, [2]]})
