"""Frames written straight from the echo's equation, and files written by other people's tools."""

import json
import subprocess
import sys

import h5py
import numpy as np
import scipy.io

from rt_tracker import Config, Slot, receive_weights
from rt_tracker.recordings import Recorder, Truth, open_recording

C = 299_792_458.0
SMALL = Config(n_symbols=8, n_subcarriers=32)
FRAME_LENGTH = 8 * 32
RANGE_M, RATE_MPS, ANGLE_RAD, LOOK_RAD = 41.3, 12.0, 0.31, 0.3


def noise(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def echo(config, range_m, rate_mps, angle_rad, look_rad):
    """[chain, symbol, subcarrier] for unit symbols, with unit power over the chains."""
    n, m = np.ogrid[: config.n_symbols, : config.n_subcarriers]
    doppler_hz, delay_s = -2 * rate_mps * config.carrier_hz / C, 2 * range_m / C
    turns = n * config.symbol_period_s * doppler_hz - m * config.subcarrier_spacing_hz * delay_s
    antennas = np.exp(1j * np.pi * np.arange(config.n_rx) * np.sin(angle_rad))
    chains = receive_weights(config, look_rad).conj().T @ antennas
    return chains[:, None, None] / np.linalg.norm(chains) * np.exp(2j * np.pi * turns)


def qpsk(rng, config):
    quadrants = rng.integers(4, size=(config.n_symbols, config.n_subcarriers))
    return np.exp(1j * np.pi * (quadrants / 2 + 0.25)).astype(np.complex64)


def drive(config=SMALL, n_frames=5, noise_level=0.003, seed=0):
    """The arrays of a file in the standard layout: one user, receding."""
    rng = np.random.default_rng(seed)
    times_s = 0.1 * np.arange(n_frames)
    symbols = np.array([qpsk(rng, config) for _ in times_s])
    clean = [echo(config, RANGE_M + RATE_MPS * t, RATE_MPS, ANGLE_RAD, LOOK_RAD) for t in times_s]
    samples = 0.5 * np.array(clean) * symbols[:, None]
    return {
        "samples": (samples + noise_level * noise(rng, samples.shape)).astype(np.complex64),
        "symbols": symbols,
        "time_s": times_s,
        "look_angle_rad": np.full(n_frames, LOOK_RAD),
        "user_id": np.full(n_frames, 7),
    }


def record(path, arrays, config=SMALL, datatype="cf32_le"):
    with Recorder(path, config, datatype, wait=True) as recorder:
        for k, time_s in enumerate(arrays["time_s"]):
            slot = Slot(arrays["user_id"][k], time_s, arrays["look_angle_rad"][k])
            truth = Truth(ANGLE_RAD, RANGE_M + RATE_MPS * time_s, RATE_MPS)
            recorder.write(slot, arrays["samples"][k], arrays["symbols"][k], truth)
    return path


def read(path, **options):
    """A recording in the form that `drive` gives."""
    with open_recording(path, **options) as recording:
        frames = list(recording)
    slots = {name: [getattr(f.slot, name) for f in frames] for name in Slot._fields[:3]}
    arrays = {name: [getattr(f, name) for f in frames] for name in ("samples", "symbols")}
    return {name: np.array(values) for name, values in (arrays | slots).items()}


def assert_same(found, expected, atol=1e-6, frames=slice(None)):
    for name, values in expected.items():
        assert found[name].shape == values[frames].shape, name
        np.testing.assert_allclose(found[name], values[frames], rtol=0, atol=atol, err_msg=name)


def save_npz(path, arrays):
    with open(path, "wb") as file:
        np.savez(file, **arrays)
    return path


def save_compressed_npz(path, arrays):
    with open(path, "wb") as file:
        np.savez_compressed(file, **arrays)
    return path


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values
    return path


def save_matlab5(path, arrays):
    scipy.io.savemat(path, _as_doubles(arrays), appendmat=False, oned_as="column")
    return path


def save_matlab7(path, arrays):
    scipy.io.savemat(path, _as_doubles(arrays), appendmat=False, do_compression=True)
    return path


def save_matlab73(path, arrays):
    """As MATLAB does: a user block, reversed axes, compound complex, text as uint16."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in _as_doubles(arrays).items():
            kind = "char" if isinstance(values, str) else "double"
            if kind == "char":
                values = np.array([[ord(letter) for letter in values]], np.uint16)
            values = values.reshape(-1, 1) if values.ndim < 2 else values
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file.create_dataset(name, data=values.T, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def _as_doubles(arrays):
    def double(value):
        return np.asarray(value, complex if np.iscomplexobj(value) else float)

    return {k: v if isinstance(v, str | dict) else double(v) for k, v in arrays.items()}


WRITERS = (save_npz, save_compressed_npz, save_hdf5, save_matlab5, save_matlab7, save_matlab73)


def edit_json(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def python(*arguments, **options):
    """Run a fresh interpreter."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
