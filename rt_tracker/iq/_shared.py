"""What the readers and the commands use beyond the public names."""

from ._diagnosis import Diagnosis, Diagnostician
from ._grid import Grid, Timing
from ._sample_types import as_block, from_pairs, plausible_types, sample_bytes

__all__ = [
    "Diagnosis",
    "Diagnostician",
    "Grid",
    "Timing",
    "as_block",
    "from_pairs",
    "plausible_types",
    "sample_bytes",
]
