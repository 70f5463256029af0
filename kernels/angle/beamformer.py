"""From the receive weights to each direction's response on the chains.

The grid is in offsets of sin φ from the look direction, so one table serves every look angle for
as long as the weights are steered exactly. Weights that are not orthogonal colour the noise. The
chains are then mixed to make it white, and the table is that of the mixed chains.
"""

import math
from typing import NamedTuple

import numpy as np

from ..frame.combining import mix_chains
from ..runtime.arithmetic import dot, phasor, power_of, squared
from ..runtime.cholesky import factorise, solve_lower
from ..runtime.jit import Complex, Complex64, Records, helper, kernel
from ..runtime.rows import add_scaled, fill, fill_phasors, modulate
from ..runtime.simd import WIDTH, load, store

NO_CHAIN = -1
_ORTHOGONAL = 1e-3  # in the Gram matrix, over its diagonal

BEAMS = np.dtype([("is_mixed", "?"), ("left_out", "i8"), ("best_power", "f8")], align=True)


class Beamformer(NamedTuple):
    """Rows over the grid are padded."""

    first_offset: float
    step: float
    n_points: int
    element_phase: float  # from one antenna to the next, for each unit of sin φ
    state: Records  # [1] of BEAMS
    correction: Complex  # [chain]: the inverse of each chain's calibrated gain
    colour: Complex  # [chain, chain]: L, where L·Lᴴ is the covariance of the noise
    mix: Complex  # [chain, chain]: L⁻¹ · diag(correction)
    edges: Complex  # [2, chain]: an orthonormal basis for the response of the end antennas
    ignored: Complex  # [chain]: the direction that a chain which is left out has become, or zeros
    complete: Complex64  # [chain, grid]: L⁻¹Uᴴb
    response: Complex64  # [chain, grid]: that, less its part along `ignored`
    power: Complex64  # [grid], real: ‖response‖²
    rows: Complex64  # [2, grid]: scratch


@kernel
def set_weights(beams: Beamformer, weights: Complex, look: float) -> bool:
    """Make the table for U [antenna, chain] and sin φ = `look`. False if U is not usable."""
    (n_antennas, n_chains), state = weights.shape, beams.state[0]
    wave, step, scale = beams.rows[0], beams.rows[1], 0.0
    for i in range(n_chains):
        for j in range(i + 1):
            beams.colour[i, j] = dot(weights[:, i], weights[:, j])
        scale += beams.colour[i, i].real / n_chains
    if not 0 < scale < math.inf:
        return False
    _whiten(beams, scale)
    first, slope = beams.element_phase * beams.first_offset, beams.element_phase * beams.step
    middle = (n_antennas - 1) / 2  # about which the response turns least, and interpolates best
    fill_phasors(wave, -middle * first, -middle * slope)
    fill_phasors(step, first, slope)
    steer, turn = complex(scale**-0.5), phasor(beams.element_phase * look)
    for antenna in range(n_antennas):
        for chain in range(n_chains):
            weight = weights[antenna, chain].conjugate() * steer
            add_scaled(beams.complete[chain], antenna > 0, weight, wave)
        modulate(wave, step)
        steer *= turn
    for chain in range(n_chains):  # the table is of ideal chains, so it takes no correction
        add_scaled(beams.complete[chain], False, 1 / beams.correction[chain], beams.complete[chain])
        beams.edges[0, chain] = weights[0, chain].conjugate()
        beams.edges[1, chain] = weights[-1, chain].conjugate()
    mix_chains(beams.mix, beams.complete)
    for k in range(2):
        solve_lower(beams.colour, beams.edges[k])
    normalise(beams.edges[0])
    remove_part(beams.edges[1], beams.edges[0])
    normalise(beams.edges[1])
    leave_out(beams, state.left_out)
    return True


@helper
def _whiten(beams: Beamformer, scale: float) -> None:
    """Turn the Gram matrix in `colour` into its factor, and set `mix`."""
    n_chains, state, column = beams.correction.size, beams.state[0], beams.ignored
    state.is_mixed = False
    for i in range(n_chains):
        for j in range(i + 1):
            entry, ideal = beams.colour[i, j] * (1 / scale), (i == j) + 0j
            beams.colour[i, j] = entry if squared(entry - ideal) > _ORTHOGONAL**2 else ideal
    factorise(beams.colour, n_chains, 1.0)
    for j in range(n_chains):
        for i in range(n_chains):
            column[i] = beams.correction[j] * (i == j)
        solve_lower(beams.colour, column)
        for i in range(n_chains):
            beams.mix[i, j] = column[i]
            state.is_mixed |= column[i] != (i == j) + 0j


@helper
def leave_out(beams: Beamformer, chain: int) -> None:
    """Make the table that of the other chains alone, or of all for NO_CHAIN."""
    state, ignored, along = beams.state[0], beams.ignored, beams.rows[0]
    state.left_out, state.best_power = chain, 0.0
    for i in range(ignored.size):
        ignored[i] = beams.mix[i, chain] if chain >= 0 else 0
    normalise(ignored)
    for i in range(ignored.size):
        add_scaled(along, i > 0, ignored[i].conjugate(), beams.complete[i])
    fill(beams.power, 1e-30)
    for i in range(ignored.size):
        row = beams.response[i]
        add_scaled(row, False, -ignored[i], along)
        for g in range(0, row.size, WIDTH):
            store(row, g, load(row, g) + load(beams.complete[i], g))
            store(beams.power, g, load(beams.power, g) + power_of(load(row, g)))
    for g in range(beams.n_points):
        state.best_power = max(state.best_power, beams.power[g].real)


@helper
def normalise(vector: Complex) -> float:
    """Scale a vector to unit norm, unless it is zero. Returns the power that it had."""
    power = dot(vector, vector).real
    scale = 1 / math.sqrt(power) if power > 0 else 0.0
    for i in range(vector.size):
        vector[i] *= scale
    return power


@helper
def remove_part(vector: Complex, unit: Complex) -> None:
    """Take from a vector its part along another."""
    along = dot(unit, vector)
    for i in range(vector.size):
        vector[i] -= along * unit[i]
