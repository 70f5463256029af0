"""Take hold of the leakage, and follow it as the clocks drift."""

import math
import warnings

from rt_kernels.runtime.jit import Complex64

from ._backlog import Backlog
from ._demodulator import Demodulator
from ._grid import Grid, Timing
from ._leakage import LeakageMeter, Reading
from ._paths import find_paths
from ._search import Search

NOT_FOUND = "the waveform is not found in the samples"

_MAX_DRIFT = 200e-6  # two poor crystals
_SIGNIFICANT = 5.0  # deviations
_SLIP = 0.4  # samples: a step larger than this is a lost sample, and no drift
_MAX_TURN_RAD = 1.5  # over a frame; beyond it the offset could be taken for an alias of itself
_FADE = 0.25  # the leakage is gone if both its level and its share of the power fall this far
_MEMORY_S, _MEMORY_FRAMES = 0.05, (4, 64)  # of the loop; crystals hold still for far longer
_WANTED_STD = 0.01  # of one reading, in samples
_WORTH_CORRECTING = 0.005  # samples
_STILL_RAD, _STILL_SAMPLES = 0.02, 0.02  # over a frame: an echo beside the leakage does as much
_MOVING_RAD = 0.2  # from one half of a frame to the other
# A path with a Doppler shift that a mover could have is believed to be leakage under a carrier
# offset only if it outweighs all else, noise included, by 15 dB.
_DOMINANT = 0.97

_MOVER = (
    "the earliest path is weak and moves, by {:+.0f} Hz, so it is an echo and not the "
    "transmitter's leakage: give start_sample, or couple some of the transmitter into the receiver"
)
_OFFSET = (
    "the leakage is {:+.0f} Hz off the carrier, which is taken for an offset between the "
    "oscillators and removed. If they are shared, that path is a mover and no leakage, and all "
    "ranges and rates are wrong: give start_sample"
)


