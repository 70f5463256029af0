"""Spatial covariance, R = Σ y yᴴ.

The running sums stay in vector form, in `lanes` [chain, chain, WIDTH]: entry (i, j) holds the
real part of R[i, j] for i ≥ j, and entry (j, i) its imaginary part.
"""

from ..runtime.arithmetic import clear, sum_complex, sum_lanes
from ..runtime.jit import Complex, Complex64, Samples, inline, kernel
from ..runtime.simd import WIDTH, Vector, load, load_first, splat, store, swap, where_used

Four = tuple[Vector, Vector, Vector, Vector]
Products = tuple[Four, Four, Four, Four]  # `lanes` for four chains, held in registers


@kernel
def clear_covariance(lanes: Complex64) -> None:
    """Start a new sum."""
    for i in range(lanes.shape[0]):
        for j in range(lanes.shape[0]):
            clear(lanes[i, j])


@kernel
def accumulate_covariance(
    samples: Samples, n: int, symbols: Complex64, start: int, lanes: Complex64
) -> None:
    """Add y yᴴ for y = samples[:, n, m], over the m from `start` on with symbols[m] not zero."""
    for i in range(samples.shape[0]):
        for j in range(i + 1):
            first, second = samples[i, n], samples[j, n]
            straight = crossed = splat(0.0)
            for m in range(start, symbols.size, WIDTH):
                count = min(WIDTH, symbols.size - m)
                x = load_first(symbols, m, count)
                a = where_used(x, load_first(first, m, count))
                b = where_used(x, load_first(second, m, count))
                straight += a * b
                crossed += a * swap(b)
            _add(lanes[i, j], straight)
            if j < i:
                _add(lanes[j, i], crossed)


@inline
def no_products() -> Products:
    """The start of a sum over four chains."""
    zero = splat(0.0)
    row = (zero, zero, zero, zero)
    return row, row, row, row


@inline
def add_products(sums: Products, a: Vector, b: Vector, c: Vector, d: Vector) -> Products:
    """Add y yᴴ for a vector of samples from each of four chains."""
    (aa, ab, ac, ad), (ba, bb, bc, bd), (ca, cb, cc, cd), (da, db, dc, dd) = sums
    return (
        (aa + a * a, ab + b * swap(a), ac + c * swap(a), ad + d * swap(a)),
        (ba + b * a, bb + b * b, bc + c * swap(b), bd + d * swap(b)),
        (ca + c * a, cb + c * b, cc + c * c, cd + d * swap(c)),
        (da + d * a, db + d * b, dc + d * c, dd + d * d),
    )


@inline
def store_products(sums: Products, lanes: Complex64) -> None:
    """Add them to the running sums."""
    for i in range(4):
        for j in range(4):
            _add(lanes[i, j], sums[i][j])


@kernel
def finish_covariance(lanes: Complex64, scale: float, out: Complex) -> None:
    """out = scale · R."""
    for i in range(out.shape[0]):
        out[i, i] = scale * sum_lanes(load(lanes[i, i], 0))
        for j in range(i):
            straight, crossed = sum_lanes(load(lanes[i, j], 0)), sum_complex(load(lanes[j, i], 0))
            out[i, j] = scale * complex(straight, crossed.imag - crossed.real)
            out[j, i] = out[i, j].conjugate()


@inline
def _add(total: Complex64, value: Vector) -> None:
    store(total, 0, load(total, 0) + value)
