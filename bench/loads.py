"""What is timed: trackers in their steady state, and the yardsticks that they are held against."""

import itertools
import math
import timeit
from typing import NamedTuple

import numba
import numpy as np
import pyfftw

from rt_tracker import Slot, Status, Tracker
from rt_tracker.simulation import Route, Scene, Simulator
from tests import paper, physics

ANGLE_RAD, RANGE_M = 0.3, 42.0
MEMORY_BYTES = 240 * 2**20  # far beyond any cache
_SETTLING = 5  # frames


def reference_frame(config):
    """16-QAM at 4 dB a sample, in ordinary arrays. The echo stands still, so that it can repeat."""
    point = physics.Point(ANGLE_RAD + 0.003, RANGE_M, 0.0, 4.0)
    samples, symbols = physics.frame(np.random.default_rng(0), config, [point], ANGLE_RAD, 16)
    return samples.copy(), symbols.copy()


def as_int16(samples):
    return np.rint(1000 * samples[..., None].view(np.float32)).astype(np.int16)


def frames_in_memory(config):
    """So many frames that each has left the cache before its next turn."""
    return max(math.ceil(MEMORY_BYTES / frame_bytes(config)), 80)


def in_memory(samples, symbols):
    """Likewise, copies of one frame."""
    count = math.ceil(MEMORY_BYTES / (samples.nbytes + symbols.nbytes))
    return [(samples.copy(), symbols.copy()) for _ in range(count)]


def frame_bytes(config):
    return 8 * (config.n_rf + 1) * config.n_symbols * config.n_subcarriers


class Step(NamedTuple):
    """A frame of a drive. One that `is_timed` must end with `status`, or with None, not lost."""

    slot: Slot
    samples: np.ndarray
    symbols: np.ndarray
    range_m: float
    is_timed: bool
    status: Status | None = Status.TRACKING


def moving_user(config, count=100, is_hidden=lambda period: False):
    """A point on a bend at 10 m/s, under 16-QAM at 4 dB a sample. It is timed once it is steady."""
    rng, steps = np.random.default_rng(0), []
    for period in range(count):
        time_s = period * config.refresh_period_s
        arm = 20 * np.exp(0.5j * time_s)
        place, velocity = 50j + arm, 0.5j * arm
        rate_mps = (velocity * place.conjugate()).real / abs(place)
        point = physics.Point(math.atan2(place.real, place.imag), abs(place), rate_mps, 4.0)
        slot = Slot(0, time_s, point.angle_rad - 0.003)
        points = [] if is_hidden(period) else [point]
        samples, symbols = physics.frame(rng, config, points, slot.look_angle_rad, 16)
        steps.append(Step(slot, samples.copy(), symbols.copy(), abs(place), period >= _SETTLING))
    return steps


def missed_user(config):
    """Every fourth frame of the drive holds only noise, and those are timed."""
    steps = moving_user(config, is_hidden=lambda period: period % 4 == 3 and period > _SETTLING)
    return [
        step._replace(is_timed=step.is_timed and period % 4 == 3, status=Status.COASTING)
        for period, step in enumerate(steps)
    ]


def searched_user(config):
    """A user is hidden for half a second. The slots that search for it are timed."""
    steps = closed_loop(config, Scene(rcs_dbsm="car", blockages=[(0, 1.0, 1.5)]), 1.5)
    return [step._replace(is_timed=step.slot.is_search and step.slot.time_s > 1) for step in steps]


def body_in_clutter(config):
    """A car among 30 poles, with leakage. Each look after the first second is timed."""
    steps = closed_loop(config, Scene(body="car", roadside_reflectors=30, leakage_db=30.0), 3.0)
    return [step._replace(is_timed=step.slot.time_s > 1) for step in steps]


def closed_loop(config, scene, seconds):
    """The frames that a tracker asks for, as the user passes at 10 m/s."""
    radio = Simulator(config, {0: Route([0, 4], [20, -20], [30, 28])}, scene, seed=1)
    tracker, steps = Tracker(config), []
    tracker.add_user(0, *radio.truth(0, 0.0)[:2])
    while (slot := tracker.next_slot()).time_s < seconds:
        samples, symbols = (part.copy() for part in radio.exchange(slot))
        tracker.process(slot, samples, symbols)
        steps.append(Step(slot, samples, symbols, radio.truth(0, slot.time_s).range_m, True, None))
    return steps


class Driving:
    """Each call is one `Tracker.process` on a drive, which starts again when it ends.

    All users make the same drive. A frame that is `in_cache` has just been read, as by the driver
    that fetched it.
    """

    def __init__(self, config, steps, in_cache, n_users=1, knows_range=True):
        self.tracker, self.steps, self._in_cache = Tracker(config), steps, in_cache
        self._start = steps[0].slot.look_angle_rad, steps[0].range_m if knows_range else None
        self._users, self.call = range(n_users), self.tracker.process
        self._timed = self._turns()

    def arguments(self):
        return next(self._timed)[0]

    def check(self, calls=100):
        """A tracker that had lost its user would be quick for the wrong reason."""
        for arguments, status in itertools.islice(self._timed, calls):
            result = self.call(*arguments)
            assert result.fault is None
            assert result.status == status if status else result.status != Status.LOST

    def _turns(self):
        tracker, config = self.tracker, self.tracker.config
        for start_s in itertools.count(0.0, math.ceil(self.steps[-1].slot.time_s + 1)):
            for user in tracker.users:
                tracker.remove_user(user)
            for user in self._users:
                tracker.add_user(user, *self._start)
            for step, user in itertools.product(self.steps, self._users):
                time_s = start_s + step.slot.time_s + user * config.frame_duration_s
                arguments = step.slot._replace(user_id=user, time_s=time_s), *step[1:3]
                if not step.is_timed:
                    self.call(*arguments)
                    continue
                if self._in_cache:
                    _sum(*_as_floats(step))
                yield arguments, step.status


class Tracking:
    """Each call is one `Tracker.process` for a user who stands still, on the next frame."""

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


def read_once(steps):
    """On copies, so that neither load fetches a frame for the other."""
    return Call(_sum, [tuple(map(np.copy, _as_floats(step))) for step in steps])


def _as_floats(step):
    return (part.reshape(-1).view(np.float32) for part in (step.samples, step.symbols))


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
