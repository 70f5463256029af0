"""Stay current: know how far the loop is behind the stream, and when to throw samples away."""

_CAUGHT_UP_S = 0.02  # a socket that stays empty this long has nothing more on its way


class Lag:
    """The time spent, less the time that the samples lasted, since the socket was last empty.

    So a sender that is faster than real time loses nothing while we keep up with real time.
    """

    def __init__(self, limit_s: float) -> None:
        self._limit_s = limit_s
        self.seconds = 0.0
        self.is_shedding = False  # from the limit until we are current again

    def note_message(self, spent_s: float, lasts_s: float) -> None:
        """`spent_s` has passed since the last note."""
        self.seconds = max(self.seconds + spent_s - lasts_s, 0.0)
        self.is_shedding = self.seconds > (0 if self.is_shedding else self._limit_s)

    def note_wait(self, waited_s: float, asked_s: float) -> None:
        """The socket was empty. A wait far longer than was asked for is a stall of our own."""
        if self.is_shedding and waited_s < _CAUGHT_UP_S:
            self.seconds -= waited_s
        else:
            self.seconds, self.is_shedding = max(waited_s - asked_s, 0.0), False
