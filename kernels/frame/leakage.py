"""The transmitter's leakage as the reference for the oscillator's phase and the sample clock.

Leakage is a strong echo from nearer than `min_range_m`. No user can be there, so whatever turns
it or moves it is the radio's own doing, and has done the same to every echo.
"""

import math
from typing import NamedTuple

from ..radio.state import FREQUENCY_OFFSET, PHASE_NOISE, TIMING_DRIFT, vote
from ..runtime.arithmetic import clamp, parabola_peak, phase_of, phasor, squared
from ..runtime.jit import Record, helper, inline
from ..runtime.rows import fill_phasors, inner, modulate, weigh
from .band import TAPERED, Band, moments_of, tapered_weight
from .blocks import Blocks
from .phase import (
    SLIGHT_PHASE,
    TELLING_PHASE,
    doppler_of,
    follow_echo,
    is_oscillator,
    loudest_chain,
    phase_variance,
)
from .samples import Grid

_MOST_CELLS = 32  # of range, that are searched
_OVER_NOISE = 20.0  # times the share of a row's power that noise gives any one delay
_ALL_OF_IT = 0.95  # of that power: only a comb moves so much of an echo to another delay
_TRUSTED_MISSES, _MOST_MISSES = 4, 12  # an echo that is seldom there is a passer-by
_SELDOM = 5  # a radio that has long shown none is searched in one frame of so many
_HELD_FRAMES = 8  # under a comb the zone holds aliases too, but those do not stay
_DRIFTED_FRAMES = 3
_LEAST_DRIFT, _TELLING_DRIFT = 0.05, 0.5  # in range cells


class Leak(NamedTuple):
    """The leakage in one row of the channel."""

    delay: float
    share: float  # of the row's power; 0 if there is none
    width: float  # its spread in delay


@helper
def expect_phase(blocks: Blocks, radio: Record) -> None:
    """Before the pass: have it remove the frequency offset that earlier frames showed."""
    frame, n_symbols = blocks.frame[0], blocks.turns.size
    radio.offset, frame.has_leakage = radio.offset * radio.follows, False
    frame.is_turned = (radio.offset * n_symbols) ** 2 / 12 > 0.25 * SLIGHT_PHASE
    frame.doppler_variance = radio.wander
    if frame.is_turned:
        turn, step = 1 + 0j, phasor(-radio.offset)
        for n in range(n_symbols):
            blocks.turns[n], turn = turn, turn * step


@helper
def follow_leakage(
    grid: Grid, blocks: Blocks, band: Band, radio: Record, zone: tuple[float, float]
) -> bool:
    """Look between two delays. Returns whether the pass must be made again, with new turns."""
    frame = blocks.frame[0]
    if radio.leakage_missed == _MOST_MISSES and radio.frames % _SELDOM:
        return False
    leak, chain, block = _scout(blocks, band, radio, zone[0] + radio.drift, zone[1] + radio.drift)
    radio.leakage_missed += radio.follows * (-1 if leak.share else 1)
    radio.leakage_missed = min(max(radio.leakage_missed, 0), _MOST_MISSES)
    cell = 2 * math.pi * band.shape[0].stretch / band.n_fft
    has_stayed = leak.share and abs(leak.delay - radio.leakage_delay) < 0.02 * cell
    radio.leakage_held = (radio.leakage_held + 1) * (has_stayed and radio.follows)
    if not leak.share:
        radio.scout, radio.home_delay[chain] = radio.scout + 1, math.nan
    if not leak.share or radio.leakage_missed >= _TRUSTED_MISSES:
        return False
    radio.leakage_delay = leak.delay
    power, variance = _variation(blocks, band, chain, leak.delay)
    level = blocks.levels[block]
    density = min(frame.cell_noise / level, power * level * (1 / leak.share - 1))
    tapered = moments_of(band, False, TAPERED, blocks.block_weight[block])
    noise = density * tapered.amplitude_noise  # of a block's amplitude
    is_own = band.shape[0].comb == 1 or radio.leakage_held >= _HELD_FRAMES
    is_steady = not variance > max(SLIGHT_PHASE * power, 3 * noise)
    frame.has_leakage = is_steady or is_own
    if is_own and radio.follows:
        error = math.sqrt(density * tapered.slope_noise / (2 * power))
        _follow_drift(radio, chain, leak, error, cell)
    if is_steady:
        frame.doppler_variance = max(variance - 3 * noise, 0.0) / (
            power * frame.time_variance + 1e-300
        )
        _note_phase(frame, radio, 0.0)
        return False
    # An echo beside the leakage disturbs it too, but disturbs a neighbouring range cell more.
    nearer = _variation(blocks, band, chain, leak.delay - cell)[1]
    farther = _variation(blocks, band, chain, leak.delay + cell)[1]
    is_centred = max(nearer, farther) < 0.7 * variance
    return is_own and is_centred and _take_phase(grid, blocks, band, radio, chain)


