"""RMSE against SNR beside the Cramér-Rao bounds, for both estimators."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._config import Config, unambiguous_range_m
from .._estimator import Estimator
from ..simulation import Scene
from ..simulation._shared import Floats, Polar, Sector
from ._bounds import cramer_rao_std
from ._runner import run_seed
from ._study import Report, Study
from ._style import COLOURS, panels
from ._tables import Table
from ._trials import draw_angles_rad, errors, frame_of, rms, sample_snr

_SNRS_DB = range(-40, 11, 5)
_ESTIMATORS = {"gated": COLOURS["default"], "covariance": COLOURS["paper"]}
_FRAMES_PER_RUN = 50
_FEWEST_DETECTED = 0.05  # below this share too few frames are left for an RMSE
_AXES = (
    ("angle_rad", "angle RMSE (degrees)", 180 / math.pi),
    ("range_m", "range RMSE (m)", 1.0),
    ("range_rate_mps", "range-rate RMSE (m/s)", 1.0),
)


def rmse_by_snr(study: Study) -> Report:
    """Both estimators see the same frames, of targets off every grid.

    Near the threshold a noise peak now and then beats the echo, and one such frame would be all
    of the RMSE. So a detection over a range bin away is counted apart, as a false alarm.
    """
    count = study.count(40, 4)
    radio = study.config, study.scene.modulation
    runs = {
        snr_db: [partial(_trials, *radio, snr_db, run_seed(study.seed, k, i)) for i in range(count)]
        for k, snr_db in enumerate(_SNRS_DB)
    }
    table: Table = []
    range_bin_m = unambiguous_range_m(study.config) / study.config.n_subcarriers
    for snr_db, results in study.runner.groups("accuracy", runs).items():
        bounds, *each = np.concatenate(results).swapaxes(0, 1)
        for name, missed_by in zip(_ESTIMATORS, each, strict=True):
            is_false = np.abs(missed_by[:, 1]) > range_bin_m
            missed_by[is_false] = np.nan
            table.append(
                {
                    "snr_db": snr_db,
                    "estimator": name,
                    "detected": np.mean(~np.isnan(missed_by[:, 1])),
                }
                | {f"rmse_{k}": v for k, v in zip(Polar._fields, rms(missed_by), strict=True)}
                | {f"bound_{k}": v for k, v in zip(Polar._fields, rms(bounds), strict=True)}
                | {"false_alarms": int(is_false.sum())}
            )
    findings = [
        f"{row['estimator']} at {row['snr_db']:+d} dB: detects {row['detected']:.1%}; RMSE over "
        "the bound in angle, range and range rate: "
        + ", ".join(f"{row[f'rmse_{k}'] / row[f'bound_{k}']:.2f}" for k in Polar._fields)
        for row in table
        if row["snr_db"] in (5, -10, -25)
    ]
    return Report(_draw(table, count * _FRAMES_PER_RUN), table, findings)


def _trials(config: Config, modulation: str, snr_db: float, seed: int) -> Floats:
    """[frame, (the bound, then each estimator's error), (angle, range, range rate)]."""
    rng, sector, snr = np.random.default_rng(seed), Sector.of(config), 10 ** (snr_db / 10)
    estimators = [Estimator(replace(config, estimator=name)) for name in _ESTIMATORS]
    rows = []
    for _ in range(_FRAMES_PER_RUN):
        angle_rad, look_rad = draw_angles_rad(config, rng)
        range_m = rng.uniform(sector.min_range_m, sector.max_range_m)
        target = Polar(angle_rad, range_m, rng.uniform(-0.9, 0.9) * config.max_speed_mps)
        rcs_dbsm = snr_db - 10 * math.log10(sample_snr(config, Scene(rcs_dbsm=0), target, look_rad))
        scene = Scene(modulation=modulation, rcs_dbsm=rcs_dbsm)
        frame = frame_of(config, scene, target, look_rad, int(rng.integers(2**63)))
        bound = np.array(cramer_rao_std(config, snr, angle_rad, look_rad))
        rows.append([bound, *(errors(each, frame, target, look_rad) for each in estimators)])
    return np.array(rows)


def _draw(table: Table, count: int) -> Figure:
    figure, axes = panels(2, 2, (9, 6.5), sharex=True)
    for name, colour in _ESTIMATORS.items():
        rows = [row for row in table if row["estimator"] == name]
        detected = np.array([row["detected"] for row in rows])
        style: dict[str, Any] = {
            "color": colour,
            "marker": "o" if name == "gated" else "x",
            "label": name,
        }
        for panel, (key, label, scale) in zip(axes, _AXES, strict=False):
            rmse = scale * np.array([row[f"rmse_{key}"] for row in rows])
            panel.plot(_SNRS_DB, np.where(detected >= _FEWEST_DETECTED, rmse, np.nan), **style)
            panel.set(ylabel=label, yscale="log")
        false_alarms = sum(row["false_alarms"] for row in rows)
        style["label"] = f"{name}: {false_alarms} of {count * len(rows)}"
        axes[3].plot(_SNRS_DB, 100 * detected, **style)
    for panel, (key, _, scale) in zip(axes, _AXES, strict=False):
        bound = [scale * row[f"bound_{key}"] for row in rows]
        panel.plot(_SNRS_DB, bound, "k:", label="Cramér-Rao bound")
    axes[3].set_ylabel("echo detected (% of frames)")
    axes[3].legend(title="false alarms, in all frames", loc="lower right")
    for panel in axes[2:]:
        panel.set_xlabel("SNR per sample, after both arrays (dB)")
    axes[0].legend()
    figure.suptitle(f"{count} frames a point; errors are of those in which the echo was detected")
    return figure
