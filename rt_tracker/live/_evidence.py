"""The latest messages that have given no frame, kept for a diagnosis."""

import itertools
from collections import deque

from ._wire import Message

_MAX_MESSAGES = 4096
_TELLING = 3  # messages: fewer may be chance


class Evidence:
    """About `wanted_bytes` of payloads, in the order in which they came."""

    def __init__(self, wanted_bytes: int) -> None:
        self._wanted = wanted_bytes
        self._messages: deque[tuple[int, Message]] = deque()
        self.n_bytes = 0

    @property
    def is_full(self) -> bool:
        return self.n_bytes >= self._wanted

    def add(self, position: int, message: Message) -> None:
        """`position` is where it lies in the stream, unless it has an offset of its own."""
        messages = self._messages
        messages.append((position, message))
        self.n_bytes += len(message.payload)
        while (
            self.n_bytes - len(messages[0][1].payload) >= self._wanted
            or len(messages) > _MAX_MESSAGES
        ):
            self.n_bytes -= len(messages.popleft()[1].payload)

    def joined(self) -> tuple[int, memoryview]:
        """The position of the first byte, and the bytes."""
        position, first = self._messages[0]
        raw = b"".join(message.payload[: self._wanted] for _, message in self._messages)
        return position if first.offset is None else first.offset, memoryview(raw)

    def has_smaller_items(self, item_bytes: int) -> bool:
        """Whether the sink counts in less than a sample of every chain.

        Then messages end within such an item, or else their offsets always run ahead.
        """
        messages = [message for _, message in self._messages]
        ahead = [
            later.offset - earlier.offset > len(earlier.payload) // item_bytes
            for earlier, later in itertools.pairwise(messages)
            if earlier.offset is not None and later.offset is not None
        ]
        n_ragged = sum(bool(len(message.payload) % item_bytes) for message in messages)
        return n_ragged >= _TELLING or (len(ahead) >= _TELLING and all(ahead))

    def clear(self) -> None:
        self._messages.clear()
        self.n_bytes = 0
