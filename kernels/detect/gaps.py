"""Fill the band's holes with the strong echoes, which would otherwise spread over all ranges.

This is orthogonal matching pursuit over delay. Each round finds the strongest ranges of what is
left, and fits all that have been found to the cells that are there. An echo has a free amplitude
in each block and chain, so it may move, and its phase may wander. Weak echoes are left as they
are, since what they spread is under the noise.
"""

import math

from ..frame.band import TAPERED
from ..runtime.cholesky import factorise, solve_lower, solve_upper
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Complex, Complex64, helper, inline, kernel
from ..runtime.rows import add_scaled, censored_mean, fill_phasors, inner, weigh
from ..runtime.simd import WIDTH, load, splat, store
from .cfar import lobe_peak
from .range_doppler import range_profile
from .sensor import Sensor, map_scale

MAX_ATOMS = 42
_MAX_ROUNDS = 6
# An echo's atoms, in range cells from its peak. Two take up the error of that delay, which would
# otherwise pull the estimate. Three take up a width as well.
_PAIR_CELLS, _TRIPLE_CELLS = 0.1, 0.25
_WIDE = 100.0  # an echo that must be cancelled by more than this gets three
_OWN_CELLS = 1.5


@kernel
def fill_holes(sensor: Sensor) -> bool:
    """One round, on a fresh spectrum. Until it returns False the channel holds what is left."""
    mode = flush_denormals()
    frame = sensor.blocks.frame[0]
    known, frame.n_rounds, frame.is_mapped = frame.n_atoms, frame.n_rounds + 1, False
    _add_atoms(sensor)
    if frame.n_atoms > known:
        _fit(sensor, known)
    goes_on = frame.n_atoms > known and frame.n_rounds < _MAX_ROUNDS
    if frame.n_atoms and not goes_on:
        channel, amplitudes = sensor.refiner.channel, sensor.atoms.amplitudes
        for block in range(len(channel)):
            for chain in range(channel.shape[1]):
                echoes = amplitudes[block, chain, : frame.n_atoms]
                _add_echoes(sensor, echoes, 1.0, sensor.band.whole[block], channel[block, chain])
    restore_denormals(mode)
    return goes_on


@inline
def is_filled(sensor: Sensor, delay: float) -> bool:
    """Whether an echo at this delay has been continued through the holes."""
    reach = _OWN_CELLS * sensor.band.shape[0].stretch / sensor.band.n_fft
    for i in range(sensor.blocks.frame[0].n_atoms):
        turns = (delay - sensor.atoms.delays[i]) / (2 * math.pi)
        turns *= sensor.band.shape[0].comb  # whichever alias the atom is
        if abs(turns - round(turns)) < reach * sensor.band.shape[0].comb:
            return True
    return False


@inline
def _add_atoms(sensor: Sensor) -> None:
    """At the peaks that spread more than noise, and that no stronger one's spread can explain."""
    frame, shape, n_fft = sensor.blocks.frame[0], sensor.band.shape[0], sensor.band.n_fft
    power, (n_blocks, n_chains, _) = sensor.blocks.rows[0], sensor.map.spectrum.shape
    range_profile(sensor.map, map_scale(sensor), power, sensor.blocks.rows[1])
    floor, looks, spread = censored_mean(power), n_blocks * n_chains, min(shape.holes**2, 1.0)
    least = floor * (1 + max(1 / (n_blocks * spread), 6 / math.sqrt(looks) + 8 / looks))
    explained = 0.0
    while frame.n_atoms + 3 <= MAX_ATOMS:
        k = 0
        for other in range(n_fft):
            k = other if power[other].real > power[k].real else k
        peak = power[k].real
        if not peak > max(least, explained):
            break
        explained = explained or peak * max(2 * spread, 1e-6)
        nearer, farther = power[(k - 1) % n_fft].imag, power[(k + 1) % n_fft].imag
        if peak >= max(nearer, farther):  # else it is the flank of a peak that has been taken
            place = k + lobe_peak(nearer, peak, farther, shape.stretch)
            count, cells = (3, _TRIPLE_CELLS) if peak > _WIDE * least else (2, _PAIR_CELLS)
            for side in range(count):
                delay = 2 * math.pi * (place + (-1, 1, 0)[side] * cells * shape.stretch) / n_fft
                sensor.atoms.delays[frame.n_atoms] = delay
                fill_phasors(sensor.atoms.rows[frame.n_atoms], 0.0, -delay)
                frame.n_atoms += 1
        power[k] = complex(0.0, peak)  # struck out, but still its neighbours' neighbour


@inline
def _fit(sensor: Sensor, known: int) -> None:
    """Least squares under the taper, on what is left. The atoms from `known` on are new."""
    atoms, blocks, channel = sensor.atoms, sensor.blocks, sensor.refiner.channel
    count, factored = blocks.frame[0].n_atoms, -1
    step, weight, weighed = atoms.step[:count], blocks.rows[0], blocks.rows[1]
    for block in range(len(channel)):
        weights, level = blocks.weights[block], blocks.levels[block]
        if factored < 0 or not _is_alike(weights, blocks.weights[factored]):
            factored = block
            weigh(weights, sensor.band.tapers[TAPERED], weight)
            for i in range(count):
                weigh(atoms.rows[i], weight, weighed)
                for j in range(i + 1):
                    atoms.gram[i, j] = inner(weighed, atoms.rows[j]) * (1 / level)
            factorise(atoms.gram, count, 1e30)
        for chain in range(channel.shape[1]):
            for i in range(count):
                step[i] = inner(atoms.rows[i], sensor.map.tapered[block, chain]) * (1 / level)
            solve_lower(atoms.gram, step)
            solve_upper(atoms.gram, step)
            _add_echoes(sensor, step, -1.0, weights, channel[block, chain])
            for i in range(count):
                before = atoms.amplitudes[block, chain, i] if i < known else 0j
                atoms.amplitudes[block, chain, i] = before + step[i]


@inline
def _is_alike(a: Complex64, b: Complex64) -> bool:
    return inner(a, b).real ** 2 > (1 - 1e-5) * inner(a, a).real * inner(b, b).real


@helper
def _add_echoes(
    sensor: Sensor, amplitudes: Complex, sign: float, weights: Complex64, out: Complex64
) -> None:
    """out += sign · weights · Σ amplitude · atom."""
    echoes = sensor.blocks.rows[2]
    for i in range(amplitudes.size):
        add_scaled(echoes, i > 0, amplitudes[i], sensor.atoms.rows[i])
    for m in range(0, out.size, WIDTH):
        store(out, m, load(out, m) + load(echoes, m) * load(weights, m) * splat(sign))
