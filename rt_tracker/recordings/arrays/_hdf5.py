"""HDF5, and MATLAB v7.3, which is HDF5 with every array's axes reversed."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .. import _limits
from ._variables import Index, Variable, check_loadable, in_memory, unusable

_CHUNK_CACHE_BYTES = 64 * 2**20  # chunks that span frames are inflated once, not once a frame
_MAX_TEXT = 4096
_OUTSIDE = "a link to data outside the file, which is never followed"
_MATLAB_ARRAYS = ("double", "single", "logical", "char", "int", "uint")


def hdf5_variables(path: Path, stack: contextlib.ExitStack, is_matlab: bool) -> list[Variable]:
    """Datasets and attributes, named by their paths."""
    try:
        file = h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES, rdcc_nslots=10_007)
        stack.enter_context(file)
        variables = []
        for variable in _walk(file, "", is_matlab, seen={file.id}):
            variables.append(variable)
            _limits.at_most("variables", len(variables), _limits.MAX_MEMBERS)
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"damaged HDF5: {error}") from None
    return variables


def _walk(group: Any, prefix: str, is_matlab: bool, seen: set[Any]) -> Iterator[Variable]:
    yield from _attributes(group, prefix)
    for key in group:
        name, link = f"{prefix}{key}", group.get(key, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            yield unusable(name, _OUTSIDE)
        elif isinstance(link, h5py.SoftLink):  # its path could pass through an external link
            yield unusable(name, f"a link: name its target, {link.path}")
        elif isinstance(item := group[key], h5py.Dataset):
            yield _dataset(name, item, is_matlab or "MATLAB_class" in item.attrs)
            yield from _attributes(item, f"{name}/")
        elif isinstance(item, h5py.Group) and item.id not in seen and not name.startswith("#"):
            seen.add(item.id)
            _limits.at_most("groups", len(seen), _limits.MAX_MEMBERS)
            yield from _walk(item, f"{name}/", is_matlab, seen)


def _attributes(item: Any, prefix: str) -> Iterator[Variable]:
    for key in item.attrs:
        if not str(key).startswith(("MATLAB_", "H5PATH", "DIMENSION_", "REFERENCE_LIST")):
            value = item.attrs[key]
            if not isinstance(value, h5py.Empty):
                yield in_memory(f"{prefix}{key}", _decoded(value))


def _dataset(name: str, dataset: Any, is_matlab: bool) -> Variable:
    usual_class = "char" if is_matlab and dataset.dtype == np.uint16 else "double"
    matlab_class = str(_decoded(dataset.attrs.get("MATLAB_class", usual_class)))
    if dataset.external or dataset.is_virtual:
        return unusable(name, _OUTSIDE)
    if dataset.shape is None or np.any(dataset.attrs.get("MATLAB_empty", 0)):
        return in_memory(name, np.empty(0))
    if not matlab_class.startswith(_MATLAB_ARRAYS):
        return unusable(name, f"a MATLAB {matlab_class}: save a plain array or 'text'")
    is_text = h5py.check_string_dtype(dataset.dtype) is not None
    if (is_text or matlab_class == "char") and dataset.nbytes <= _MAX_TEXT:
        if is_text:
            return in_memory(name, _decoded(dataset[()]))
        return in_memory(name, dataset[()].astype("<u2").tobytes().decode("utf-16-le", "replace"))
    if dataset.dtype.hasobject:
        return unusable(name, "of a variable-length type")

    def read(index: Index) -> np.ndarray:
        check_loadable(name, dataset.chunks or (), dataset.dtype)
        if dataset.size > _MAX_TEXT and not dataset.id.get_storage_size():
            raise ValueError(f"{name!r} claims the shape {list(shape)} but was never written")
        return np.transpose(dataset[index[::-1]]) if is_matlab else dataset[index]

    shape = dataset.shape[::-1] if is_matlab else dataset.shape
    return Variable(name, shape, dataset.dtype.base, read)


def _decoded(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype.kind not in "SO":
        return array
    texts = [x.decode("utf-8", "replace") if isinstance(x, bytes) else str(x) for x in array.flat]
    return np.array(texts).reshape(array.shape)
