"""SigMF whose samples are in the time domain."""

import bisect
import functools
from typing import Any

import numpy as np

from ... import _checks
from ..._waveform import Waveform
from ...iq._shared import Grid, from_pairs
from .._stores import Store
from ..foreign import Layout
from ..sigmf import extension
from ..sigmf._dataset import Dataset
from ..sigmf._files import open_datasets, with_other_chains
from ..sigmf._source import describe, radio_settings, scale_and_phase, verify_all
from ..sigmf._times import count_stamped_gaps, times_s
from ._capture import Capture
from ._settings import front_end_config

_RATE_TOLERANCE = 1e-3


def open_time_domain(
    store: Store, name: str, layout: Layout, given: dict[str, Any], waveform: Waveform, verify: bool
) -> Capture | None:
    """None for a recording that states its frames, as the recorder's do."""
    datasets, collection = open_datasets(store, name, verify)
    if any(extension.CONFIG in fields for fields in (collection, *(d.fields for d in datasets))):
        return None
    if len(datasets) == datasets[0].n_channels == 1 and not collection:
        datasets = with_other_chains(store, name, datasets[0], given.get("n_rf"))
    if lacks := list(dict.fromkeys(lack for dataset in datasets for lack in dataset.lacks)):
        raise ValueError(f"missing {'; '.join(lacks)}")
    n_chains = sum(dataset.n_channels for dataset in datasets)
    settings, order = radio_settings(datasets, collection, n_chains, None, layout, given)
    settings |= _spacing(datasets[0], given, waveform)
    period = Grid(front_end_config(settings | given, waveform, n_chains), waveform).period
    for dataset in datasets:
        count_stamped_gaps(dataset, period)
    reader = _Reader(datasets, order)
    return Capture(
        format=f"SigMF{' collection' if collection else ''} of raw IQ",
        files=store.files,
        n_chains=n_chains,
        runs=reader.runs,
        sample_type=reader.sample_type,
        raw=reader.raw,
        contents=[describe(dataset) for dataset in datasets],
        settings=settings,
        times_s=reader.times_s,
        verify=functools.partial(verify_all, datasets),
    )


def _spacing(dataset: Dataset, given: dict[str, Any], waveform: Waveform) -> dict[str, Any]:
    """The subcarrier spacing that the file's sample rate implies, unless it is given."""
    if dataset.fields.get("core:sample_rate") is None:
        return {}
    rate_hz = _checks.positive("core:sample_rate", dataset.fields["core:sample_rate"])
    if (spacing_hz := given.get("subcarrier_spacing_hz")) is None:
        return {"subcarrier_spacing_hz": rate_hz / waveform.fft_size}
    wanted_hz = waveform.fft_size * _checks.positive("subcarrier_spacing_hz", spacing_hz)
    if abs(rate_hz / wanted_hz - 1) > _RATE_TOLERANCE:
        raise ValueError(
            f"core:sample_rate is {rate_hz:g}, but fft_size · subcarrier_spacing_hz is "
            f"{wanted_hz:g}"
        )
    return {}


class _Reader:
    """The samples that every dataset holds, matched by their place in the radio's stream."""

    def __init__(self, datasets: list[Dataset], order: list[int] | None) -> None:
        self._datasets, self._order = datasets, order
        self._origin = min(dataset.global_starts[0] for dataset in datasets)
        self.runs = functools.reduce(_overlaps, map(self._runs, datasets))
        if not self.runs:
            raise ValueError("it holds no samples that all its chains share")
        is_plain = all(scale_and_phase(c, False) == 1 for d in datasets for c in d.captures)
        is_int16 = all(dataset.component.str[1:] == "i2" for dataset in datasets)
        self.sample_type = "cs16" if is_plain and is_int16 else "cf32"

    def raw(self, position: int, count: int) -> np.ndarray:
        blocks = [
            self._block(dataset, self._origin + position, count) for dataset in self._datasets
        ]
        block = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
        return (block if self._order is None else block[:, self._order]).ravel().view(np.uint8)

    def times_s(self, positions: np.ndarray) -> np.ndarray | None:
        dataset, indices = self._datasets[0], self._origin + positions
        captures = np.searchsorted(dataset.global_starts, indices + 0.5, side="right") - 1
        return times_s(dataset, indices, np.maximum(captures, 0))

    def _block(self, dataset: Dataset, index: int, count: int) -> np.ndarray:
        capture = bisect.bisect_right(dataset.global_starts, index) - 1
        start = dataset.starts[capture] + index - dataset.global_starts[capture]
        block = from_pairs(dataset.read(start, count).transpose(1, 0, 2))
        if self.sample_type == "cf32":
            block = block if block.ndim == 2 else from_pairs(block * np.float32(2**-15))
            for fields, span in dataset.spans(start, count):
                if (factor := scale_and_phase(fields, False)) != 1:
                    block[span] *= factor
        return block

    def _runs(self, dataset: Dataset) -> list[range]:
        runs: list[range] = []
        columns = dataset.captures, dataset.starts, dataset.ends, dataset.global_starts
        reached = 0
        for capture, start, end, index in zip(*columns, strict=True):
            if (first := index - self._origin) < reached:
                raise ValueError(f"core:global_index runs backward in {dataset.name}")
            reached = first + end - start
            if end > start and "spatial:calibration" not in capture:  # which is a test signal
                follows = runs and runs[-1].stop == first
                runs.append(range(runs.pop().start if follows else first, reached))
        return runs


def _overlaps(ours: list[range], theirs: list[range]) -> list[range]:
    shared, k = [], 0
    for run in ours:
        while k < len(theirs) and theirs[k].start < run.stop:
            shared.append(range(max(run.start, theirs[k].start), min(run.stop, theirs[k].stop)))
            if theirs[k].stop > run.stop:
                break
            k += 1
    return [run for run in shared if run]
