"""What a release stores and offers. `python -m tests.compatibility.release FOLDER` writes it.

Run that once for each release, and never again for an old one: its folder stands for the files
and programs that users hold.
"""

import json
import sys
from pathlib import Path

import numpy as np

from rt_tracker import Calibration, Config, Slot
from rt_tracker.recordings import Recorder, Truth

from . import interface

CALIBRATION = {"chain_gains": (1 + 0j, 0.5 - 0.25j), "delay_s": 3e-9}
SETTINGS = {  # none is at its default
    "carrier_hz": 28e9,
    "subcarrier_spacing_hz": 120e3,
    "symbol_period_s": 9e-6,
    "n_symbols": 2,
    "n_subcarriers": 8,
    "n_tx": 8,
    "n_rx": 2,
    "n_rf": 2,
    "n_rf_tx": 2,
    "element_spacing_wavelengths": 0.45,
    "combiner": "identity",
    "time_bandwidth": 0.75,
    "combiner_matrix": ((1 + 0j, 0.25j), (0.5 + 0j, 1 + 0j)),
    "min_range_m": 2.0,
    "max_range_m": 80.0,
    "max_speed_mps": 20.0,
    "refresh_period_s": 0.05,
    "deadline_s": 0.002,
    "overrun_policy": "shed",
    "max_users": 5,
    "estimator": "covariance",
    "false_alarm_probability": 0.01,
    "predictor": "three_point",
    "lost_after_s": 1.5,
    "max_search_slots": 3,
}
SLOTS = (
    Slot(7, 1.7e9, 0.25, (7, 9), (0.25, -0.5)),
    Slot(9, 1.7e9 + 0.01, -0.5, is_search=True),
    Slot(7, 1.7e9 + 0.05, 0.3),
)
TRUTHS = (Truth(0.26, 40.0, -3.0), None, Truth(0.31, np.nan, np.nan))
ALIGNMENTS = ((0.25, 41.0), (-0.5, None), None)
RECORDINGS = {
    "floats.sigmf": "cf32_le",
    "integers.sigmf-meta": "ci16_le",
    "floats.npz": "cf32_le",
    "integers.npz": "ci16_le",
}


def arrays(index):
    """A frame's samples and symbols. No two samples are equal, so a swap of axes would show."""
    count = np.arange(32).reshape(2, 2, 8) + 32 * index
    samples = (1 + count) / 100 * np.exp(0.7j * count)
    symbols = 1j ** (count[0] * 3 // 2) * np.exp(0.25j * np.pi)
    return samples.astype(np.complex64), symbols.astype(np.complex64)


def write(folder):
    config = Config(**SETTINGS, calibration=Calibration(**CALIBRATION))
    config.save(folder / "config.toml")
    config.calibration.save(folder / "calibration.toml")
    Config().save(folder / "defaults.toml")
    Config.nr_fr2().save(folder / "nr_fr2.toml")
    for name, datatype in RECORDINGS.items():
        with Recorder(folder / name, config, datatype, wait=True) as recorder:
            for index, slot in enumerate(SLOTS):
                if ALIGNMENTS[index]:
                    recorder.add_user(slot.user_id, *ALIGNMENTS[index])
                recorder.write(slot, *arrays(index), TRUTHS[index])
    for name, table in (("names", interface.names()), ("flags", interface.flags())):
        rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    write(Path(sys.argv[1]))
