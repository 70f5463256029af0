"""Two loads, timed side by side."""

import gc
import time

_BURST = 25  # calls of one load in a row: it warms the caches, yet the machine has no time to drift
_WARM_UP = 3


def side_by_side(first, second, calls):
    """Seconds per call of two loads, taken in alternating bursts."""
    times = ([], [])
    gc.disable()
    try:
        for _ in range(calls // _BURST):
            for load, taken in zip((first, second), times, strict=True):
                call = load.call
                for count in range(_WARM_UP + _BURST):
                    arguments = load.arguments()
                    start = time.perf_counter()
                    call(*arguments)
                    elapsed = time.perf_counter() - start
                    if count >= _WARM_UP:
                        taken.append(elapsed)
    finally:
        gc.enable()
    return times
