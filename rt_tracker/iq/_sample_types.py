"""Bare I/Q bytes as the blocks that the front end takes."""

from typing import Any

import numpy as np

from rt_kernels.runtime.jit import Samples

from .._waveform import SAMPLE_TYPES

_SNIFFED_BYTES = 2**16
_MAX_OCTAVES = 30  # between a signal's small values and its large ones


def sample_bytes(sample_type: str) -> int:
    """The size of one sample of one chain."""
    return 2 * np.dtype(SAMPLE_TYPES[sample_type]).itemsize


def as_block(raw: Any, sample_type: str, n_chains: int) -> Samples:
    """The whole samples in a buffer of interleaved chains. cf32 and cs16 are not copied."""
    count = len(raw) // (n_chains * sample_bytes(sample_type)) * n_chains
    if sample_type == "cf32":
        return np.frombuffer(raw, np.complex64, count).reshape(-1, n_chains)
    return from_pairs(
        np.frombuffer(raw, SAMPLE_TYPES[sample_type], 2 * count).reshape(-1, n_chains, 2)
    )


def from_pairs(pairs: np.ndarray) -> Samples:
    """A block from [sample, chain, I/Q] of any type. Integers keep their full scale."""
    if pairs.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(pairs, np.float32).view(np.complex64)[..., 0]
    if pairs.dtype.kind == "i" and pairs.dtype.itemsize == 2:
        return np.ascontiguousarray(pairs, np.int16)
    limits = np.iinfo(pairs.dtype)
    half = (limits.max - limits.min + 1) / 2
    return from_pairs((pairs - (limits.min + half)) / half)


def plausible_types(raw: Any) -> tuple[str, ...]:
    """The types that these bytes could be. Anything else, read as floats, spans absurd sizes."""
    octets = np.frombuffer(raw, np.uint8)
    start = int((octets != 0).argmax()) // 16 * 16 if octets.size else 0
    head = octets[start:][:_SNIFFED_BYTES]
    for name in ("cf32", "cf64"):
        with np.errstate(all="ignore"):
            values = head[: head.size // 16 * 16].view(SAMPLE_TYPES[name])
            sizes = np.sort(np.log2(np.abs(values[values != 0])))  # NaN sorts last
            if not sizes.size:
                return (name,)
            low, high = sizes[sizes.size // 20], sizes[-1 - sizes.size // 20]
            if high - low < _MAX_OCTAVES and low > -60 and high < 60:
                return (name,)
    return "cs16", "cs8"
