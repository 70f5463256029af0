"""Seeded runs through joblib, each kept on disk as it finishes."""

import contextlib
import functools
import hashlib
import os
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np
from tqdm import tqdm

import rt_kernels

from .._config import Config
from .._tracker import Tracker
from ..simulation import Route

Run = functools.partial[np.ndarray]  # a function of its arguments alone, the seed among them

_CONNECT_TIMEOUT_S = 10


@dataclass(frozen=True)
class Runner:
    """Runs in `workers` local processes, or on the Dask cluster at `scheduler`."""

    workers: int = 1
    scheduler: str | None = None
    folder: Path | None = None  # where finished runs are kept

    def groups(self, title: str, groups: dict[Any, list[Run]]) -> dict[Any, list[np.ndarray]]:
        """The results of named lists of runs, under the same names."""
        results = iter(self.map(title, [run for runs in groups.values() for run in runs]))
        return {name: [next(results) for _ in runs] for name, runs in groups.items()}

    def map(self, title: str, runs: Sequence[Run]) -> list[np.ndarray]:
        """Each run's result, in order. Only those that are not yet kept are computed."""
        files = [self.folder and self.folder / f"{_digest(run)}.npy" for run in runs]
        results = {i: kept for i, file in enumerate(files) if (kept := _load(file)) is not None}
        todo = {i: run for i, run in enumerate(runs) if i not in results}
        if self.scheduler is None:
            _compile_and_plan(todo.values())
        with tqdm(
            desc=title, total=len(runs), initial=len(results), unit="run", disable=None
        ) as bar:
            for i, result in self._finishing(todo):
                results[i] = result
                _save(files[i], result)
                bar.update()
        return [results[i] for i in range(len(runs))]

    def _finishing(self, runs: dict[int, Run]) -> Iterator[tuple[int, np.ndarray]]:
        if runs:
            calls = (joblib.delayed(_numbered)(i, run) for i, run in runs.items())
            with self._backend():
                yield from joblib.Parallel(return_as="generator_unordered")(calls)

    @contextlib.contextmanager
    def _backend(self) -> Iterator[None]:
        if self.scheduler is None:
            with joblib.parallel_config("loky", n_jobs=self.workers, inner_max_num_threads=1):
                yield
            return
        from distributed import Client

        try:
            client = Client(self.scheduler, timeout=_CONNECT_TIMEOUT_S)
        except (OSError, ValueError, TypeError) as error:
            raise ValueError(f"no Dask scheduler answers at {self.scheduler}: {error}") from None
        with client, joblib.parallel_config("dask", n_jobs=-1):
            yield


def run_seed(seed: int, *indices: int) -> int:
    """An independent seed for one run of a study, whoever computes it and when."""
    return int(np.random.SeedSequence([seed, *indices]).generate_state(1, np.uint64)[0])


def _compile_and_plan(runs: Iterable[Run]) -> None:
    """Fill the disk caches first, so that all workers use the same FFT plans and round alike."""
    for config in {arg for run in runs for arg in run.args if isinstance(arg, Config)}:
        for estimator in ("gated", "covariance"):
            Tracker(replace(config, estimator=estimator))


def _numbered(index: int, run: Callable[[], np.ndarray]) -> tuple[int, np.ndarray]:
    # The simulated array is ideal, so the tracker's advice on mending a radio does not apply.
    warnings.filterwarnings("ignore", message="strong echoes keep fitting")
    return index, run()


def _digest(run: Run) -> str:
    """Names a run by all that decides its result, so that a stale one is never taken for it."""
    described = (_source_digest(), run.func.__name__, _plain(run.args), _plain(run.keywords))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    """`value` in a form whose repr is complete and the same in every process."""
    if isinstance(value, Route):
        return _plain(np.array([value.time_s, value.x_m, value.y_m]))
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Path):
        return hashlib.sha256(value.read_bytes()).hexdigest()
    if is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in fields(value)]
    if isinstance(value, dict):
        return _plain(list(value.items()))
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


@functools.cache
def _source_digest() -> str:
    folders = Path(__file__).parents[1], Path(rt_kernels.__file__).parent
    files = [file for folder in folders for file in sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _load(file: Path | None) -> np.ndarray | None:
    """None for a run that is missing or damaged."""
    try:
        return None if file is None else np.load(file, allow_pickle=False)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _save(file: Path | None, result: np.ndarray) -> None:
    if file is not None:
        file.parent.mkdir(parents=True, exist_ok=True)
        unfinished = file.with_suffix(f".{os.getpid()}.tmp")
        with unfinished.open("wb") as stream:
            np.save(stream, result)
        unfinished.replace(file)
