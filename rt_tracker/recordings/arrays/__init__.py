"""Files of named arrays: NumPy, MATLAB, Octave and HDF5. Nothing here is public."""

from ._npz_writer import write_npz
from ._numpy import npz_variables
from ._readers import ArrayFile, read_array_file
from ._source import open_arrays

__all__ = ["ArrayFile", "npz_variables", "open_arrays", "read_array_file", "write_npz"]
