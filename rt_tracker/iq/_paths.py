"""The paths in a frame that is only roughly timed, and which of them is the leakage."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from rt_kernels.runtime.jit import Complex64

from ._grid import Grid

_PAD = 2
_OVER_NOISE = 40.0  # a path over the map's median; noise on one chain gets there once in 10¹² cells
# How far under the strongest path an earlier one is believed. At the same Doppler lie the taper's
# sidelobes, 31 dB down, and the pre-echoes of the radio's filters.
_BELIEVED_AT_SAME_DOPPLER, _BELIEVED_ELSEWHERE = 10**-2.5, 10**-4.0


class Path(NamedTuple):
    delay: float  # in samples
    doppler: float  # in cycles a sample
    power: float


class Paths(NamedTuple):
    strongest: Path
    earliest: Path
    has_nr_phase: bool


def taper(used: np.ndarray) -> np.ndarray:
    """A Hann window from the first used entry to the last."""
    first, last = np.flatnonzero(used)[[0, -1]]
    window = np.zeros(len(used), np.float32)
    window[first : last + 1] = np.hanning(last - first + 3)[1:-1]
    return window


def find_paths(grid: Grid, samples: Complex64, symbols: Complex64) -> Paths | None:
    """None if nothing stands out. `samples` must not have had NR's phase taken out.

    That phase looks much like a large Doppler shift. So where the waveform leaves it open, the
    choice is that which makes the strongest path sharp and slow.
    """
    with np.errstate(all="ignore"):
        channel = samples * (symbols.conj() * taper(np.any(symbols, axis=0)))
        channel *= taper(np.any(symbols, axis=1))[:, None] / np.abs(channel).max()
    if not np.isfinite(channel).all():
        return None
    n_delays = _PAD * grid.fft_size
    reach = round(_PAD * min(max(grid.prefixes.min(), grid.max_delay) + 4, grid.fft_size / 2 - 1))
    profiles = fft.ifft(channel, n_delays)[..., np.arange(-reach, reach + 1)]
    found = [_paths(grid, profiles, has_nr_phase) for has_nr_phase in grid.nr_phase_choices]
    return max(
        filter(None, found),
        key=lambda it: it.strongest.power * (1 - abs(it.strongest.doppler) * grid.symbol_length),
        default=None,
    )


def _paths(grid: Grid, profiles: Complex64, has_nr_phase: bool) -> Paths | None:
    """From profiles [chain, symbol, delay], whose middle delay is zero."""
    turns = np.exp(2j * np.pi * has_nr_phase * grid.nr_cycles).astype(np.complex64)
    n_rows = _PAD * len(turns) if len(turns) > 1 else 1
    power = (np.abs(fft.fft(profiles * turns[:, None], n_rows, axis=1)) ** 2).sum(axis=0)
    floor = _OVER_NOISE * np.median(power)
    if not power.max() > floor:
        return None
    row, column = np.unravel_index(power.argmax(), power.shape)
    rows_away = np.abs((np.arange(n_rows) - row + n_rows // 2) % n_rows - n_rows // 2)
    believed = np.where(rows_away <= 2 * _PAD, _BELIEVED_AT_SAME_DOPPLER, _BELIEVED_ELSEWHERE)
    is_peak = power > np.maximum(floor, believed[:, None] * power.max())
    for shift in ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)):
        is_peak &= power >= np.roll(power, shift, axis=(0, 1))
    is_peak[:, max(column - _PAD, 0) :] = is_peak[:, 0] = False
    strongest = earliest = _path(grid, power, int(row), int(column))
    if is_peak.any():
        first = int(is_peak.any(axis=0).argmax())
        earliest = _path(grid, power, int((power * is_peak)[:, first].argmax()), first)
    return Paths(strongest, earliest, has_nr_phase)


def _path(grid: Grid, power: np.ndarray, row: int, column: int) -> Path:
    n_rows, n_columns = power.shape
    delay = (_vertex(power[row], column) - n_columns // 2) / _PAD
    cycles = (_vertex(power[:, column], row) / n_rows + 0.5) % 1 - 0.5
    return Path(delay, cycles / grid.symbol_length, float(power[row, column]))


def _vertex(power: np.ndarray, cell: int) -> float:
    """A peak's place, by a parabola through three logarithms."""
    before, peak, after = np.log(power.take([cell - 1, cell, cell + 1], mode="wrap") + 1e-30)
    curvature = before - 2 * peak + after
    return cell + (float(np.clip((before - after) / (2 * curvature), -1, 1)) if curvature else 0.0)
