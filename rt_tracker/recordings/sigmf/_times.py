"""`core:datetime`: each frame's time, and the gaps that only the time stamps show."""

import math
import re
import warnings
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ... import _checks
from ._dataset import Dataset

_COARSEST_S = 1e-3  # a larger jump is a gap, however few digits the stamps have


class _Stamp(NamedTuple):
    """In two parts, since one double holds Unix time to only 0.2 µs."""

    whole_s: float
    fraction_s: float
    resolution_s: float


def times_s(dataset: Dataset, global_starts: np.ndarray, captures: np.ndarray) -> np.ndarray | None:
    """Each frame's time, from the last stamp before it and `core:sample_rate`."""
    stamps, rate = _stamps(dataset), _rate(dataset)
    if not stamps:
        return None if rate is None else global_starts / rate
    stamped = np.array(list(stamps))
    rows = np.maximum(np.searchsorted(stamped, captures, side="right") - 1, 0)
    since_stamp = global_starts - np.array(dataset.global_starts)[stamped[rows]]
    if rate is None and since_stamp.any():
        return None
    whole_s, fraction_s, _ = np.array(list(stamps.values()))[rows].T
    return whole_s + (fraction_s + since_stamp / (rate or 1))


def count_stamped_gaps(dataset: Dataset, length: int) -> None:
    """Move a capture's global index on where its stamp is later than the samples before it last.

    Stamps too coarse to count the lost samples put the capture at the start of a frame.
    """
    stamps, rate, indices = _stamps(dataset), _rate(dataset), dataset.global_starts
    resolution_s = min((stamp.resolution_s for stamp in stamps.values()), default=1)
    last, shift, is_guess = None, 0, False
    for k, capture in enumerate(dataset.captures):
        shift = 0 if "core:global_index" in capture else shift
        indices[k] += shift
        if k in stamps and last is not None and "core:global_index" not in capture:
            elapsed_s = sum(a - b for a, b in zip(stamps[k][:2], stamps[last][:2], strict=True))
            into_frame = (indices[k] - indices[0]) % length
            lost = min(elapsed_s * rate - (indices[k] - indices[last]), 2.0**52) if rate else 0
            if rate and lost > max(0.5, min(resolution_s, _COARSEST_S) * rate):
                if resolution_s * rate > 1:
                    n_frames = max(
                        round((into_frame + lost) / length), math.ceil(into_frame / length)
                    )
                    lost, is_guess = n_frames * length - into_frame, is_guess or into_frame > 0
                shift += round(lost)
                indices[k] += round(lost)
            elif not rate and into_frame:
                _warn("with no core:sample_rate, core:datetime shows no gap: captures are joined")
        last = k if k in stamps else last
    if is_guess:
        _warn(
            "core:datetime shows a gap within a frame, too coarsely to count its samples: the "
            "capture after it is taken to begin with a frame (core:global_index would be exact)"
        )


def _rate(dataset: Dataset) -> float | None:
    rate = dataset.fields.get("core:sample_rate")
    return None if rate is None else max(_checks.positive("core:sample_rate", rate), 1e-100)


def _stamps(dataset: Dataset) -> dict[int, _Stamp]:
    texts = (capture.get("core:datetime") for capture in dataset.captures)
    return {k: parse_stamp(text) for k, text in enumerate(texts) if text is not None}


def parse_stamp(stamp: object) -> _Stamp:
    text = str(stamp).upper()
    fraction = re.search(r"[.,](\d+)", text)
    digits = fraction[1] if fraction else ""
    is_leap_second = text[16:19] == ":60"
    try:
        moment = datetime.fromisoformat(f"{text[:17]}59{text[19:]}" if is_leap_second else text)
    except ValueError:
        raise ValueError(f"core:datetime must be an ISO 8601 time, got {stamp!r}") from None
    whole_s = moment.replace(microsecond=0, tzinfo=moment.tzinfo or UTC).timestamp()
    return _Stamp(whole_s + is_leap_second, float(f"0.{digits}"), 0.1 ** len(digits) * 0.999)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
