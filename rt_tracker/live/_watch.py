"""Say what is wrong, within seconds: silence is never the answer to a wrong setting."""

import math
import time
from collections.abc import Callable

from ..iq._shared import Diagnosis, Diagnostician
from ._sockets import Inlet
from ._stream import Stream

_PATIENCE_S = 1.0
_DIAGNOSIS_PERIOD_S, _DIAGNOSIS_SHARE = 5.0, 0.1  # of the time at most: the loop waits for it
_TOO_MANY_LOST = "the waveform is there, but too many samples are lost"
_TOO_FAST = "the stream is faster than it can be processed: dropping frames to stay current"
_NO_OFFSETS = "start_sample counts from the first sample received: a PUB sink should pass tags"
_NO_VECTORS = (
    "the sink sends the chains as single samples, so that their order cannot be known: join them "
    "with Streams to Vector, and set the sink's vector length to n_rf"
)


class Watch:
    """Keeps `trouble` up to date, and says each change of it once.

    A setting that is certainly wrong raises, unless it has been right before.
    """

    def __init__(
        self, inlet: Inlet, stream: Stream, diagnostician: Diagnostician, say: Callable[[str], None]
    ) -> None:
        self._inlet, self._stream, self._diagnostician = inlet, stream, diagnostician
        self._patience_s, self._say = _PATIENCE_S + 3 * diagnostician.frame_period_s, say
        self.trouble: str | None = None
        self._began_s = self._expected_s = math.nan  # when the run began, and the samples did
        self._diagnosed_s = self._next_diagnosis_s = -math.inf
        self._diagnosis = ""
        self._said_of_lag, self._n_shed = False, 0

    def tick(self, now_s: float) -> None:
        """Look at the stream."""
        if math.isnan(self._began_s):
            self._began_s = now_s
        trouble = self._find_trouble(now_s)
        if trouble != self.trouble:
            self._say(trouble or "frames are coming")
            self.trouble = trouble
        is_locked = self._stream.front_end.health().is_locked and not trouble
        if not is_locked:  # the search is slow, and nothing is lost by falling behind in it
            self._n_shed = self._stream.n_shed
        elif self._stream.n_shed > self._n_shed and not self._said_of_lag:
            self._said_of_lag = True
            self._say(_TOO_FAST)

    def finish(self) -> None:
        """A run that ends before its start was checked is checked now."""
        if self._stream.keeps_evidence and self._stream.evidence.n_bytes:
            self._check_given_start()

    def _find_trouble(self, now_s: float) -> str | None:
        inlet, stream = self._inlet, self._stream
        if not stream.evidence.n_bytes:
            self._expected_s = now_s
        elif stream.keeps_evidence and stream.evidence.is_full and stream.framed_s > -math.inf:
            self._check_given_start()
        elif now_s - self._expected_s > self._patience_s:
            if stream.keeps_evidence and stream.framed_s > self._expected_s:
                self._check_given_start()
            elif stream.heard_s - stream.framed_s > self._patience_s:
                return self._diagnose(now_s) if stream.heard_s > self._diagnosed_s else self.trouble
        if now_s - max(stream.heard_s, self._began_s) < self._patience_s:
            is_over = stream.framed_s > now_s - self._patience_s
            return None if is_over else self.trouble
        if stream.heard_s > self._began_s:
            state = "fallen silent" if inlet.is_connected else "gone"
            return f"the sender has {state}: waiting for it"
        if inlet.is_connected:
            return f"connected to {inlet.address}, but no samples come: waiting"
        return f"no sender at {inlet.address} yet: waiting for the flowgraph to start"

    def _diagnose(self, now_s: float) -> str:
        if now_s > self._next_diagnosis_s:
            self._inlet.expect_backlog()
            self._diagnosis = f"no lock: {self._explain() or self._obstacle()}"
            pause_s = max((time.monotonic() - now_s) / _DIAGNOSIS_SHARE, _DIAGNOSIS_PERIOD_S)
            self._diagnosed_s, self._next_diagnosis_s = now_s, now_s + pause_s
        return self._diagnosis

    def _obstacle(self) -> str:
        """The waveform is there, just as the configuration has it."""
        problem = self._stream.front_end.health().problem or ""
        return problem if "start_sample" in problem else _TOO_MANY_LOST

    def _check_given_start(self) -> None:
        """Frames that are counted off come whatever the samples hold, so look at them once."""
        stream = self._stream
        if self._inlet.kind == "sub" and not stream.sequence.is_tagged:
            self._say(_NO_OFFSETS)
        if message := self._explain():
            self._say(message)
        stream.keeps_evidence = False

    def _explain(self) -> str | None:
        stream = self._stream
        position, raw = stream.evidence.joined()
        found = self._diagnostician.diagnose(raw, stream.sample_type, position)
        if found is None and stream.evidence.has_smaller_items(stream.item_bytes):
            found = Diagnosis(_NO_VECTORS, True)
        if found is not None and found.is_certain:
            self._fail(found.message)
        return found and found.message

    def _fail(self, message: str) -> None:
        stream = self._stream
        if stream.keeps_evidence or not stream.front_end.health().frames:
            raise ValueError(message)
