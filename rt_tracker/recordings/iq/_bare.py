"""Files of nothing but samples: the chains interleaved, or one file a chain."""

import re
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...iq._shared import plausible_types, sample_bytes
from ._capture import Capture

TYPE_OF_SUFFIX = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile", ".complex", ".fc"), "cf32"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64"),
    **dict.fromkeys((".cs16", ".sc16", ".ci16"), "cs16"),
    **dict.fromkeys((".cs8", ".sc8", ".ci8"), "cs8"),
}

_SNIFFED_BYTES = 2**16


class _File:
    def __init__(self, path: Path, stack: ExitStack) -> None:
        if path.exists() and not path.is_file():
            raise ValueError(f"{path} must be a regular file")
        self.path, self._stream = path, stack.enter_context(path.open("rb"))
        self.size = path.stat().st_size

    def read(self, offset: int, count: int) -> np.ndarray:
        raw = np.empty(max(min(count, self.size - offset), 0), np.uint8)
        self._stream.seek(offset)
        if self._stream.readinto(raw.data) != raw.size:
            raise ValueError(f"{self.path.name} has become shorter since it was opened")
        return raw

    def sample_type(self) -> str:
        """By its contents: the first piece that is not all zeros decides."""
        pieces = (self.read(at, _SNIFFED_BYTES) for at in range(0, self.size, _SNIFFED_BYTES))
        return plausible_types(next((piece for piece in pieces if piece.any()), b""))[0]


def open_bare(
    paths: list[Path],
    stack: ExitStack,
    n_chains: int,
    sample_type: str | None,
    shows_waveform: Callable[[Capture], bool],
) -> Capture:
    """One path holds `n_chains`, unless it proves to be one of that many numbered files."""
    files, assumed = [_File(path, stack) for path in paths], {}
    if not files[0].size:
        raise ValueError("the file is empty")
    if not (sample_type := sample_type or TYPE_OF_SUFFIX.get(paths[0].suffix.lower())):
        sample_type = assumed["sample_type"] = files[0].sample_type()
    if len(files) == 1 < n_chains and len(alike := _numbered_alike(paths[0])) == n_chains:
        is_interleaved = shows_waveform(_capture(files, n_chains, sample_type))
        if not is_interleaved and shows_waveform(_capture(files, 1, sample_type)):
            files, names = [_File(path, stack) for path in alike], [path.name for path in alike]
            _warn(f"it holds one chain, so the chains are taken from {', '.join(names)}")
    capture = _capture(files, n_chains if len(files) == 1 else 1, sample_type)
    capture.assumed = assumed
    if len({file.size for file in files}) > 1:
        _warn("the chains' files differ in length: all end with the shortest")
    elif files[0].size * len(files) % (capture.n_chains * sample_bytes(sample_type)):
        _warn(f"{paths[0].name} ends within a sample of {capture.n_chains} chains of {sample_type}")
    return capture


def _capture(files: list[_File], chains_each: int, sample_type: str) -> Capture:
    item_bytes = chains_each * sample_bytes(sample_type)
    n_samples = min(file.size for file in files) // item_bytes

    def raw(position: int, count: int) -> np.ndarray:
        count = min(count, n_samples - position)
        parts = [file.read(position * item_bytes, count * item_bytes) for file in files]
        if len(files) == 1:
            return parts[0]
        return np.stack([p.view(f"V{item_bytes}") for p in parts], axis=1).view(np.uint8).ravel()

    chains = f"{chains_each} chain{'s' * (chains_each > 1)}"
    return Capture(
        format="raw IQ",
        files=[file.path for file in files],
        n_chains=chains_each * len(files),
        runs=[range(n_samples)],
        sample_type=sample_type,
        raw=raw,
        contents=[
            f"{file.path.name}: {sample_type}, {chains}, {file.size // item_bytes} samples"
            for file in files
        ],
    )


def _numbered_alike(path: Path) -> list[Path]:
    """The files whose names differ from this one's only in their numbers, in that order."""
    words = re.split(r"\d+", path.name)
    found = [p for p in path.parent.iterdir() if re.split(r"\d+", p.name) == words and p.is_file()]
    return sorted(found, key=lambda other: [int(n) for n in re.findall(r"\d+", other.name)])


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
