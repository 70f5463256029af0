"""What every format's reader hands over: frames as the file holds them, and their timeline."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FRAME_AXES = ("chain", "symbol", "subcarrier")
Progress = Callable[[int, int], None]  # bytes done, and bytes in all


class RawFrame(NamedTuple):
    """Complex arrays of any precision and memory order, before any correction."""

    samples: np.ndarray  # [chain, symbol, subcarrier]
    symbols: np.ndarray | None  # [symbol, subcarrier]
    at_full_scale: np.ndarray | None = None  # shaped as samples: which integers reach the limit


@dataclass
class Timeline:
    """One row a frame. None stands for a column that the file lacks."""

    ordinal: np.ndarray  # the frame's place in the radio's stream, lost frames counted
    user_id: np.ndarray | None = None
    time_s: np.ndarray | None = None
    look_angle_rad: np.ndarray | None = None
    is_search: np.ndarray | None = None
    clipped: np.ndarray | None = None  # known to be so, though the samples are now floats
    truth: np.ndarray | None = None  # [frame, 3], NaN where unknown
    alignment: np.ndarray | None = None  # [frame, 2], NaN where there was none
    range_std_m: np.ndarray | None = None  # of the alignment's range
    reports: dict[int, list[tuple[float, float]]] = field(default_factory=dict)  # by frame
    departed: dict[int, list[int]] = field(default_factory=dict)  # users, by the frame after
    weights: Callable[[int], np.ndarray | None] | None = None  # by frame: [antenna, chain]
    served: list[tuple[tuple[int, ...], tuple[float, ...]]] | None = None


@dataclass
class Source:
    """An open file."""

    format: str
    files: list[Path]  # every file that is read
    shape: tuple[int, int, int]  # chains, symbols, subcarriers
    has_symbols: bool
    timeline: Timeline
    read: Callable[[int], RawFrame]
    settings: dict[str, Any]  # the `Config` fields that the file states
    contents: list[str]  # lines for --info
    assumed: dict[str, Any] = field(default_factory=dict)
    is_native: bool = False  # written by the recorder, so its layout is not in doubt
    converted_with: Any = None  # the layout options that were applied before it was written
    verify: Callable[[Progress], None] = lambda _: None
