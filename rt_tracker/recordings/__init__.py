"""Write and read recorded frames."""

from ._frame import Frame, Truth
from ._recorder import Recorder
from ._recording import Recording, open_recording

__all__ = ["Frame", "Recorder", "Recording", "Truth", "open_recording"]
