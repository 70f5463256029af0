"""What is timed: trackers in their steady state, and the yardsticks that they are held against."""

import itertools
import math
import timeit

import numba
import numpy as np
import pyfftw

from rt_tracker import Slot, Status, Tracker
from tests import paper, physics

ANGLE_RAD, RANGE_M = 0.3, 42.0
MEMORY_BYTES = 240 * 2**20  # far beyond any cache


def reference_frame(config):
    """16-QAM at 4 dB a sample, in ordinary arrays. The echo stands still, so that it can repeat."""
    point = physics.Point(ANGLE_RAD + 0.003, RANGE_M, 0.0, 4.0)
    samples, symbols = physics.frame(np.random.default_rng(0), config, [point], ANGLE_RAD, 16)
    return samples.copy(), symbols.copy()


def as_int16(samples):
    return np.rint(1000 * samples[..., None].view(np.float32)).astype(np.int16)


def in_memory(samples, symbols):
    """Enough copies of a frame that each has left the cache before its next turn."""
    count = math.ceil(MEMORY_BYTES / (samples.nbytes + symbols.nbytes))
    return [(samples.copy(), symbols.copy()) for _ in range(count)]


class Tracking:
    """Each call is one `Tracker.process`, on the next user and frame."""

    def __init__(self, config, frames, n_users=1):
        self.tracker = Tracker(config)
        self._frames = itertools.cycle(frames)
        self._turns = ((period, user) for period in itertools.count() for user in range(n_users))
        for user in range(n_users):
            self.tracker.add_user(user, ANGLE_RAD, RANGE_M)
        for _ in range(5 * n_users):
            self.call(*self.arguments())

    @property
    def call(self):
        return self.tracker.process

    def arguments(self):
        config, (period, user) = self.tracker.config, next(self._turns)
        time_s = period * config.refresh_period_s + user * config.frame_duration_s
        return Slot(user, time_s, ANGLE_RAD), *next(self._frames)

    def check(self):
        """A tracker that had lost its user would be quick for the wrong reason."""
        assert self.call(*self.arguments()).status == Status.TRACKING
        stats = self.tracker.stats()
        assert stats.detections == stats.frames


class Call:
    """Any function, on the next of its argument tuples."""

    def __init__(self, function, cases=((),)):
        self.call, self.arguments = function, itertools.cycle(cases).__next__
        function(*self.arguments())


def bare_fft(shape=(64, 512), axes=(0, 1)):
    """The quickest of several plans: they differ by a third, and a slow one would flatter us."""
    wisdom, plans = pyfftw.export_wisdom(), []
    for _ in range(5):
        pyfftw.forget_wisdom()
        source, out = (pyfftw.empty_aligned(shape, np.complex64) for _ in range(2))
        plans.append(pyfftw.FFTW(source, out, axes=axes, flags=("FFTW_MEASURE",)).execute)
        source[:] = np.random.default_rng(0).standard_normal(source.shape)
    pyfftw.import_wisdom(wisdom)
    times = [[timeit.timeit(plan, number=10) for plan in plans] for _ in range(20)]
    return Call(plans[np.median(times, axis=0).argmin()])


def read_once(frames):
    return Call(_sum, [tuple(part.reshape(-1).view(np.float32) for part in f) for f in frames])


def plain_numpy(config, samples, symbols):
    """The paper's steps with 2× padding. The manifold is made ahead, as the tracker's is."""
    angles_rad = np.arcsin(np.sin(ANGLE_RAD) + np.linspace(-0.08, 0.08, 321))
    responses = paper.beam_space(config, ANGLE_RAD, angles_rad)
    return Call(paper.estimate, [(config, samples, symbols, angles_rad, responses)])


def fixed_work():
    """The same arithmetic every time, in registers: its spread is the machine's own jitter."""
    return Call(_spin, [(30_000,)])


@numba.njit(fastmath=True)
def _sum(samples, symbols):
    total = np.float32(0)
    for i in range(samples.size):
        total += samples[i]
    for i in range(symbols.size):
        total += symbols[i]
    return total


@numba.njit
def _spin(steps):
    value = 0.5
    for _ in range(steps):
        value = value * 0.999 + 0.001
    return value