@inline
def _scout(
    blocks: Blocks, band: Band, radio: Record, low: float, high: float
) -> tuple[Leak, int, int]:
    """The leakage on a chain that hears it well, with that chain and the block that showed it."""
    n_blocks, n_chains, _ = blocks.channel.shape
    start, leak, chain, block = radio.scout * radio.follows, Leak(0.0, 0.0, 0.0), 0, 0
    for scout in range(start, start + (1 if radio.follows else max(n_chains, 2))):
        chain, block = scout % n_chains, (scout + scout // n_chains + n_blocks // 2) % n_blocks
        leak = _find(blocks, band, block, chain, low, high)
        if leak.share:
            break
    loudest = loudest_chain(blocks, block, leak.delay, chain) if leak.share else chain
    if loudest != chain:
        louder = _find(blocks, band, block, loudest, low, high)
        if louder.share:
            radio.scout += (loudest - chain) % n_chains
            if math.isnan(radio.home_delay[loudest]):  # it has drifted as far as the other
                radio.home_delay[loudest] = radio.home_delay[chain] + louder.delay - leak.delay
            return louder, loudest, block
    return leak, chain, block


@helper
def _find(blocks: Blocks, band: Band, block: int, chain: int, low: float, high: float) -> Leak:
    shape, row, none = band.shape[0], blocks.channel[block, chain], Leak(0.0, 0.0, 0.0)
    tapered, echo, step = blocks.rows[2], blocks.rows[3], blocks.rows[4]
    cell = 2 * math.pi * shape.stretch / band.n_fft
    weigh(row, band.tapers[TAPERED], tapered)
    most = inner(row, tapered).real * tapered_weight(blocks, band, block) / blocks.levels[block]
    # It must be more than noise, and more than holes can make of an echo from elsewhere.
    moments = moments_of(band, False, TAPERED, blocks.block_weight[block] / blocks.levels[block])
    from_elsewhere = min(1.5 * shape.holes**2, _ALL_OF_IT)
    least = most * max(_OVER_NOISE * moments.amplitude_noise, from_elsewhere)
    fill_phasors(echo, 0.0, 1.5 * cell - low)
    fill_phasors(step, 0.0, -cell)
    before = at = best = delay = 0.0
    for k in range(min(int((high - low) / cell) + 5, _MOST_CELLS)):
        after = squared(inner(echo, tapered))
        if k > 1 and at > max(before, after, best):
            best, shift = at, parabola_peak(before**0.5, at**0.5, after**0.5)
            delay = low + (k - 2.5 + shift) * cell
        before, at = at, after
        modulate(echo, step)
    mean, variance = moments.mean, moments.variance
    if not (best > 0.5 * least and variance > 0):  # between two cells it loses a third
        return none
    weigh(tapered, band.ramp, step)
    ratio = 0j
    for _ in range(3 if shape.holes else 2):
        fill_phasors(echo, 0.0, -delay)
        amplitude = inner(echo, tapered)
        best = squared(amplitude)
        ratio = inner(echo, step) * amplitude.conjugate() * (1 / best) - mean
        delay -= clamp(ratio.imag / variance, -cell, cell)
    is_inside = low - 0.5 * cell < delay < high - min(0.1 * cell, 0.25 * (high - low))
    leak = Leak(delay, min(best / most, 1.0), abs(ratio.real) / variance)
    return leak if is_inside and best > least else none


@helper
def _variation(blocks: Blocks, band: Band, chain: int, delay: float) -> tuple[float, float]:
    """The mean power of an echo's amplitude over the blocks, and the amplitude's variance."""
    echo = blocks.rows[3]
    fill_phasors(echo, 0.0, -delay)
    weigh(echo, band.tapers[TAPERED], echo)
    total, power, weight = 0j, 0.0, 0.0
    for block in range(blocks.levels.size):
        own = tapered_weight(blocks, band, block)
        if own > 0:
            amplitude = inner(echo, blocks.channel[block, chain])
            total, power, weight = total + amplitude, power + squared(amplitude) / own, weight + own
    return power / weight, power / weight - squared(total) / weight**2


@inline
def _take_phase(grid: Grid, blocks: Blocks, band: Band, radio: Record, chain: int) -> bool:
    """Make the leakage's phase in each symbol the turns, if it is the oscillator that moves it."""
    frame, phasors = blocks.frame[0], blocks.amplitudes
    noise = follow_echo(grid, blocks, band, chain, radio.leakage_delay)
    if not is_oscillator(phase_variance(phasors, radio.offset * frame.is_turned), noise):
        return False
    for n in range(phasors.size):
        blocks.turns[n] = phasors[n] if phasors[n] != 0 else 1
    offset = doppler_of(phasors)
    irregular = phase_variance(phasors, offset)
    irregular *= is_oscillator(irregular, noise)
    surprise = phase_of(phasor(offset - radio.offset))
    is_wandering = irregular > 0 and radio.follows and radio.frames > 1
    radio.offset = phase_of(phasor(radio.offset + (0.2 if is_wandering else 1.0) * surprise))
    radio.wander += 0.2 * (surprise**2 * is_wandering - radio.wander)
    frame.is_turned, frame.doppler_variance = True, 12 * noise / phasors.size**3
    _note_phase(frame, radio, irregular)
    return True


@helper
def _note_phase(frame: Record, radio: Record, irregular: float) -> None:
    is_offset = radio.offset**2 * frame.time_variance > TELLING_PHASE
    vote(radio, FREQUENCY_OFFSET, 1.0 if is_offset else -1.0)
    vote(radio, PHASE_NOISE, 1.0 if irregular > TELLING_PHASE else -0.25)
    radio.wander *= 1.0 if irregular else 0.8


@inline
def _follow_drift(radio: Record, chain: int, leak: Leak, error: float, cell: float) -> None:
    """Leakage by several paths shifts as the beams move, so a drift must exceed its width."""
    if not error < 0.2 * _LEAST_DRIFT * cell:
        return
    if math.isnan(radio.home_delay[chain]):
        radio.home_delay[chain] = leak.delay - radio.drift
    drift = leak.delay - radio.home_delay[chain]
    radio.leakage_width = max(radio.leakage_width, leak.width)
    if radio.n_drifted < _DRIFTED_FRAMES:
        has_left = abs(drift) > _LEAST_DRIFT * cell + 3 * radio.leakage_width + 4 * error
        radio.n_drifted = (radio.n_drifted + 1) * has_left
    else:
        radio.drift = drift
        vote(radio, TIMING_DRIFT, 0.25 if abs(drift) > _TELLING_DRIFT * cell else -0.25)
