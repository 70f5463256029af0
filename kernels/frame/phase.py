"""One echo from symbol to symbol, which shows the phase of the radio's oscillator.

Noise and other echoes move an echo's amplitude as much as its phase. The oscillator moves the
phase alone.
"""

from ..runtime.arithmetic import phase_of, phasor, squared
from ..runtime.jit import Complex, helper, inline
from ..runtime.rows import fill_phasors, inner, modulate, weigh
from .band import TAPERED, Band
from .blocks import Blocks
from .samples import Grid, copy_symbols, copy_used

SLIGHT_PHASE = 0.02**2  # a variance in rad², which is not worth correcting
TELLING_PHASE = 0.03**2  # and one that is worth reporting
_PHASE_ALONE = 4.0  # the variance of the phase over that of the amplitude
_STEADY_AMPLITUDE = 0.1
_NEARLY = 4.0  # in power


@helper
def loudest_chain(blocks: Blocks, block: int, delay: float, usual: int) -> int:
    """The chain that hears an echo best, or the `usual` one if that hears it nearly as well."""
    echo, best, most = blocks.rows[0], usual, 0.0
    fill_phasors(echo, 0.0, -delay)
    for chain in range(blocks.channel.shape[1]):
        power = squared(inner(echo, blocks.channel[block, chain]))
        power *= _NEARLY if chain == usual else 1.0
        if power > most:
            best, most = chain, power
    return best


@helper
def follow_echo(grid: Grid, blocks: Blocks, band: Band, chain: int, delay: float) -> float:
    """Set `blocks.amplitudes` to an echo's phasor in each symbol, or to 0 in an empty one.

    Returns the variance of its amplitude, over its power.
    """
    echo, sent, matched, received = blocks.rows[0], blocks.sent[0], blocks.rows[1], blocks.taps[0]
    fill_phasors(echo, 0.0, -delay)
    count = total = squares = 0.0
    for n in range(blocks.amplitudes.size):
        copy_symbols(grid, n, blocks.kept, sent)
        copy_used(grid, chain, n, sent, received)
        weigh(sent, band.tapers[TAPERED], matched)
        energy = inner(matched, sent).real
        modulate(matched, echo)
        amplitude = inner(matched, received) * (1 / energy) if energy > 0 else 0j
        size = squared(amplitude) ** 0.5
        blocks.amplitudes[n] = amplitude * (1 / size) if size > 0 else 0j
        count, total, squares = count + (size > 0), total + size, squares + size**2
    return 1 - total**2 / (count * squares)


@helper
def doppler_of(phasors: Complex) -> float:
    """From the mean step between neighbours, or across the least gap that the symbols have."""
    for lag in range(1, min(phasors.size, 15)):
        total = 0j
        for n in range(phasors.size - lag):
            total += phasors[n] * phasors[n + lag].conjugate()
        if total != 0:
            return phase_of(total) / lag
    return 0.0


@helper
def phase_variance(phasors: Complex, doppler: float) -> float:
    """About the steady turn of that Doppler. It is at most 1."""
    total, count, turn, step = 0j, 0.0, 1 + 0j, phasor(doppler)
    for value in phasors:
        total, count, turn = total + value * turn, count + (value != 0), turn * step
    return 1 - squared(total) / count**2


@inline
def is_oscillator(phase_variance: float, amplitude_variance: float) -> bool:
    """Whether the phase moves, and the amplitude does not."""
    is_steady = amplitude_variance < _STEADY_AMPLITUDE
    return is_steady and phase_variance > _PHASE_ALONE * amplitude_variance + 0.5 * SLIGHT_PHASE
