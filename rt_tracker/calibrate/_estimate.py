"""From a recording of a still reflector at a known place to a `Calibration`."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._array import array_response, receive_weights
from .._calibration import Calibration
from .._cli.progress import progress_bar
from .._spectra import remove_symbols, taper
from ..recordings import Frame, Recording
from ._delay import delay_profile, echo_delay_s, system_delay_s
from ._gains import fit_gains


class Estimate(NamedTuple):
    calibration: Calibration
    relative_std: np.ndarray  # of each gain
    n_frames: int  # that could be used


def estimate(
    recording: Recording, range_m: float, angle_rad: float, rough_delay_s: float | None = None
) -> Estimate:
    """Two passes: one finds the echo's delay, the other takes each chain's value there."""
    config = recording.config
    responses = (response for _, response in _static_responses(recording, "delay"))
    power = delay_profile(responses, config.n_subcarriers)
    if not power.any():
        raise ValueError("no frame can be used: all are clipped, silent or not finite")
    echo_s = echo_delay_s(config, power, range_m, rough_delay_s)
    frequencies_hz = np.arange(config.n_subcarriers) * config.subcarrier_spacing_hz
    matched = taper(config.n_subcarriers) * np.exp(2j * np.pi * frequencies_hz * echo_s)
    antennas = array_response(config, config.n_rx, math.sin(angle_rad))
    snapshots, expected, noise = [], [], []
    for frame, response in _static_responses(recording, "gains"):
        delays = np.fft.fft(response * matched)  # the echo is now at delay 0
        snapshots.append(delays[:, 0].copy())
        noise.append(np.median(np.abs(delays) ** 2, axis=1) / math.log(2))
        usual = receive_weights(config, frame.slot.look_angle_rad)
        expected.append((usual if frame.weights is None else frame.weights).conj().T @ antennas)
    with np.errstate(divide="ignore", invalid="ignore"):  # a dead chain is named by the fit
        fit = fit_gains(np.array(snapshots), np.array(expected), np.mean(noise, axis=0))
    calibration = Calibration(tuple(fit.gains), system_delay_s(config, echo_s, range_m))
    return Estimate(calibration, fit.relative_std, len(snapshots))


def _static_responses(recording: Recording, stage: str) -> Iterator[tuple[Frame, np.ndarray]]:
    """Each sound frame, and its [chain, subcarrier] response at zero Doppler."""
    with progress_bar(len(recording), stage) as bar:
        for frame in recording:
            bar.update()
            if _is_sound(frame):
                energy = (np.abs(frame.symbols.astype(complex)) ** 2).sum(axis=0)
                summed = remove_symbols(frame.samples, frame.symbols).sum(axis=1)
                yield frame, summed / np.where(energy > 0, energy, 1)


def _is_sound(frame: Frame) -> bool:
    used = frame.samples[:, frame.symbols != 0]
    is_finite = np.isfinite(used).all() and np.isfinite(frame.symbols).all()
    has_look = math.isfinite(frame.slot.look_angle_rad)
    return bool(is_finite and has_look and used.any() and not frame.clipped)
