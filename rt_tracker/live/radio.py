"""`python -m rt_tracker.live.radio`: a simulated radio that streams a drive as GNU Radio would."""

from .._cli import leave
from ._radio import main

if __name__ == "__main__":
    leave(main())
