"""The view's own process: lines of JSON in, and a window or a picture that is kept up to date."""

import json
import os
import queue
import sys
import threading
import time
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._cli import run_command
from ..plots._shared import SIZE_IN, LivePlot

_WINDOW_PERIOD_S, _PICTURE_PERIOD_S = 0.1, 1.0
_HEADLESS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_FALLBACK = Path("out", "live.png")


def _run(picture: Path | None) -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    heading = json.loads(sys.stdin.readline())
    snapshots: queue.Queue[dict[str, Any] | None] = queue.Queue(1024)
    threading.Thread(target=_read, args=(snapshots,), daemon=True).start()
    window = None if picture else _window()
    if not (picture or window):
        print(f"live: there is no display, so the view is drawn in {_FALLBACK}", file=sys.stderr)
        _FALLBACK.parent.mkdir(exist_ok=True)
    figure = window or Figure(SIZE_IN)
    plot, is_over = LivePlot(figure, **heading), False
    while not is_over:
        began_s = time.monotonic()
        while not is_over and (not snapshots.empty() or _has_time(began_s, window)):
            try:
                snapshot = snapshots.get(timeout=0.02)
            except queue.Empty:
                continue
            is_over = snapshot is None
            if snapshot is not None:
                plot.add(snapshot)
        plot.update()
        if window is None:
            _save(figure, picture or _FALLBACK)
        else:
            window.canvas.draw_idle()
            window.canvas.flush_events()
            is_over |= not _is_open()


def _has_time(began_s: float, window: Figure | None) -> bool:
    return time.monotonic() - began_s < (_WINDOW_PERIOD_S if window else _PICTURE_PERIOD_S)


def _read(snapshots: queue.Queue[dict[str, Any] | None]) -> None:
    for line in sys.stdin:
        if line.endswith("\n"):
            snapshots.put(json.loads(line))
    snapshots.put(None)


def _window() -> Figure | None:
    from matplotlib import pyplot

    pyplot.rcParams["toolbar"] = "none"
    figure = pyplot.figure("rt-tracker live", SIZE_IN)
    if pyplot.get_backend().lower() in _HEADLESS:
        return None
    pyplot.show(block=False)
    return figure


def _is_open() -> bool:
    from matplotlib import pyplot

    return bool(pyplot.get_fignums())


def _save(figure: Figure, path: Path) -> None:
    """Through a temporary file, so that a viewer never sees half a picture."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    figure.savefig(temporary, dpi=100)
    temporary.replace(path)


if __name__ == "__main__":
    status = run_command("live view", lambda: _run(Path(sys.argv[1]) if sys.argv[1:] else None))
    os._exit(status)  # the reader may still be waiting for a line
