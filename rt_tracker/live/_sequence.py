"""Where each message lies in the radio's stream, and what time that is."""

import math
from collections import deque
from collections.abc import Iterator

from ._wire import Message, Tag

_MAX_GAP_S = 10.0  # a longer jump of the offsets is believed only if the next message bears it out
_EXACT = 1e-3  # samples: a radio's own time stamps fall on samples, and a host's do not
_RATE_TOLERANCE = 1e-3
_MAX_LOOKS = 4096  # tags for frames that are still to come


class Sequence:
    """A sample's time is `epoch_s` + its position over the sample rate.

    The position is the sink's offset, or the count of items where there are no tags, plus the
    samples that `rx_time` shows the radio to have lost.
    """

    def __init__(self, sample_rate_hz: float, item_bytes: int, look_angle_rad: float) -> None:
        self._rate_hz, self._item_bytes = sample_rate_hz, item_bytes
        self.epoch_s = 0.0
        self._looks = deque([(0, look_angle_rad)], _MAX_LOOKS)  # each from its position on
        self.n_restarts = self.n_strays = 0
        self.is_tagged: bool | None = None
        self._next = self._lost = 0
        self._stamp: tuple[int, int, float] | None = None  # rx_time: position, seconds, fraction
        self._doubted: Message | None = None
        self._pause_s = 0.0

    @property
    def position(self) -> int:
        """Of the next sample."""
        return self._next + self._lost

    def look_angle_rad(self, position: float) -> float:
        """Where the array pointed at a position. Ask in the stream's order."""
        while len(self._looks) > 1 and self._looks[1][0] <= position:
            self._looks.popleft()
        return self._looks[0][1]

    def place(self, message: Message, pause_s: float) -> Iterator[tuple[int, memoryview]]:
        """The payload with its position, in pieces that start at its time tags.

        A message that is out of line waits for the next: if that follows it, the sender has
        restarted, `pause_s` after it was last heard, and otherwise it was a stray.
        """
        if self._is_in_line(message):
            self.n_strays += self._doubted is not None
            self._doubted = None
        elif self._doubted is not None and self._follows(message, self._doubted):
            yield from self.release()
        else:
            self.n_strays += self._doubted is not None
            self._doubted, self._pause_s = message, pause_s
            return
        yield from self._pieces(message)

    def release(self) -> Iterator[tuple[int, memoryview]]:
        """Believe the message that waits, since nothing speaks against it."""
        message, self._doubted = self._doubted, None
        if message is not None:
            self.restart(message.offset or 0, self._pause_s)
            yield from self._pieces(message)

    def restart(self, offset: int, pause_s: float) -> None:
        """The sender counts anew. Time goes on, until `rx_time` says otherwise."""
        self.epoch_s += (self.position - offset) / self._rate_hz + pause_s
        self._next, self._lost, self._stamp = offset, 0, None
        self._looks = deque([self._looks[-1]], _MAX_LOOKS)
        self.n_restarts += 1

    def _is_in_line(self, message: Message) -> bool:
        if self.is_tagged is None or message.offset is None:
            return not self.is_tagged
        return self.is_tagged and 0 <= message.offset - self._next <= _MAX_GAP_S * self._rate_hz

    def _follows(self, message: Message, earlier: Message) -> bool:
        if message.offset is None or earlier.offset is None:
            return message.offset is earlier.offset
        return 0 < message.offset - earlier.offset <= _MAX_GAP_S * self._rate_hz

    def _pieces(self, message: Message) -> Iterator[tuple[int, memoryview]]:
        offset, tags, payload = message
        self.is_tagged = offset is not None
        offset = self._next if offset is None else offset
        self._next = end = offset + len(payload) // self._item_bytes
        for tag in sorted(tags, key=lambda tag: tag.offset) if tags else ():
            if offset < tag.offset < end and tag.key == "rx_time":
                cut = (tag.offset - offset) * self._item_bytes
                yield offset + self._lost, payload[:cut]
                offset, payload = tag.offset, payload[cut:]
            if tag.offset <= end:
                self._heed(tag)
        yield offset + self._lost, payload

    def _heed(self, tag: Tag) -> None:
        match tag.key, tag.value:
            case "rx_time", (int(seconds), float(fraction)) if abs(fraction) < 1e10:
                self._set_time(tag.offset, seconds, fraction)
            case "look_angle_rad", float(angle) | int(angle):
                look_rad = float(angle) if abs(angle) <= math.pi / 2 else math.nan
                self._looks.append((tag.offset + self._lost, look_rad))
            case "rx_rate", float(rate_hz) if abs(rate_hz / self._rate_hz - 1) > _RATE_TOLERANCE:
                raise ValueError(
                    f"the radio's rx_rate tag says {rate_hz:g} samples a second, but fft_size · "
                    f"subcarrier_spacing_hz is {self._rate_hz:g}: change one, or if the flowgraph "
                    "resamples, drop the tag"
                )

    def _set_time(self, offset: int, seconds: int, fraction: float) -> None:
        """After an overflow a radio goes on counting items, and only its time shows the gap."""
        if self._stamp is not None:
            position, then_s, then_fraction = self._stamp
            elapsed = (seconds - then_s + (fraction - then_fraction)) * self._rate_hz
            gap = elapsed - (offset + self._lost - position)
            if 0 < round(gap) < _MAX_GAP_S * self._rate_hz and abs(gap - round(gap)) < _EXACT:
                self._lost += round(gap)
        self._stamp = offset + self._lost, seconds, fraction
        self.epoch_s = seconds + (fraction - (offset + self._lost) / self._rate_hz)
