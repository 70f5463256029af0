"""What the commands draw with. Importing it needs Matplotlib."""

from ._history import History
from ._live import SIZE_IN, LivePlot
from ._replay import PICTURE_SUFFIXES, draw_replay
from ._tracks import BODY, outline, spaced_bodies

__all__ = [
    "BODY",
    "PICTURE_SUFFIXES",
    "SIZE_IN",
    "History",
    "LivePlot",
    "draw_replay",
    "outline",
    "spaced_bodies",
]
