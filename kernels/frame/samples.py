"""A frame as the caller gave it, in either type of sample."""

from typing import NamedTuple

from ..runtime.jit import Complex64, Samples, helper, inline
from ..runtime.simd import WIDTH, Vector, load, load_first, store, where_used


class Grid(NamedTuple):
    """One of the two arrays of samples is empty, so one compiled kernel serves both types."""

    floats: Complex64  # [chain, n, m]
    integers: Samples  # [chain, n, m, I/Q]
    symbols: Complex64  # [n, m], zero where a resource element is unused


@inline
def read(row: Samples, m: int) -> Vector:
    """The vector at row[m], with zeros past the row's end."""
    left = len(row) - m
    return load_first(row, m, WIDTH) if left >= WIDTH else load_first(row, m, left)


@helper
def copy_used(grid: Grid, chain: int, n: int, taps: Complex64, out: Complex64) -> None:
    """One symbol of one chain as floats, with zero wherever the padded row `taps` is zero."""
    if grid.integers.size:
        _copy(grid.integers[chain, n], taps, out)
    else:
        _copy(grid.floats[chain, n], taps, out)


@helper
def copy_symbols(grid: Grid, n: int, kept: Complex64, out: Complex64) -> None:
    """One row of symbols, with zero wherever `kept` is zero."""
    _copy(grid.symbols[n], kept, out)


@helper
def _copy(row: Samples, mask: Complex64, out: Complex64) -> None:
    whole = len(row) - len(row) % WIDTH
    for m in range(0, whole, WIDTH):
        store(out, m, where_used(load(mask, m), load_first(row, m, WIDTH)))
    if whole < len(row):
        store(out, whole, where_used(load(mask, whole), load_first(row, whole, len(row) - whole)))
