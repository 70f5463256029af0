"""A progress bar that shows only on a terminal."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any


class _NoBar:
    n = total = 0

    def update(self, _: int = 1) -> None:
        pass


@contextlib.contextmanager
def progress_bar(
    total: int | None = None, description: str = "", unit: str = " frames", delay_s: float = 0
) -> Iterator[Any]:
    """A tqdm bar on standard error, which clears itself when the work ends."""
    if not sys.stderr.isatty():
        yield _NoBar()
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would disturb the latencies
    scaled = unit == "B"
    with tqdm(
        total=total, desc=description, unit=unit, unit_scale=scaled, delay=delay_s, leave=False
    ) as bar:
        yield bar
