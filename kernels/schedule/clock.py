"""How far the schedule has got, by the caller's clock, which may be wrong for a moment."""

from ..runtime.jit import Record, inline
from .grid import Position

_FAR_PERIODS = 2.5
_REWINDS_TO_FOLLOW = 3


@inline
def cursor(clock: Record) -> Position:
    """The first slot that has not been handed out or passed."""
    return clock.period, clock.index


@inline
def read_clock(clock: Record, now_s: float, period_s: float) -> None:
    """Take the caller's time. The cursor goes back only if the time before was a mistake.

    It was one if this time carries on from the one before that, or if three rising times in a row
    lie far behind it, as when a clock has been set.
    """
    if now_s > clock.now_s - _FAR_PERIODS * period_s:
        clock.rewinds = 0
    elif now_s > clock.earlier_s:
        clock.period, clock.index = clock.earlier_period, clock.earlier_index
    else:
        clock.rewinds = clock.rewinds + 1 if now_s > clock.rewind_s else 1
        clock.rewind_s = now_s
        if clock.rewinds < _REWINDS_TO_FOLLOW:
            return
        clock.period = clock.index = clock.rewinds = 0
        clock.has_started = False
    clock.earlier_s = min(clock.now_s, now_s) if clock.has_started else 1e300
    clock.earlier_period, clock.earlier_index = cursor(clock)
    clock.now_s = now_s
