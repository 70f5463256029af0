"""Mistakes of the program that fetches the frames."""

from ..detect.refinement import sum_blocks
from ..detect.sensor import Sensor
from ..frame.samples import Grid, copy_symbols, copy_used
from ..radio.state import INTERFERENCE, SUBCARRIER_ORDER, SWAPPED_IQ, WRONG_SYMBOLS, vote
from ..runtime.arithmetic import multiply_conjugate, squared
from ..runtime.jit import Complex64, helper, inline
from ..runtime.rows import fill, fill_phasors, inner
from ..runtime.simd import PAD, WIDTH, load, store

# Each reading of the symbols: their shift in time, whether they are conjugated, whether the band
# is mirrored, whether its halves are swapped, and the mistake that it would show.
_READINGS = (
    (0, 0, 0, 0, -1),
    (0, 1, 0, 0, SWAPPED_IQ),
    (0, 1, 1, 0, SWAPPED_IQ),
    (0, 0, 0, 1, SUBCARRIER_ORDER),
    (-1, 0, 0, 0, WRONG_SYMBOLS),
    (1, 0, 0, 0, WRONG_SYMBOLS),
)
_COHERENT, _CLEARLY_COHERENT = 5.0, 20.0  # noise gives an exponential variable of mean 1
_MOST_SUBCARRIERS = 1024
_SHARED = 0.4  # the correlation between two chains, beyond that of their noise
_SEGMENTS = 4  # on each side of the band's middle


@helper
def check_symbols(grid: Grid, sensor: Sensor, is_shared: bool) -> None:
    """For a frame with no echo: do its samples follow the symbols when those are read otherwise?

    From one symbol to the next, the samples of any echo change as the symbols do. If they follow
    no reading, yet the chains hear the same thing, then that was sent with other symbols. So are
    the streams of other users, in a slot that `is_shared`.
    """
    blocks, radio, n_symbols = sensor.blocks, sensor.radio[0], len(grid.symbols)
    if n_symbols < 2:
        return
    n, change, rows = (radio.frames * 7) % (n_symbols - 1), blocks.rows[0], blocks.staged
    copy_symbols(grid, n, blocks.kept, blocks.sent[0])
    copy_symbols(grid, n + 1, blocks.sent[0], blocks.taps[0])
    fill(change, 0.0)
    for chain in range(len(rows)):
        for i in range(2):
            copy_used(grid, chain, n + i, blocks.taps[0], rows[chain, i])
        for m in range(0, change.size, WIDTH):
            product = multiply_conjugate(load(rows[chain, 1], m), load(rows[chain, 0], m))
            store(change, m, load(change, m) + product)
    as_given, mistake, best = 0.0, -1, _CLEARLY_COHERENT
    for shift, conjugates, mirrors, swaps, kind in _READINGS:
        first, second = (
            grid.symbols[(n + shift) % n_symbols],
            grid.symbols[(n + shift + 1) % n_symbols],
        )
        coherence = _coherence(change, first, second, conjugates, mirrors, swaps)
        if kind < 0:
            as_given = coherence
        elif coherence > max(best, 4 * as_given):
            mistake, best = kind, coherence
    if mistake >= 0:
        vote(radio, mistake, 1 / 3)
    elif as_given > _COHERENT:
        vote(radio, WRONG_SYMBOLS, -1 / 2)
    elif not radio.evidence[INTERFERENCE] and _chains_agree(sensor):  # all of them hear a tone
        vote(radio, WRONG_SYMBOLS, 1 / 200 if is_shared else 1 / 8)


@inline
def _coherence(
    change: Complex64,
    first: Complex64,
    second: Complex64,
    conjugates: int,
    mirrors: int,
    swaps: int,
) -> float:
    total, noise, size = 0j, 0.0, first.size
    for m in range(0, size, 1 + size // _MOST_SUBCARRIERS):
        k = (size // 2 * 2 - m if mirrors else m) + swaps * (size // 2)
        k -= size * (k >= size)
        ratio = complex(second[k] * first[k].conjugate())
        term = change[m] * (ratio if conjugates else ratio.conjugate())
        total, noise = total + term, noise + squared(term)
    return squared(total) / noise if noise > 0 else 0.0


@inline
def _chains_agree(sensor: Sensor) -> bool:
    rows, colour = sensor.blocks.staged, sensor.music.beams.colour
    for i in range(len(rows)):
        for j in range(i):
            of_noise = own = other = 0.0
            for k in range(i + 1):
                own += squared(colour[i, k])
                other += squared(colour[j, k]) * (k <= j)
                of_noise += abs(colour[i, k] * colour[j, k]) * (k <= j)
            powers = inner(rows[i, 0], rows[i, 0]).real * inner(rows[j, 0], rows[j, 0]).real
            least = _SHARED + of_noise / (own * other) ** 0.5 + 2 / sensor.blocks.n_subcarriers**0.5
            if squared(inner(rows[i, 0], rows[j, 0])) > least**2 * powers:
                return True
    return False


@helper
def check_order(sensor: Sensor, delay: float, doppler: float) -> None:
    """With samples and symbols both in FFT order, an echo's phase jumps in the band's middle."""
    middle, echo = (sensor.blocks.n_subcarriers + 1) // 2, sensor.blocks.rows[0]
    length = sensor.blocks.n_subcarriers // 2 // _SEGMENTS // PAD * PAD
    if not length:
        return
    rows = sensor.refiner.sums[
        sum_blocks(sensor.refiner, doppler, 0.3 / sensor.blocks.turns.size), 0
    ]
    fill_phasors(echo, 0.0, -delay)
    steps = sensor.atoms.step[: 2 * _SEGMENTS]  # from each segment's amplitude to the next one's
    for chain in range(len(rows)):
        before = 0j
        for i in range(steps.size):
            start = middle + (i - _SEGMENTS) * length
            amplitude = inner(echo[start : start + length], rows[chain, start : start + length])
            steps[i] = (steps[i] if chain else 0j) + amplitude * before.conjugate()
            before = amplitude
    jump, usual = steps[_SEGMENTS], 0j
    for i in range(1, steps.size):
        usual += steps[i] * ((i != _SEGMENTS) / (steps.size - 2))
    for i in range(1, steps.size):
        if i != _SEGMENTS and not abs(steps[i] - usual) < 0.35 * abs(usual):
            return  # not one echo
    if 0.4 < abs(jump) / abs(usual) < 1.4:
        is_broken = (jump * usual.conjugate()).real < 0.8 * abs(jump) * abs(usual)
        vote(sensor.radio[0], SUBCARRIER_ORDER, 1 / 4 if is_broken else -1 / 8)
