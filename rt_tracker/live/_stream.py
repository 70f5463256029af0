"""From the socket to frames."""

import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator

from .._results import Slot
from ..iq import FrontEnd, ReceivedFrame
from ..iq._shared import as_block, sample_bytes
from ..recordings import Frame
from ._evidence import Evidence
from ._lag import Lag
from ._sequence import Sequence
from ._settings import Settings
from ._sockets import Inlet
from ._wire import Message, unpack

USER_ID = 0

_TICK_S = 0.05
_IDLE_S = 0.3  # after which no more is expected of a short stream


class Stream:
    """Each frame is user 0's. The first after a restart carries an alignment, as in a recording."""

    def __init__(self, settings: Settings, max_lag_s: float, evidence: Evidence) -> None:
        config, waveform = settings.config, settings.waveform
        self.front_end, self.lag = FrontEnd(config, waveform), Lag(max_lag_s)
        self.evidence, self.sample_rate_hz = evidence, settings.sample_rate_hz
        self.sample_type, self.n_chains = waveform.sample_type or "cf32", config.n_rf
        self.item_bytes = config.n_rf * sample_bytes(self.sample_type)
        self.sequence = Sequence(self.sample_rate_hz, self.item_bytes, settings.look_angle_rad)
        self._half_frame_s = config.frame_duration_s / 2
        self.n_samples = self.n_shed = self._n_malformed = 0
        self.heard_s = self.framed_s = -math.inf  # on the monotonic clock: the last message, frame
        self.is_stopping = False
        self.keeps_evidence = waveform.start_sample != "leakage"  # where a frame proves nothing
        self._n_connections = self._n_restarts = 0
        self._time_s = -math.inf

    @property
    def n_malformed(self) -> int:
        """Messages that were thrown away as unreadable or out of line."""
        return self._n_malformed + self.sequence.n_strays

    def frames(self, inlet: Inlet, tick: Callable[[float], None]) -> Iterator[Frame]:
        """Until `is_stopping` is set. `tick` gets the monotonic time, about 20 times a second."""
        lag, noted_s, ticked_s = self.lag, time.monotonic(), -math.inf
        while not self.is_stopping:
            data, now_s = inlet.take(), time.monotonic()
            if now_s - ticked_s > _TICK_S or (data is not None and now_s - self.heard_s > _TICK_S):
                ticked_s = now_s
                inlet.attend()
                tick(now_s)
            if data is None:
                if now_s - self.heard_s > _IDLE_S:
                    yield from self._take_in(self.sequence.release())
                    yield from self._as_frames(self.front_end.flush())
                began_s = time.monotonic()
                inlet.wait(_TICK_S)
                noted_s = time.monotonic()
                lag.note_wait(noted_s - began_s, _TICK_S)
                continue
            lag.note_message(now_s - noted_s, len(data) / self.item_bytes / self.sample_rate_hz)
            if lag.is_shedding:
                inlet.expect_backlog()
            pause_s = now_s - self.heard_s
            noted_s = self.heard_s = now_s
            if (message := self._read(data)) is None:
                continue
            if inlet.n_connections != self._n_connections and pause_s > _TICK_S:
                self._n_connections = inlet.n_connections
                if self.sequence.is_tagged is False and message.offset is None:
                    self.sequence.restart(0, pause_s)  # a new connection is the only sign of it
            yield from self._take_in(self.sequence.place(message, pause_s))

    def _read(self, data: memoryview) -> Message | None:
        try:
            message = unpack(data)
        except ValueError as error:
            self._refuse(str(error))
            return None
        self.evidence.add(self.sequence.position, message)
        if len(message.payload) % self.item_bytes:
            self._refuse(
                f"its {len(message.payload)} bytes are no whole number of items, each of "
                f"n_rf = {self.n_chains} samples of {self.sample_type}"
            )
            return None
        return message if len(message.payload) or message.tags else None

    def _refuse(self, reason: str) -> None:
        self._n_malformed += 1
        if self._n_malformed == 1:
            message = f"a malformed message is left out, as any others will be: {reason}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def _take_in(self, pieces: Iterable[tuple[int, memoryview]]) -> Iterator[Frame]:
        for position, payload in pieces:
            block = as_block(payload, self.sample_type, self.n_chains)
            self.n_samples += len(block)
            if self.lag.is_shedding:
                self.n_shed += len(block)
            else:
                yield from self._as_frames(self.front_end.push(block, position))

    def _as_frames(self, received: Iterable[ReceivedFrame]) -> Iterator[Frame]:
        sequence = self.sequence
        for time_s, samples, symbols, clipped in received:
            look_rad = sequence.look_angle_rad((time_s + self._half_frame_s) * self.sample_rate_hz)
            time_s, alignment = time_s + sequence.epoch_s, None
            if time_s < self._time_s or sequence.n_restarts != self._n_restarts:
                alignment = (look_rad if math.isfinite(look_rad) else 0.0, None)
            self._time_s, self._n_restarts = time_s, sequence.n_restarts
            self.framed_s = self.heard_s
            if not self.keeps_evidence:
                self.evidence.clear()
            yield Frame(Slot(USER_ID, time_s, look_rad), samples, symbols, None, alignment, clipped)
