"""A recording of any format as a stream of frames in our conventions."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from .. import _checks
from .._config import FIELD_NAMES, Config
from .._results import Slot
from ._errors import reading
from ._formats import locate, open_source
from ._frame import Alignment, BeamReport, Frame, Truth
from ._settings import resolve_config
from ._source import Progress
from .foreign import OPTION_NAMES, Corrections, Layout
from .iq import RAW_OPTIONS, open_raw_iq

_YEAR_5000_S = 1e11  # Unix time in milliseconds or finer is beyond it


def open_recording(
    path: str | os.PathLike[str], *, verify: bool = True, **options: Any
) -> "Recording":
    """Open SigMF, `.npz`, `.npy`, MATLAB, Octave or HDF5, checking checksums if `verify`.

    `options` are `Config` fields, which override the file's, and the layout options of
    docs/foreign-data.md. A file that cannot be read raises ValueError or OSError.
    With `waveform`, a `Waveform` or the file that holds its table, it also opens raw IQ;
    `other_chains` then lists the remaining files, if there is one for each chain.
    """
    return Recording(Path(path), options, (lambda *_: None) if verify else None)


class Recording:
    """Made by `open_recording`. Frames are read as they are asked for, by iterating or by index."""

    config: Config

    def __init__(self, path: Path, options: dict[str, Any], verifying: Progress | None) -> None:
        _checks.known_keys(options, FIELD_NAMES + OPTION_NAMES + RAW_OPTIONS)
        given = {name: options[name] for name in FIELD_NAMES if options.get(name) is not None}
        layout = Layout.from_options({k: v for k, v in options.items() if k in OPTION_NAMES})
        self._path = path
        with contextlib.ExitStack() as stack, reading(self._path):
            found = locate(path)
            raw = open_raw_iq(found, stack, layout, given, options, verifying)
            self._source = raw or open_source(found, stack, layout, given, verifying is not None)
            self._layout = Layout() if self._source.converted_with == layout.to_plain() else layout
            self._configure(given)
            self._complete_timeline()
            if verifying is not None:
                self._source.verify(verifying)
            self._corrections.study(self._source, self.config)
            self._assumed |= self._corrections.assumed
            self._stack = stack.pop_all()

    def __len__(self) -> int:
        return len(self._timeline.ordinal)

    def __getitem__(self, index: int) -> Frame:
        index = range(len(self))[index]
        with reading(self._path):
            samples, symbols, clipped = self._corrections.apply(self._source.read(index))
            weights = self._weights(index)
        clipped |= self._timeline.clipped is not None and bool(self._timeline.clipped[index])
        slot, truth = self._slot(index), self._truth(index)
        reports = tuple(BeamReport(slot.user_id, *r) for r in self._timeline.reports.get(index, ()))
        alignment, range_std_m = self._alignment(index)
        known = truth, alignment, clipped, range_std_m, reports, weights
        return Frame(slot, samples, symbols, *known, tuple(self._timeline.departed.get(index, ())))

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        """Close the files."""
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _configure(self, given: dict[str, Any]) -> None:
        source = self._source
        self._timeline, self._assumed = source.timeline, dict(source.assumed)
        self._corrections = Corrections(source, self._layout)
        stated = dict(source.settings)
        has_fewer_chains = self._corrections.shape != source.shape
        if has_fewer_chains and stated.pop("n_rf", source.shape[0]) == stated.get("n_rx"):
            stated["n_rx"] = self._corrections.shape[0]
        shape = self._corrections.shape
        self.config, self._origins = resolve_config(given, stated, shape, source.timeline)
        if not source.has_symbols:
            self._assumed["symbols"] = "none: already divided out"
        if not source.is_native and self._layout.subcarrier_order is None:
            self._assumed["subcarrier_order"] = "ascending"

    def _complete_timeline(self) -> None:
        timeline, period_s = self._timeline, self.config.refresh_period_s
        if timeline.user_id is None:
            timeline.user_id = np.broadcast_to(0, len(self))
            self._assumed["user_id"] = 0
        if timeline.time_s is None:
            timeline.time_s = _turns(timeline.user_id, timeline.ordinal) * period_s
            self._assumed["time_s"] = f"a frame every {period_s:g} s for each user"
        if self._layout.look_angle_deg is not None:
            look_rad = math.radians(self._layout.look_angle_deg)
            timeline.look_angle_rad = np.broadcast_to(look_rad, len(self))
        if timeline.look_angle_rad is None:
            timeline.look_angle_rad = np.broadcast_to(0.0, len(self))
            self._assumed["look_angle_rad"] = 0
        self._user_ids, self._times_s = timeline.user_id, timeline.time_s
        self._looks_rad = timeline.look_angle_rad
        _check_angles("look_angle_rad", self._looks_rad)
        if timeline.alignment is not None:
            _check_angles("the alignment angle", timeline.alignment[:, 0])
        for index, reports in timeline.reports.items():
            for time_s, angle_rad in reports:
                _checks.finite(f"the time of a beam report before frame {index}", time_s)
                _checks.angle(f"the angle of a beam report before frame {index}", angle_rad)
        finite_s = self._times_s[np.isfinite(self._times_s)]
        if finite_s.size and np.median(finite_s) > _YEAR_5000_S:
            raise ValueError(
                f"time_s must be in seconds, got {np.median(finite_s):g}: probably milliseconds "
                "or finer; in an array file, name the unit, as in --variable time_ms=NAME"
            )

    def _slot(self, index: int) -> Slot:
        timeline = self._timeline
        return Slot(
            int(self._user_ids[index]),
            float(self._times_s[index]),
            float(self._looks_rad[index]),
            *(timeline.served[index] if timeline.served else ((), ())),
            is_search=timeline.is_search is not None and bool(timeline.is_search[index]),
        )

    def _weights(self, index: int) -> np.ndarray | None:
        if not self._timeline.weights or (weights := self._timeline.weights(index)) is None:
            return None
        shape = (self.config.n_rx, self._source.shape[0])
        if weights.shape != shape:
            raise ValueError(
                f"the weights of frame {index} must be [n_rx, chain] = {list(shape)}, "
                f"got {list(weights.shape)}: check n_rx"
            )
        chains = self._layout.chosen_chains(shape[1])
        return np.array(weights[:, chains] if chains else weights, np.complex128, order="C")

    def _truth(self, index: int) -> Truth | None:
        rows = self._timeline.truth
        return None if rows is None or np.isnan(rows[index]).all() else Truth(*rows[index].tolist())

    def _alignment(self, index: int) -> tuple[Alignment | None, float | None]:
        """Where the user was just added, and the deviation of that range."""
        rows, deviations_m = self._timeline.alignment, self._timeline.range_std_m
        if rows is None or not math.isfinite(rows[index, 0]):
            return None, None
        angle_rad, range_m = rows[index].tolist()
        if not 0 < range_m < math.inf:
            return (angle_rad, None), None
        std_m = math.nan if deviations_m is None else float(deviations_m[index])
        return (angle_rad, range_m), std_m if 0 <= std_m < math.inf else None


def _turns(user_ids: np.ndarray, ordinal: np.ndarray) -> np.ndarray:
    """How many periods have passed before each frame, if every user has one frame a period."""
    order = np.argsort(user_ids, kind="stable")
    by_user = user_ids[order]
    if not by_user.size or by_user[0] == by_user[-1]:
        return ordinal.astype(float)
    turns = np.empty(len(order))
    turns[order] = np.arange(len(order)) - np.searchsorted(by_user, by_user)
    return turns


def _check_angles(name: str, angles_rad: np.ndarray) -> None:
    sizes = np.where(np.isfinite(angles_rad), np.abs(angles_rad), 0)
    if sizes.size:
        worst = int(sizes.argmax())
        if sizes[worst]:
            _checks.angle(f"{name} of frame {worst}", float(angles_rad[worst]))
