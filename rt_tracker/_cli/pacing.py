"""`--realtime`: hold each frame back until its recorded time."""

import math
import time
import warnings
from collections.abc import Callable

MAX_PAUSE_S = 60.0  # a longer jump, either way, is a clock that was set and is not waited for


class Pacer:
    """Keeps to the first frame's clock, so that a late frame does not delay the rest."""

    def __init__(
        self,
        clock: Callable[[], float] = time.perf_counter,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._clock, self._sleep = clock, sleep
        self._offset_s: float | None = None  # our clock less the recording's
        self._latest_s = 0.0
        self.max_lag_s = 0.0

    def wait_for(self, time_s: float) -> None:
        """Return when the frame is due. A repeated, backward or missing stamp is due at once."""
        if not math.isfinite(time_s):
            return
        if self._offset_s is not None and abs(time_s - self._latest_s) > MAX_PAUSE_S:
            warnings.warn(f"a jump in time of over {MAX_PAUSE_S:g} s is skipped", stacklevel=2)
            self._offset_s = None
        if self._offset_s is None:
            self._offset_s, self._latest_s = self._clock() - time_s, time_s
        elif time_s > self._latest_s:
            self._latest_s, due_s = time_s, time_s + self._offset_s
            self._sleep(max(due_s - self._clock(), 0.0))
            self.max_lag_s = max(self.max_lag_s, self._clock() - due_s)
