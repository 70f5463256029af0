"""The frequency-domain model against the time-domain one, and what the difference costs."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._array import receive_weights
from .._config import SPEED_OF_LIGHT_MPS, Config, unambiguous_range_m
from .._estimator import Estimator
from ..simulation import Scene
from ..simulation._shared import (
    Floats,
    Polar,
    draw_symbols,
    echo_paths,
    frequency_domain,
    time_domain,
    transmit_beams,
)
from ._runner import run_seed
from ._study import Report, Study
from ._style import COLOURS, panels
from ._trials import draw_angles_rad, errors, frame_of, rms

_MODELS = ("frequency_domain", "time_domain")
_FRAMES_PER_RUN = 5
# Shares of the configuration's largest range and speed.
_CASES = ((0.2, 0.0), (0.2, 1.0), (0.9, 1.0), (1.1, 0.0), (1.4, 0.0))
_CURVE_POINTS = 12


def model_check(study: Study) -> Report:
    """The frames' difference without noise, and the estimator's RMSE on each model."""
    config = study.config
    scene = Scene(
        **{key: getattr(study.scene, key) for key in ("tx_power_w", "noise_density_w_per_hz")},
        rcs_dbsm=study.scene.rcs_dbsm,
        modulation=study.scene.modulation,
    )
    farthest_m = min(1.45 * config.max_range_m, 0.98 * unambiguous_range_m(config))
    cases = [
        (min(far * config.max_range_m, 0.97 * farthest_m), fast * config.max_speed_mps)
        for far, fast in _CASES
    ]
    wide = replace(config, max_range_m=farthest_m, _derived_period_s=None)  # the prefix stays
    batches = range(study.count(60, 4))
    runs = {
        case: [partial(_trials, wide, scene, *case, run_seed(study.seed, k, i)) for i in batches]
        for k, case in enumerate(cases)
    }
    table = [
        _row(config, range_m, rate_mps, np.concatenate(results))
        for (range_m, rate_mps), results in study.runner.groups("model", runs).items()
    ]
    findings = [
        f"{row['range_m']:g} m, {row['range_rate_mps']:g} m/s: interference "
        f"{row['interference_db']:.1f} dB, echo {row['echo_db']:.2f} dB; time-domain RMSE over "
        "frequency-domain in angle, range and range rate: "
        + ", ".join(
            f"{row[f'time_rmse_{k}'] / row[f'frequency_rmse_{k}']:.2f}" for k in Polar._fields
        )
        for row in table
    ]
    return Report(_draw(config, farthest_m), table, findings)


def distortion(config: Config, range_m: float, rate_mps: float) -> tuple[float, float]:
    """The power left in the echo, and the power of all else, over the frequency-domain echo's."""
    paths = echo_paths(config, Scene(rcs_dbsm=80), np.array([[0.0, range_m, rate_mps, 80.0]]))
    shape = (1, config.n_symbols, config.n_subcarriers)
    symbols = draw_symbols(np.random.default_rng(0), "qpsk", shape)
    radio = transmit_beams(config, [0.0]), receive_weights(config, 0.0)
    fast, slow = (
        model.receive(config, paths, *radio, symbols, None).astype(complex)
        for model in (frequency_domain, time_domain)
    )
    energy = np.vdot(fast, fast).real
    kept = np.vdot(fast, slow) / energy
    return abs(kept) ** 2, float(np.sum(np.abs(slow - kept * fast) ** 2) / energy)


def _trials(config: Config, scene: Scene, range_m: float, rate_mps: float, seed: int) -> Floats:
    """[frame, model, (angle, range, range rate)]."""
    rng, estimator, rows = np.random.default_rng(seed), Estimator(config), []
    for _ in range(_FRAMES_PER_RUN):
        angle_rad, look_rad = draw_angles_rad(config, rng)
        target = Polar(
            angle_rad, range_m * rng.uniform(0.99, 1.01), rate_mps * rng.uniform(0.98, 1)
        )
        frames = (
            frame_of(
                config, replace(scene, model=model), target, look_rad, int(rng.integers(2**63))
            )
            for model in _MODELS
        )
        rows.append([errors(estimator, frame, target, look_rad) for frame in frames])
    return np.array(rows)


def _row(config: Config, range_m: float, rate_mps: float, missed_by: Floats) -> dict[str, Any]:
    echo, interference = distortion(config, range_m, rate_mps)
    row = {"range_m": range_m, "range_rate_mps": rate_mps, "frames": len(missed_by)}
    row |= {"echo_db": 10 * math.log10(echo), "interference_db": 10 * math.log10(interference)}
    for index, model in enumerate(("frequency", "time")):
        row[f"{model}_detected"] = float(np.mean(~np.isnan(missed_by[:, index, 0])))
        for key, value in zip(Polar._fields, rms(missed_by[:, index]), strict=True):
            row[f"{model}_rmse_{key}"] = value
    return row


def _draw(config: Config, farthest_m: float) -> Figure:
    figure, (doppler, delay) = panels(1, 2, (9, 3.8))
    spacing_hz = config.subcarrier_spacing_hz
    covered_m = (config.symbol_period_s - 1 / spacing_hz) * SPEED_OF_LIGHT_MPS / 2

    speeds_mps = np.linspace(0, config.max_speed_mps, _CURVE_POINTS + 1)[1:]
    offset = 2 * speeds_mps / config.wavelength_m / spacing_hz
    measured = [distortion(config, covered_m / 2, speed)[1] for speed in speeds_mps]
    curves = [(doppler, speeds_mps, measured, 1 - np.sinc(offset) ** 2, "1 − sinc²(ν/Δf)")]
    doppler.set(title="Doppler within a symbol", xlabel="range rate (m/s)")

    ranges_m = np.linspace(covered_m, max(farthest_m, 1.2 * covered_m), _CURVE_POINTS + 1)[1:]
    late = np.minimum((ranges_m - covered_m) / unambiguous_range_m(config), 1)
    measured = [distortion(config, range_m, 0.0)[1] for range_m in ranges_m]
    curves += [(delay, ranges_m, measured, 1 - (1 - late) ** 2, "1 − (1 − (τ − T_cp)Δf)²")]
    delay.set(title=f"An echo beyond the prefix's {covered_m:.0f} m", xlabel="range (m)")

    for axes, x, points, theory, formula in curves:
        axes.plot(x, 10 * np.log10(points), "o", color=COLOURS["default"], label="time domain")
        axes.plot(x, 10 * np.log10(theory), "k:", label=formula)
        axes.set_ylabel("interference over the ideal echo (dB)")
        axes.legend()
    return figure
