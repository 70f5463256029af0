from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from rt_tracker import Config
from rt_tracker.recordings import open_recording
from rt_tracker.recordings.arrays._matlab import matlab_variables
from tests.recordings.scenes import (
    WRITERS,
    assert_same,
    drive,
    read,
    save_hdf5,
    save_matlab5,
    save_npz,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ARRAYS = drive()
AXES = ("frame", "chain", "symbol", "subcarrier")


@pytest.mark.parametrize("save", WRITERS)
def test_every_format_gives_the_same_frames_and_settings(tmp_path, save):
    arrays = ARRAYS | {"time_s": 1.7e9 + ARRAYS["time_s"]}
    scalars = {"carrier_hz": 28e9, "n_rx": 4, "combiner": "identity", "n_symbols": 8}
    path = save(tmp_path / "Mesure ÉTÉ.DAT", arrays | scalars)
    assert_same(read(path), arrays, atol=0)
    config = open_recording(path).config
    assert {name: getattr(config, name) for name in scalars} == scalars


@pytest.mark.parametrize("save", WRITERS)
def test_a_single_frame_without_its_axis(tmp_path, save):
    path = save(tmp_path / "one", {name: values[0] for name, values in ARRAYS.items()})
    assert_same(read(path), ARRAYS, frames=slice(1))


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16", np.clongdouble])
@pytest.mark.parametrize("order", "CF")
def test_npy_of_any_precision_and_memory_order(tmp_path, dtype, order):
    np.save(tmp_path / "a.npy", ARRAYS["samples"].astype(dtype, order=order))
    found = read(tmp_path / "a.npy")
    assert_same(found, {"samples": ARRAYS["samples"], "time_s": ARRAYS["time_s"]})
    assert (found["symbols"] == 1).all()
    assert open_recording(tmp_path / "a.npy")[1].samples.flags.c_contiguous


@pytest.mark.parametrize("save", [save_npz, save_hdf5])
@pytest.mark.parametrize("form", ["int16", "float16", "compound"])
def test_i_and_q_as_pairs(tmp_path, save, form):
    pairs = ARRAYS["samples"][..., None].view(np.float32)
    counts = np.rint(pairs * 32768).astype(np.int16)
    compound = counts.view([("I", "i2"), ("Q", "i2")])[..., 0]
    stored = {"int16": counts, "float16": pairs.astype(np.float16), "compound": compound}[form]
    assert_same(read(save(tmp_path / "a", ARRAYS | {"samples": stored})), ARRAYS, atol=3e-4)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_doubles_beyond_single_precision_keep_their_shape(tmp_path, scale):
    path = save_npz(tmp_path / "a", {"samples": ARRAYS["samples"].astype(complex) * scale})
    ratio = read(path)["samples"] / ARRAYS["samples"]
    np.testing.assert_allclose(ratio, ratio.flat[0], rtol=1e-5)
    assert 0.1 < abs(ratio.flat[0]) < 100


@settings(max_examples=40)
@given(st.permutations(range(5)), st.sampled_from(WRITERS), st.sampled_from("CF"))
def test_any_order_of_axes_with_an_extra_one(tmp_path_factory, order, save, memory_order):
    names = [(*AXES, "stream")[axis] for axis in order]
    samples = np.stack([0 * ARRAYS["samples"], ARRAYS["samples"], ARRAYS["samples"] * 2], axis=-1)
    symbol_order = [{0: 0, 2: 1, 3: 2}[axis] for axis in order if axis in (0, 2, 3)]
    arrays = {
        "rx": np.array(samples.transpose(order), order=memory_order),
        "tx": ARRAYS["symbols"].transpose(symbol_order),
    }
    path = save(tmp_path_factory.mktemp("axes") / "a", arrays)
    found = read(path, samples="rx", symbols="tx", axes=names, index={"stream": 1})
    assert_same(found, {name: ARRAYS[name] for name in ("samples", "symbols")})


def test_one_set_of_symbols_and_one_look_angle_serve_every_frame(tmp_path):
    arrays = {"samples": ARRAYS["samples"], "symbols": ARRAYS["symbols"][0], "look_angle_deg": 30}
    found = read(save_npz(tmp_path / "a", arrays))
    assert (found["symbols"] == ARRAYS["symbols"][0]).all()
    assert found["look_angle_rad"] == pytest.approx([np.pi / 6] * 5)


def test_hdf5_groups_and_attributes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run 1/Samples"] = ARRAYS["samples"]
        file["run 1/Samples"].attrs["carrier_hz"] = np.float32(24e9)
        file.attrs.update(combiner=np.bytes_("identity"), note=h5py.Empty("f"))
        file["loop"] = file["/"]
    config = open_recording(tmp_path / "a.h5").config
    assert (config.carrier_hz, config.combiner, config.n_rx) == (24e9, "identity", 4)


def test_a_matlab_struct_beside_a_cell(tmp_path):
    content = {"data": {"rx": ARRAYS["samples"], "radio": {"fc": 24e9}}}
    scipy.io.savemat(tmp_path / "a.mat", content | {"notes": np.array(["a", 1], object)})
    recording = open_recording(tmp_path / "a.mat", variables={"carrier_hz": "data.radio.fc"})
    assert recording.config.carrier_hz == 24e9
    assert np.array_equal(recording[4].samples, ARRAYS["samples"][4])


def test_files_by_matlab_itself_read_as_scipy_reads_them():
    """SciPy ships files from MATLAB 6 and 7, in both byte orders."""
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    paths = [
        p
        for kind in ("3dmatrix", "complex", "struct", "structnest", "onechar")
        for p in folder.glob(f"test{kind}_[67]*.mat")
    ]
    if not paths:
        pytest.skip("this SciPy comes without its test data")
    for path in paths:
        theirs = scipy.io.loadmat(path, simplify_cells=True)
        with path.open("rb") as file:
            variables = matlab_variables(file, path.stat().st_size)
            assert variables
            for variable in variables:
                expected = theirs
                for key in variable.name.split("/"):
                    expected = expected[key]
                assert np.array_equal(variable.whole().squeeze(), expected), path.name


def test_the_real_matlab_file_reads_as_scipy_reads_it(data_dir):
    path = data_dir / "radar" / "wifi_csi.mat"
    theirs = scipy.io.loadmat(path)["csi_data"][..., 2].transpose(0, 2, 1)[:, :, None]
    found = read(path, axes="packet,subcarrier,antenna,stream", index=2, one_way=False)
    assert_same(found, {"samples": theirs})
    assert np.array_equal(found["symbols"] == 0, np.isnan(theirs[:, 0]))
    assert (found["symbols"][0] == 0).sum() == 22


@pytest.mark.parametrize(
    "times",
    [
        {"time_ns": 1_700_000_000 * 10**9 + 10**8 * np.arange(5)},
        {"time_s": np.datetime64("2023-11-14T22:13:20") + np.timedelta64(100, "ms") * np.arange(5)},
    ],
)
def test_other_forms_of_unix_time(tmp_path, times):
    found = read(save_npz(tmp_path / "a", {"samples": ARRAYS["samples"]} | times))
    assert_same(found, {"time_s": 1.7e9 + ARRAYS["time_s"]})


def test_users_without_times_each_get_a_frame_a_period(tmp_path):
    path = save_npz(tmp_path / "a", {"samples": ARRAYS["samples"], "user_id": [5, 2, 5, 2, 5]})
    assert read(path)["time_s"].tolist() == [0, 0, 0.1, 0.1, 0.2]


def test_default_limits_shrink_to_fit_the_radio_but_stated_ones_do_not(tmp_path):
    fmcw = {"carrier_hz": 77e9, "subcarrier_spacing_hz": 24e6, "symbol_period_s": 184e-6, "n_rx": 4}
    path = save_npz(tmp_path / "a", ARRAYS | fmcw)
    config = open_recording(path).config
    assert (config.max_range_m, config.max_speed_mps, config.combiner) == (5.93, 5.03, "identity")
    with pytest.raises(ValueError, match=r"max_range_m must be at most.*alias"):
        open_recording(path, max_range_m=50)


def test_an_option_overrides_the_file_with_a_warning(tmp_path):
    path = save_npz(tmp_path / "a", ARRAYS | {"carrier_hz": 28e9})
    with pytest.warns(UserWarning, match="in place of 28000000000"):
        assert open_recording(path, carrier_hz=24e9).config.carrier_hz == 24e9


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"look_angle_rad": [0, 1, 17.2, 3, 4]}, {}, "frame 2 .* 17.2: probably degrees"),
        ({"time_s": 1.7e12 + np.arange(5)}, {}, "probably milliseconds"),
        ({"time_s": np.float32(1.7e9 + np.arange(5))}, {}, "resolves only 128 s"),
        ({"time_s": np.arange(4)}, {}, "one value for each of the 5 frames"),
        ({"user_id": np.full(5, 1.5)}, {}, "whole numbers, got 1.5"),
        ({"user_id": ["=1+1"] * 5}, {}, "whole numbers, not names"),
        ({"carrier_hz": [1, 2]}, {}, "expected one real number"),
        ({"samples": ARRAYS["samples"].real}, {}, "must be complex"),
        ({"samples": ARRAYS["samples"][0, 0]}, {}, "name its axes with --axes"),
        ({"symbols": ARRAYS["symbols"].mT}, {}, r"axes of symbols \[5, 32, 8\].* do not fit"),
        ({"n_symbols": 32, "n_subcarriers": 8}, {}, "try --axes frame,chain,subcarrier,symbol"),
        ({}, {"n_subcarriers": 512}, "axes do not fit the configuration.*n_subcarriers = 512"),
        ({}, {"samples": "rx"}, r"no variable 'rx', only samples \[5, 4, 8, 32\]"),
        ({}, {"axes": "frame,chain,symbol"}, "do not fit samples"),
        ({}, {"axes": "frame,chain,symbl,subcarrier"}, "did you mean 'symbol'"),
        ({}, {"axes": "frame,chain,x,subcarrier", "index": 8}, "from 0 to 7, got 8"),
        ({}, {"index": 0}, "no extra axis"),
        ({}, {"chain_order": "1,2,3,4"}, "from 0 to 3, got 4"),
        ({}, {"conjugated": True}, "did you mean 'conjugate'"),
        ({}, {"conjugate": "no"}, "true or false"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, changes, options, message):
    with pytest.raises(ValueError, match=message):
        open_recording(save_npz(tmp_path / "a", ARRAYS | changes), **options)


def test_chains_on_the_last_axis_are_named_as_wrong_axes(tmp_path):
    path = save_matlab5(tmp_path / "a", {"samples": ARRAYS["samples"].transpose(0, 3, 2, 1)})
    with pytest.raises(ValueError, match=r"axes do not fit.*32 chains.*--axes"):
        open_recording(path)


def test_unknown_variables_are_not_passed_over_in_silence(tmp_path):
    path = save_npz(tmp_path / "a", {"rx": ARRAYS["samples"], "tx": ARRAYS["symbols"]})
    with pytest.raises(ValueError, match="name one with --samples"):
        open_recording(path)
    with pytest.warns(UserWarning, match="'tx' is ignored, but could be the symbols"):
        open_recording(path, samples="rx")
    with pytest.warns(UserWarning, match="'carrier_ghz' is ignored"):
        open_recording(save_npz(path, ARRAYS | {"carrier_ghz": 28}))


def test_all_of_a_config_saved_by_numpy(tmp_path):
    config = Config(n_symbols=8, n_subcarriers=32, carrier_hz=28e9)
    with pytest.warns(UserWarning, match="is taken as not set"):
        assert open_recording(save_npz(tmp_path / "a", ARRAYS | asdict(config))).config == config
