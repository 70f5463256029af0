"""Time-domain samples on disk, whatever holds them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rt_kernels.runtime.jit import Samples

from ...iq._shared import as_block, sample_bytes
from .._source import Progress


@dataclass
class Capture:
    """A position is a sample's number in the radio's stream, from the first in the file."""

    format: str
    files: list[Path]
    n_chains: int
    runs: list[range]  # the positions that are there, in order
    sample_type: str
    raw: Callable[[int, int], np.ndarray]  # the bytes of so many samples, within one run
    contents: list[str]  # lines for --info
    settings: dict[str, Any] = field(default_factory=dict)  # the `Config` fields that it states
    assumed: dict[str, Any] = field(default_factory=dict)
    times_s: Callable[[np.ndarray], np.ndarray | None] = lambda _: None  # of positions
    verify: Callable[[Progress], None] = lambda _: None

    @property
    def item_bytes(self) -> int:
        """The size of one sample of every chain."""
        return self.n_chains * sample_bytes(self.sample_type)

    def read(self, position: int, count: int) -> Samples:
        """A block for the front end."""
        return as_block(self.raw(position, count), self.sample_type, self.n_chains)

    def excerpt(self, n_bytes: int) -> tuple[np.ndarray, int]:
        """Bytes from the middle of the longest run, when the transmitter is on, and where."""
        run, count = max(self.runs, key=len), -(-n_bytes // self.item_bytes)
        position = run.start + max(len(run) - count, 0) // 32 * 16  # whole under any other reading
        return self.raw(position, min(count, run.stop - position)), position
