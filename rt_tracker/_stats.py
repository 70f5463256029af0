"""Counters and a latency histogram of fixed size."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import accumulate

from ._results import Fault

# From 1 µs to 10 s in steps of 4.7%, with a bin below and a bin above.
_EDGES_S = (0.0, *(10 ** (step / 50 - 6) for step in range(351)), math.inf)
_INNER_EDGES_S = _EDGES_S[1:-1]


@dataclass(frozen=True)
class Stats:
    """What a tracker has done since it was built."""

    frames: int
    detections: int
    bad_frames: int  # with any fault but Fault.SHED
    shed_frames: int
    clipped_frames: int
    deadline_misses: int
    max_latency_s: float
    latency_edges_s: tuple[float, ...] = field(repr=False)  # one more than the counts
    latency_counts: tuple[int, ...] = field(repr=False)

    def latency_percentile_s(self, percent: float) -> float:
        """The latency that `percent` of the frames kept to: up to 4.7% high, NaN with no frames."""
        if not 0 <= percent <= 100:
            raise ValueError(f"percent must be from 0 to 100, got {percent!r}")
        wanted = max(sum(self.latency_counts) * percent / 100, 1)
        for edge_s, total in zip(
            self.latency_edges_s[1:], accumulate(self.latency_counts), strict=True
        ):
            if total >= wanted:
                return min(edge_s, self.max_latency_s)
        return math.nan


class Counters:
    """The running form of `Stats`. Another thread may take a snapshot at any time."""

    def __init__(self) -> None:
        self.detections = self.bad_frames = self.shed_frames = 0
        self.clipped_frames = self.deadline_misses = 0
        self._max_latency_s = 0.0
        self._counts = [0] * (len(_EDGES_S) - 1)

    def add_frame(
        self, detected: bool, clipped: bool, fault: Fault | None, latency_s: float, is_late: bool
    ) -> None:
        """Count one frame."""
        self.detections += detected
        self.clipped_frames += clipped
        self.deadline_misses += is_late
        if fault is not None:
            self.shed_frames += fault is Fault.SHED
            self.bad_frames += fault is not Fault.SHED
        if latency_s > self._max_latency_s:
            self._max_latency_s = latency_s
        self._counts[bisect_right(_INNER_EDGES_S, latency_s)] += 1

    def snapshot(self) -> Stats:
        """The counters now."""
        counts = tuple(self._counts)
        return Stats(
            frames=sum(counts),
            detections=self.detections,
            bad_frames=self.bad_frames,
            shed_frames=self.shed_frames,
            clipped_frames=self.clipped_frames,
            deadline_misses=self.deadline_misses,
            max_latency_s=self._max_latency_s,
            latency_edges_s=_EDGES_S,
            latency_counts=counts,
        )
