"""Spatial covariance, R = Σ y yᴴ, accumulated one row of samples at a time.

The running sums stay in vector form, in `lanes` [chain, chain, WIDTH]: entry (i, j) holds the
real part of R[i, j] for i ≥ j, and entry (j, i) its imaginary part.
"""

from .arithmetic import clear, dot, magnitude_squared, sum_complex, sum_lanes
from .jit import Complex, Complex64, Samples, helper, inline, kernel
from .simd import WIDTH, Vector, load, load_first, splat, store, swap, where


@kernel
def clear_covariance(lanes: Complex64) -> None:
    """Start a new sum."""
    for i in range(lanes.shape[0]):
        for j in range(lanes.shape[0]):
            clear(lanes[i, j])


@kernel
def accumulate_covariance(samples: Samples, n: int, used: Complex64, lanes: Complex64) -> None:
    """Add y yᴴ for y = samples[:, n, m], over the m where used[m] is not zero."""
    if samples.shape[0] == 4:
        _accumulate_four(samples, n, used, lanes)
        return
    for i in range(samples.shape[0]):
        for j in range(i + 1):
            first, second = samples[i, n], samples[j, n]
            straight = crossed = splat(0.0)
            for m in range(0, used.size, WIDTH):
                count = min(WIDTH, used.size - m)
                mask = magnitude_squared(load_first(used, m, count))
                a = where(mask, load_first(first, m, count))
                b = where(mask, load_first(second, m, count))
                straight += a * b
                crossed += a * swap(b)
            _add(lanes[i, j], straight)
            if j < i:
                _add(lanes[j, i], crossed)


@kernel
def finish_covariance(lanes: Complex64, scale: float, out: Complex) -> None:
    """out = scale · R."""
    for i in range(out.shape[0]):
        out[i, i] = scale * sum_lanes(load(lanes[i, i], 0))
        for j in range(i):
            crossed = sum_complex(load(lanes[j, i], 0))
            out[i, j] = scale * complex(
                sum_lanes(load(lanes[i, j], 0)), crossed.imag - crossed.real
            )
            out[j, i] = out[i, j].conjugate()


@kernel
def echo_covariance(snapshot: Complex, out: Complex) -> None:
    """out = s sᴴ/‖s‖², for the one snapshot that coherent integration leaves of an echo."""
    scale = 1.0 / dot(snapshot, snapshot).real
    for i in range(snapshot.size):
        for j in range(snapshot.size):
            out[i, j] = snapshot[i] * snapshot[j].conjugate() * scale


@inline
def _add(total: Complex64, value: Vector) -> None:
    store(total, 0, load(total, 0) + value)


@helper
def _accumulate_four(samples: Samples, n: int, used: Complex64, lanes: Complex64) -> None:
    """Four chains: all 16 sums stay in registers, and each sample is loaded once."""
    row_a, row_b, row_c, row_d = samples[0, n], samples[1, n], samples[2, n], samples[3, n]
    aa = bb = cc = dd = ba = ca = da = cb = db = dc = ab = ac = ad = bc = bd = cd = splat(0.0)
    for m in range(0, used.size, WIDTH):
        count = min(WIDTH, used.size - m)
        mask = magnitude_squared(load_first(used, m, count))
        a = where(mask, load_first(row_a, m, count))
        b = where(mask, load_first(row_b, m, count))
        c = where(mask, load_first(row_c, m, count))
        d = where(mask, load_first(row_d, m, count))
        aa, bb, cc, dd = aa + a * a, bb + b * b, cc + c * c, dd + d * d
        ba, ca, da = ba + b * a, ca + c * a, da + d * a
        cb, db, dc = cb + c * b, db + d * b, dc + d * c
        ab, ac, ad = ab + b * swap(a), ac + c * swap(a), ad + d * swap(a)
        bc, bd, cd = bc + c * swap(b), bd + d * swap(b), cd + d * swap(c)
    _add_four(lanes[0], aa, ab, ac, ad)
    _add_four(lanes[1], ba, bb, bc, bd)
    _add_four(lanes[2], ca, cb, cc, cd)
    _add_four(lanes[3], da, db, dc, dd)


@inline
def _add_four(totals: Complex64, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    _add(totals[0], a)
    _add(totals[1], b)
    _add(totals[2], c)
    _add(totals[3], d)
