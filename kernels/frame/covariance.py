"""Spatial covariance, R = Σ y yᴴ.

Each chain is multiplied with itself and with the half of the others that follow it, in a circle.
The running sums stay in vector form, in `lanes`: for each chain and each lag to another, one
vector of straight products and one of crossed ones.
"""

from ..runtime.arithmetic import sum_complex, sum_lanes
from ..runtime.jit import Complex, Complex64, helper, inline, kernel
from ..runtime.simd import WIDTH, Vector, load, splat, store, swap


def lanes_size(n_chains: int) -> int:
    """How long `lanes` is."""
    return n_chains * (n_chains // 2 + 2) * 2 * WIDTH


Products = tuple[Vector, Vector]  # straight and crossed


@helper
def accumulate_covariance(samples: Complex64, n: int, width: int, lanes: Complex64) -> None:
    """Add y yᴴ for y = samples[:, n, m], over every m below `width`, in whole pairs of vectors.

    One symbol stays in the nearest cache while each of its rows is read thrice. Neighbouring
    vectors have sums of their own, so that neither waits for the other's.
    """
    n_chains = len(samples)
    for i in range(n_chains):
        for lag in range(1, max(n_chains // 2, 1) + 1, 2):
            own, near = samples[i, n], samples[_after(i, lag, n_chains), n]
            far = samples[_after(i, lag + 1, n_chains), n]
            power = next_power = splat(0.0)
            by_near = by_far = next_by_near = next_by_far = (splat(0.0), splat(0.0))
            for m in range(0, width, 2 * WIDTH):
                y, next_y = load(own, m), load(own, m + WIDTH)
                power, next_power = power + y * y, next_power + next_y * next_y
                by_near = _multiply(by_near, y, load(near, m))
                by_far = _multiply(by_far, y, load(far, m))
                next_by_near = _multiply(next_by_near, next_y, load(near, m + WIDTH))
                next_by_far = _multiply(next_by_far, next_y, load(far, m + WIDTH))
            if lag == 1:
                _add(lanes, _place(i, 0, n_chains), (power, power), (next_power, next_power))
            _add(lanes, _place(i, lag, n_chains), by_near, next_by_near)
            if lag < n_chains // 2:
                _add(lanes, _place(i, lag + 1, n_chains), by_far, next_by_far)


@kernel
def finish_covariance(lanes: Complex64, scale: float, out: Complex) -> None:
    """out = scale · R."""
    n_chains = len(out)
    for i in range(n_chains):
        for lag in range(n_chains // 2 + 1):
            place, j = _place(i, lag, n_chains), _after(i, lag, n_chains)
            straight, crossed = (
                sum_lanes(load(lanes, place)),
                sum_complex(load(lanes, place + WIDTH)),
            )
            out[i, j] = scale * complex(straight, crossed.real - crossed.imag if lag else 0.0)
            out[j, i] = out[i, j].conjugate()


@inline
def _after(chain: int, lag: int, n_chains: int) -> int:
    return chain + lag if chain + lag < n_chains else min(chain + lag - n_chains, n_chains - 1)


@inline
def _place(chain: int, lag: int, n_chains: int) -> int:
    return (chain * (n_chains // 2 + 2) + lag) * 2 * WIDTH


@inline
def _multiply(sums: Products, a: Vector, b: Vector) -> Products:
    return sums[0] + a * b, sums[1] + swap(a) * b


@inline
def _add(lanes: Complex64, place: int, first: Products, second: Products) -> None:
    store(lanes, place, load(lanes, place) + first[0] + second[0])
    store(lanes, place + WIDTH, load(lanes, place + WIDTH) + first[1] + second[1])
