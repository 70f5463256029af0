"""The command line of `python -m rt_tracker.compile`."""

import argparse
from collections.abc import Sequence
from functools import partial

import numpy as np

from rt_kernels.runtime.cache import cache_root

from .. import Config, Estimator, Tracker
from .._cli import run_command
from ..iq import FrontEnd, Waveform

_NAME = "python -m rt_tracker.compile"


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    parser = argparse.ArgumentParser(
        prog=_NAME,
        description="Compile every kernel into the cache. Run it as the user who will run the "
        "tracker, on the same kind of processor. NUMBA_CACHE_DIR chooses the folder.",
    )
    parser.add_argument("--config", metavar="FILE", help="also plan this radio's transforms")
    return run_command(_NAME, partial(_fill_cache, parser.parse_args(arguments).config))


def _fill_cache(path: str | None) -> None:
    config = Config.load(path) if path else Config()
    if (folder := cache_root()) is None:
        raise ValueError("no cache folder can be written: set NUMBA_CACHE_DIR to one of your own")
    Tracker(config)
    Estimator(config)
    waveform = Waveform(fft_size=64, prefix_samples=16, symbols=np.ones((16, 64)))
    FrontEnd(Config(n_symbols=16, n_subcarriers=64, symbol_period_s=1.25e-6), waveform)
    print(f"the kernels are in {folder}")
