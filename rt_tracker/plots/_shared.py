"""What the commands draw with. Importing it needs Matplotlib."""

from ._history import History
from ._live import SIZE_IN, LivePlot
from ._replay import PICTURE_SUFFIXES, draw_replay

__all__ = ["PICTURE_SUFFIXES", "SIZE_IN", "History", "LivePlot", "draw_replay"]
