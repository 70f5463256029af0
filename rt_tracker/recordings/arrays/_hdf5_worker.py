"""The process in which an HDF5 file is read: on a damaged one, the HDF5 library may crash or spin.

It runs as a script and imports nothing of ours, so that it starts quickly. It answers each request
on its standard input, first for the list of entries and then for parts of them.
"""

import pickle
import signal
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

import h5py
import numpy as np

_CHUNK_CACHE_BYTES = 64 * 2**20  # chunks that span frames are inflated once, not once a frame
_MAX_TEXT = 4096
_CPU_S = {"list": 10, "read": 120}  # a request that takes longer ends the process
_OUTSIDE = "a link to data outside the file, which is never followed"
_MATLAB_ARRAYS = ("double", "single", "logical", "char", "int", "uint")

# A name, and one of: ("array", path, shape, dtype, chunk shape, is_reversed), ("value", array),
# ("range", base, limit, increment) or ("unusable", reason).
Entry = tuple[str, tuple[Any, ...]]


def _walk(group: Any, prefix: str, is_matlab: bool, seen: set[Any]) -> Iterator[Entry]:
    yield from _attributes(group, prefix)
    for key in group:
        name, link = f"{prefix}{key}", group.get(key, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            yield name, ("unusable", _OUTSIDE)
        elif isinstance(link, h5py.SoftLink):  # its path could pass through an external link
            yield name, ("unusable", f"a link: name its target, {link.path}")
        elif isinstance(item := group[key], h5py.Dataset):
            yield name, _dataset(item, is_matlab or "MATLAB_class" in item.attrs)
            yield from _attributes(item, f"{name}/")
        elif isinstance(item, h5py.Group) and item.id not in seen and not name.startswith("#"):
            seen.add(item.id)
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                yield from _octave(item, name, seen)
            else:
                yield from _walk(item, f"{name}/", is_matlab, seen)


def _octave(group: Any, name: str, seen: set[Any]) -> Iterator[Entry]:
    """Octave makes a group of each variable, which holds its `type` and its `value`."""
    links = [group.get(key, getlink=True) for key in ("type", "value")]
    if not all(isinstance(link, h5py.HardLink) for link in links) or _is_outside(group["type"]):
        raise ValueError(f"{name!r} is not as Octave writes a variable")
    kind, value = str(_decoded(group["type"][()])), group["value"]
    if kind == "scalar struct":
        yield from _walk(value, f"{name}/", False, seen)
    elif not isinstance(value, h5py.Dataset) or _is_outside(value):
        yield name, ("unusable", f"an Octave {kind}: save a plain array or 'text'")
    elif "OCTAVE_EMPTY_MATRIX" in group.attrs:
        yield name, ("value", np.empty(0))
    elif kind.endswith("string") and value.nbytes <= _MAX_TEXT:
        yield name, ("value", value[()].tobytes().decode("utf-8", "replace"))
    elif kind.endswith("range") and value.size == 1:
        yield name, ("range", *value[()].tolist()[:3])
    else:
        yield name, _array(value, is_reversed=True)


def _attributes(item: Any, prefix: str) -> Iterator[Entry]:
    for key in item.attrs:
        if not str(key).startswith(("MATLAB_", "H5PATH", "DIMENSION_", "REFERENCE_LIST")):
            value = item.attrs[key]
            if not isinstance(value, h5py.Empty) and not _decoded(value).dtype.hasobject:
                yield f"{prefix}{key}", ("value", _decoded(value))


def _dataset(dataset: Any, is_matlab: bool) -> tuple[Any, ...]:
    usual_class = "char" if is_matlab and dataset.dtype == np.uint16 else "double"
    matlab_class = str(_decoded(dataset.attrs.get("MATLAB_class", usual_class)))
    if _is_outside(dataset):
        return "unusable", _OUTSIDE
    if dataset.shape is None or np.any(dataset.attrs.get("MATLAB_empty", 0)):
        return "value", np.empty(0)
    if not matlab_class.startswith(_MATLAB_ARRAYS):
        return "unusable", f"a MATLAB {matlab_class}: save a plain array or 'text'"
    if dataset.nbytes <= _MAX_TEXT and h5py.check_string_dtype(dataset.dtype):
        return "value", _decoded(dataset[()])
    if dataset.nbytes <= _MAX_TEXT and matlab_class == "char":
        return "value", dataset[()].astype("<u2").tobytes().decode("utf-16-le", "replace")
    return _array(dataset, is_matlab)


def _array(dataset: Any, is_reversed: bool) -> tuple[Any, ...]:
    if dataset.dtype.hasobject:
        return "unusable", "of a variable-length type"
    shape = dataset.shape[::-1] if is_reversed else dataset.shape
    return "array", dataset.name, shape, dataset.dtype.base, dataset.chunks or (), is_reversed


def _is_outside(dataset: Any) -> bool:
    return bool(dataset.external or dataset.is_virtual)


def _decoded(value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "SO":
        return array
    texts = [x.decode("utf-8", "replace") if isinstance(x, bytes) else str(x) for x in array.flat]
    return np.array(texts).reshape(array.shape)


def _read(dataset: Any, index: tuple[int | slice, ...]) -> np.ndarray:
    if dataset.size > _MAX_TEXT and not dataset.id.get_storage_size():
        raise ValueError(f"{dataset.name} claims the shape {dataset.shape} but was never written")
    return np.asarray(dataset[index])


def _serve(path: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends when its standard input does
    opened: dict[str, Any] = {}  # a dataset keeps its chunk cache only while it is open
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        request, *arguments = pickle.load(sys.stdin.buffer)
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, _CPU_S[request])
        try:
            if request == "list":
                is_matlab, limit = arguments
                file = h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES, rdcc_nslots=10_007)
                reply: Any = list(islice(_walk(file, "", is_matlab, seen={file.id}), limit))
            else:
                name, index = arguments
                reply = _read(opened.setdefault(name, file[name]), index)
        except Exception as error:
            reply = str(error) or type(error).__name__
        pickle.dump(reply, sys.stdout.buffer, protocol=5)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve(sys.argv[1])