class Lock:
    """A second-order loop on the leakage's delay, and a first-order one on its frequency."""

    def __init__(self, grid: Grid, demodulator: Demodulator) -> None:
        self._grid, self._demodulator = grid, demodulator
        self._search, self._meter = Search(grid), LeakageMeter(grid, demodulator.samples)
        frames = round(_MEMORY_S * grid.sample_rate_hz / grid.period)
        self._memory = min(max(frames, _MEMORY_FRAMES[0]), _MEMORY_FRAMES[1])
        self._last: Timing | None = None  # of the latest frame in which the leakage was held
        self._age = 0  # frames since the lock was taken
        self._offset = self._level = 0.0
        self.share = 0.0  # of the leakage in the received power
        self.obstacle = NOT_FOUND  # why `acquire` last failed

    def find(self, backlog: Backlog) -> tuple[Timing, Reading] | None:
        """The earliest path of a frame in the backlog, whether or not it is leakage."""
        grid, stream, position = self._grid, backlog.stream, backlog.position - backlog.margin
        first = backlog.margin - int(grid.starts[0])
        timing = self._search.strongest(stream, first, backlog.n_starts)
        timing = timing._replace(sample=timing.sample + position)
        samples = self._demodulator.demodulate(timing, stream, position)
        if (paths := find_paths(grid, samples, grid.symbols[timing.frame_index])) is None:
            return None
        delay, doppler, _ = paths.earliest
        timing = timing._replace(fraction=delay, offset=doppler, has_nr_phase=paths.has_nr_phase)
        return self._refine(timing, stream, position)

    def acquire(self, backlog: Backlog) -> Timing | None:
        """Take the lock on a frame in the backlog, or note the obstacle."""
        self.obstacle = NOT_FOUND
        if (found := self.find(backlog)) is None:
            return None
        timing, reading = found
        offset_hz = timing.offset * self._grid.sample_rate_hz
        if abs(timing.offset) * math.tau * reading.span > _MOVING_RAD:
            if abs(timing.offset) < self._grid.max_doppler and reading.share < _DOMINANT:
                self.obstacle = _MOVER.format(offset_hz)
                return None
            if self._last is None:
                warnings.warn(_OFFSET.format(offset_hz), RuntimeWarning, stacklevel=2)
        timing = self._with_known_drift(timing, reading)
        self._age, self._offset = 0, timing.offset
        self._level, self.share = reading.level, reading.share
        self._meter.set_depth(math.ceil(self._meter.depth * (reading.delay_std / _WANTED_STD) ** 2))
        return timing

    def follow(self) -> Timing | None:
        """Learn from the demodulator's complete frame, and correct it if that is worth while.

        Returns the next frame's timing, or None if this one is not where it should be.
        """
        timing = self._demodulator.timing
        reading = self._meter.read(timing.frame_index)
        if reading is None or self._has_slipped(reading):
            return None
        self._level += (reading.level - self._level) / 4
        self.share += (reading.share - self.share) / 4
        self._age += 1
        if self._age > 1 and self._last is not None:  # `acquire` measured the first frame whole
            sample, fraction, index, drift, offset, has_nr_phase = timing
            n = min(self._age, self._memory)  # the gains of a least-squares line through n frames
            step = reading.delay * 2 * (2 * n - 1) / (n * (n + 1))
            speeding = reading.delay * 6 / (n * (n + 1)) / (sample - self._last.sample)
            offset, has_turned = self._follow_offset(offset, reading, n)
            fraction += step - speeding * reading.middle
            timing = Timing(sample, fraction, index, drift + speeding, offset, has_nr_phase)
            if has_turned or abs(step) > _WORTH_CORRECTING:
                self._demodulator.correct(timing)
        self._last = timing
        return self._grid.following(timing)

    def _has_slipped(self, reading: Reading) -> bool:
        level, share, _, delay, walk, turn_rad, delay_std, _, _, _ = reading
        return (
            (level < _FADE * self._level and share < _FADE * self.share)
            or abs(delay) + abs(walk) / 2 > _SLIP + _SIGNIFICANT * delay_std
            or abs(turn_rad) > _MAX_TURN_RAD
        )

    def _follow_offset(self, offset: float, reading: Reading, n: int) -> tuple[float, bool]:
        """The offset to take out, which is none with shared oscillators, and whether it jumped."""
        if not (radians := math.tau * reading.span):
            return offset, False
        heard, doubt_rad = offset + reading.turn_rad / radians, _SIGNIFICANT * reading.turn_std_rad
        self._offset += (heard - self._offset) / n
        if abs(self._offset) * radians < _STILL_RAD + doubt_rad / math.sqrt(n):
            return 0.0, False
        has_jumped = abs(reading.turn_rad) > _STILL_RAD + doubt_rad
        return heard if has_jumped else self._offset, has_jumped

    def _refine(
        self, timing: Timing, stream: Complex64, position: int
    ) -> tuple[Timing, Reading] | None:
        """Close in on a path with both halves of the frame. What could be noise is left at zero."""
        self._meter.set_depth(self._meter.max_depth)
        for is_last in (False, False, False, True):
            if abs(timing.fraction) > self._grid.fft_size / 2 or abs(timing.drift) > _MAX_DRIFT:
                return None
            self._demodulator.demodulate(timing, stream, position)
            reading = self._meter.read(timing.frame_index)
            if reading is None or reading.balance < 2 * _FADE:
                return None
            span = reading.span or math.inf  # one symbol shows neither drift nor offset
            drift = timing.drift + reading.walk / span
            offset = timing.offset + reading.turn_rad / (math.tau * span)
            if abs(drift) * reading.span < _STILL_SAMPLES + 2 * _SIGNIFICANT * reading.delay_std:
                drift = 0.0
            doubt_rad = _STILL_RAD + _SIGNIFICANT * reading.turn_std_rad
            if is_last and abs(offset) * math.tau * reading.span < doubt_rad:
                offset = 0.0
            fraction = timing.fraction + reading.delay - (drift - timing.drift) * reading.middle
            timing = timing._replace(fraction=fraction, drift=drift, offset=offset)
        assert reading is not None
        return (timing, reading) if abs(reading.delay) < _SLIP else None

    def _with_known_drift(self, timing: Timing, reading: Reading) -> Timing:
        """One frame shows little of the drift. An earlier lock knows it, or lies far enough off."""
        if (last := self._last) is None or timing.sample <= last.sample:
            return timing
        drift = last.drift
        if self._age < 2:  # it was lost at once, as it is when the drift is over a slip a period
            elapsed = timing.sample - last.sample + timing.fraction - last.fraction
            drift = elapsed / (self._grid.period * max(round(elapsed / self._grid.period), 1)) - 1
        change = drift - timing.drift
        doubt = 2 * (_STILL_SAMPLES + _SIGNIFICANT * reading.delay_std)
        if abs(drift) > _MAX_DRIFT or abs(change) * reading.span > doubt:
            return timing
        return timing._replace(fraction=timing.fraction - change * reading.middle, drift=drift)
