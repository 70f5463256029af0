"""What `--plot` keeps of a replay: a bounded number of points, and one frame to show."""

import math
from collections import defaultdict
from typing import NamedTuple

from .._results import Result, Track
from ..recordings import Truth

_MAX_POINTS = 50_000


class Point(NamedTuple):
    """One frame of a replay."""

    frame: int  # its index in the recording
    result: Result
    track: Track  # just after it
    truth: Truth


class History:
    """Once it is full, every other point of each user goes, and so on for those to come."""

    def __init__(self, max_points: int = _MAX_POINTS) -> None:
        self.tracks: defaultdict[int, list[Point]] = defaultdict(list)
        self.shown: tuple[int, Result] | None = None  # the strongest detection, and its index
        self._n_seen: defaultdict[int, int] = defaultdict(int)
        self._max_points, self._n_points, self._stride = max_points, 0, 1

    def add(self, index: int, result: Result, track: Track | None, truth: Truth | None) -> None:
        """Note the recording's frame `index`. With no `track`, it has no place in time."""
        if self.shown is None or _strength(result) > _strength(self.shown[1]):
            self.shown = (index, result)
        if track is None:
            return
        if self._n_seen[result.user_id] % self._stride == 0:
            truth = truth or Truth(math.nan, math.nan, math.nan)
            self.tracks[result.user_id].append(Point(index, result, track, truth))
            self._n_points += 1
        self._n_seen[result.user_id] += 1
        if self._n_points > self._max_points + len(self.tracks):
            self._stride *= 2
            for points in self.tracks.values():
                del points[1::2]
            self._n_points = sum(map(len, self.tracks.values()))


def _strength(result: Result) -> tuple[bool, float]:
    return result.fault is None, result.snr_db if result.detected else -math.inf
