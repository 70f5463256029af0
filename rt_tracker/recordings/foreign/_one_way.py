"""Channel estimates of a one-way link, whose timing the receiver sets anew for each packet."""

import numpy as np

from ..._spectra import focus, range_doppler_power

_PAD = 16
_CLEAR_PATH = 10  # the strongest cell over the mean
_EARLY_SHARE = 1 / 8  # of the delay period: how early a receiver's timing can put a path


def strongest_path_turns(channel: np.ndarray) -> float:
    """The strongest path's delay as a share of 1/Δf, from −1/2 to 1/2."""
    profile = range_doppler_power(channel.sum(axis=1, keepdims=True), _PAD)[0]
    return float(np.fft.fftfreq(profile.size)[profile.argmax()])


def looks_one_way(channels: list[np.ndarray]) -> bool:
    """No echo arrives before it was sent and also jumps by bins from one frame to the next."""
    if len(channels) < 2 or any(c.shape[1] > 1 or focus(c) < _CLEAR_PATH for c in channels):
        return False
    turns = np.array([strongest_path_turns(channel) for channel in channels])
    bins = turns * channels[0].shape[2]
    return bool(np.abs(turns).max() < _EARLY_SHARE and bins.min() < -1 and np.ptp(bins) > 1)


def retiming(channel: np.ndarray, target_turns: float) -> np.ndarray:
    """[subcarrier]: the phasors that move the strongest path to a delay of `target_turns`/Δf."""
    shift = strongest_path_turns(channel) - target_turns
    return np.exp(2j * np.pi * shift * np.arange(channel.shape[2])).astype(np.complex64)
