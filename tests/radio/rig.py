"""A user who drives past, sensed with frames from the equations that a test may spoil."""

from typing import NamedTuple

import numpy as np

from rt_tracker import Tracker
from tests import physics

LEAKAGE = physics.Point(0.0, 0.4, 0.0, 51.0)  # 45 dB on each of four chains


def passing(time_s, snr_db=0.0):
    x_m, y_m = -12 + 10 * time_s, 45 - 4 * time_s
    range_m = np.hypot(x_m, y_m)
    return physics.Point(np.arctan2(x_m, y_m), range_m, (10 * x_m - 4 * y_m) / range_m, snr_db)


def heard(config, point, look_rad, symbols, array=None):
    """The point's echo, as weak as the beams leave it. `array` is the true one."""
    array = array or config
    toward = physics.antennas(array, point.angle_rad)
    chains = physics.combiner(config, look_rad).conj().T @ toward
    sent = np.vdot(physics.antennas(config, look_rad), toward) / config.n_rx
    wave = physics.echo(config, point, point.angle_rad, symbols)
    wave = wave[abs(wave).sum(axis=(1, 2)).argmax()]
    size = 10 ** (point.snr_db / 20) * sent / config.n_rx**0.5 / abs(wave).max()
    return (size * chains[:, None, None] * wave).astype(np.complex64)


class Run(NamedTuple):
    tracker: Tracker
    results: list
    truths: list

    def errors(self, after_s=0.0):
        """[frame, (angle, range, range rate)] of the detections, and their deviations."""
        found = [
            (physics.errors(result, truth), physics.deviations(result))
            for result, truth in zip(self.results, self.truths, strict=True)
            if result.detected and result.time_s >= after_s
        ]
        return np.transpose(found, (1, 0, 2))


def drive(config, spoil, truth=passing, seconds=2.0, array=None, others=(), reports=False):
    """`spoil(samples, symbols, time_s)` gives the frame that the tracker gets."""
    rng, tracker, results, truths = np.random.default_rng(0), Tracker(config), [], []
    tracker.add_user(1, *truth(0.0)[:2])
    while (slot := tracker.next_slot()) and slot.time_s < seconds:
        samples, symbols = physics.frame(rng, config, others, 0.0)
        truths.append(point := truth(slot.time_s))
        samples += heard(config, point, slot.look_angle_rad, symbols, array)
        frame = spoil(samples, symbols, slot.time_s)
        results.append(tracker.process(slot, *(part.astype(np.complex64) for part in frame)))
        if reports and not slot.is_search and round(slot.time_s * 10) % 2:
            tracker.report_beam(1, slot.time_s, point.angle_rad)
    return Run(tracker, results, truths)


def take_names(said):
    """The impairment that each warning names."""
    names = [str(warning.message).split(":")[0] for warning in said]
    said.clear()
    return names


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))
