"""Interacting motion models over the state (x, y, vx, vy, ax, ay).

Three models run side by side: steady driving, a manoeuvre, and a jump in velocity at some instant
of the step, as at a sharp corner. A measurement is taken along and across its own line of sight,
where position and range rate are linear in the state, so each model is a plain Kalman filter.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.jit import Float, Record, helper, inline, kernel

STEADY, MANOEUVRE, JUMP = range(3)
N_MODES, N_STATES = 3, 6

BELIEF = np.dtype(
    [
        ("probability", "f8", (N_MODES,)),
        ("mean", "f8", (N_MODES, N_STATES)),
        ("covariance", "f8", (N_MODES, N_STATES, N_STATES)),
    ],
    align=True,
)

# For each model: how long an acceleration lasts, and the densities of white jerk and acceleration.
_MEMORY_S = (3.0, 2.0, 0.3)
_JERK_M2PS5 = (0.1, 20.0, 20.0)
_ACCELERATION_M2PS3 = (0.005, 0.2, 0.2)
# How often a model gives way, and to which. A jump is over within one step.
_SWITCHES_PER_S = (0.7, 1.3, 1e9)
_SUCCESSOR = ((0.0, 0.75, 0.25), (0.75, 0.0, 0.25), (0.3, 0.6, 0.1))
_FIRST_PROBABILITY = (0.5, 0.48, 0.02)
# A right-angled corner changes the velocity by the speed along each axis.
_JUMP_MPS, _JUMP_PER_SPEED = 2.0, 0.7
# With it the echo may come from another part of the vehicle.
_HOP_M, _HOP_PER_TRAVEL, _LONGEST_HOP_M = 0.2, 0.3, 1.2
_JUMP_ACCELERATION_MPS2 = 2.0
_CONDITION = 1e-11  # one update shrinks a variance no further, so that rounding cannot negate it


class Observation(NamedTuple):
    """A measurement, with independent errors along and across the line of sight."""

    sine: float
    cosine: float
    range_m: float
    rate_mps: float
    along_variance: float
    across_variance: float
    rate_variance: float


@kernel
def start(belief: Record, seen: Observation, max_speed_mps: float) -> None:
    """A first belief: the velocity across the line of sight is unknown."""
    sideways = (0.5 * max_speed_mps) ** 2
    along = (seen.along_variance, min(seen.rate_variance, sideways), _JUMP_ACCELERATION_MPS2**2)
    across = (seen.across_variance, sideways, _JUMP_ACCELERATION_MPS2**2)
    radial = (seen.range_m, seen.rate_mps, 0.0)
    for mode in range(N_MODES):
        belief.probability[mode] = _FIRST_PROBABILITY[mode]
        mean, covariance = belief.mean[mode], belief.covariance[mode]
        for i in range(N_STATES):
            for j in range(N_STATES):
                covariance[i, j] = 0.0
        for order in range(3):
            x, y = 2 * order, 2 * order + 1
            mean[x], mean[y] = radial[order] * seen.sine, radial[order] * seen.cosine
            covariance[x, x] = along[order] * seen.sine**2 + across[order] * seen.cosine**2
            covariance[y, y] = along[order] * seen.cosine**2 + across[order] * seen.sine**2
            mixed = (along[order] - across[order]) * seen.sine * seen.cosine
            covariance[x, y] = covariance[y, x] = mixed


@kernel
def predict(belief: Record, step_s: float, out: Record) -> None:
    """Mix the models, and move each on by `step_s`."""
    _, _, vx, vy = extrapolate(belief, 0.0)
    for mode in range(N_MODES):
        _mix(belief, step_s, mode, out)
        _move(out.mean[mode], out.covariance[mode], transition(mode, step_s))
        noise = process_noise(mode, step_s, math.sqrt(vx**2 + vy**2))
        for i in range(N_STATES):
            for j in range(i % 2, N_STATES, 2):
                out.covariance[mode, i, j] += noise[i // 2][j // 2]


@kernel
def update(belief: Record, seen: Observation) -> float:
    """Take in a measurement. Returns its log-likelihood, per m² and m/s."""
    highest = -math.inf
    for mode in range(N_MODES):
        mean, covariance = belief.mean[mode], belief.covariance[mode]
        sine, cosine = seen.sine, seen.cosine
        along = _observe(mean, covariance, 0, sine, cosine, seen.range_m, seen.along_variance)
        across = _observe(mean, covariance, 0, cosine, -sine, 0.0, seen.across_variance)
        rate = _observe(mean, covariance, 2, sine, cosine, seen.rate_mps, seen.rate_variance)
        volume = (2 * math.pi) ** 3 * along[1] * across[1] * rate[1]
        prior = math.log(belief.probability[mode] / math.sqrt(volume))
        belief.probability[mode] = prior - 0.5 * (along[0] + across[0] + rate[0])  # for now its log
        highest = max(highest, belief.probability[mode])
    total = 0.0
    for mode in range(N_MODES):
        belief.probability[mode] = math.exp(belief.probability[mode] - highest) + 1e-30
        total += belief.probability[mode]
    for mode in range(N_MODES):
        belief.probability[mode] /= total
    return highest + math.log(total)


@kernel
def log_likelihood(belief: Record, seen: Observation) -> float:
    """What `update` would return, with no change to the belief."""
    sine, cosine, total, best = seen.sine, seen.cosine, 0.0, math.inf
    for mode in range(N_MODES):
        mean, p = belief.mean[mode], belief.covariance[mode]
        # The innovations along, across and in rate, and their covariance S = L·D·Lᵀ.
        along = seen.range_m - sine * mean[0] - cosine * mean[1]
        across = sine * mean[1] - cosine * mean[0]
        rate = seen.rate_mps - sine * mean[2] - cosine * mean[3]
        first = _product(p, 0, sine, cosine, 0, sine, cosine) + seen.along_variance
        link_a = _product(p, 0, cosine, -sine, 0, sine, cosine) / first
        link_b = _product(p, 2, sine, cosine, 0, sine, cosine) / first
        second = _product(p, 0, cosine, -sine, 0, cosine, -sine) - link_a**2 * first
        second = max(second, 0.0) + seen.across_variance
        link_c = (_product(p, 2, sine, cosine, 0, cosine, -sine) - link_a * link_b * first) / second
        third = _product(p, 2, sine, cosine, 2, sine, cosine) - link_b**2 * first
        third = max(third - link_c**2 * second, 0.0) + seen.rate_variance
        across -= link_a * along
        rate -= link_b * along + link_c * across
        distance = 0.5 * (along**2 / first + across**2 / second + rate**2 / third)
        if distance < best:  # sum relative to the nearest model, so that nothing underflows
            total, best = total * math.exp(distance - best), distance
        volume = (2 * math.pi) ** 3 * first * second * third
        total += belief.probability[mode] * math.exp(best - distance) / math.sqrt(volume)
    return math.log(total) - best


@helper
def loosen(belief: Record, variance: float) -> None:
    """Let the position jump, and leave the velocity as it is."""
    for mode in range(N_MODES):
        belief.covariance[mode, 0, 0] += variance
        belief.covariance[mode, 1, 1] += variance


@inline
def restrain(belief: Record, hx: float, hy: float, variance: float) -> None:
    """Take it that there is no velocity along (hx, hy), short of a jump."""
    for mode in range(JUMP):
        _observe(belief.mean[mode], belief.covariance[mode], 2, hx, hy, 0.0, variance)


@inline
def accelerate(belief: Record, hx: float, hy: float, value: float, variance: float) -> None:
    """Take in a measured acceleration along (hx, hy)."""
    total = 0.0
    for mode in range(N_MODES):
        mean, covariance = belief.mean[mode], belief.covariance[mode]
        distance, spread = _observe(mean, covariance, 4, hx, hy, value, variance)
        belief.probability[mode] *= math.exp(-0.5 * min(distance, 50.0)) / math.sqrt(spread)
        total += belief.probability[mode]
    for mode in range(N_MODES):
        belief.probability[mode] /= total


@helper
def extrapolate(belief: Record, step_s: float) -> tuple[float, float, float, float]:
    """The mean (x, y, vx, vy), `step_s` later."""
    x = y = vx = vy = 0.0
    for mode in range(N_MODES):
        weight, mean = belief.probability[mode], belief.mean[mode]
        _, reach, gain, _ = transition(mode, step_s)
        x += weight * (mean[0] + step_s * mean[2] + reach * mean[4])
        y += weight * (mean[1] + step_s * mean[3] + reach * mean[5])
        vx, vy = vx + weight * (mean[2] + gain * mean[4]), vy + weight * (mean[3] + gain * mean[5])
    return x, y, vx, vy


@helper
def mode_moments(
    belief: Record, mode: int, first: int, hx: float, hy: float
) -> tuple[float, float]:
    """One model's mean and variance along (hx, hy): of position if `first` is 0, velocity if 2."""
    mean, covariance, second = belief.mean[mode], belief.covariance[mode], first + 1
    variance = hx**2 * covariance[first, first] + hy**2 * covariance[second, second]
    return hx * mean[first] + hy * mean[second], variance + 2 * hx * hy * covariance[first, second]


@helper
def deviation(belief: Record, first: int, hx: float, hy: float) -> float:
    """The standard deviation of the same, over all the models."""
    total = squares = 0.0
    for mode in range(N_MODES):
        mean, variance = mode_moments(belief, mode, first, hx, hy)
        total += belief.probability[mode] * mean
        squares += belief.probability[mode] * (variance + mean**2)
    return math.sqrt(max(squares - total**2, 1e-18))


@kernel
def switch_probability(source: int, target: int, step_s: float) -> float:
    """That the model `source` is followed by `target`."""
    leaves = -math.expm1(-_SWITCHES_PER_S[source] * max(step_s, 1e-6))
    return leaves * _SUCCESSOR[source][target] + (1 - leaves) * (source == target)


@kernel
def transition(mode: int, step_s: float) -> tuple[float, float, float, float]:
    """(t, r, g, k) of Singer's model: p += t·v + r·a, v += g·a, a *= k."""
    if step_s <= 0:
        return step_s, 0.5 * step_s**2, step_s, 1.0
    memory_s = _MEMORY_S[mode]
    lost = -math.expm1(-step_s / memory_s)
    return step_s, memory_s * (step_s - memory_s * lost), memory_s * lost, 1 - lost


@kernel
def process_noise(mode: int, t: float, speed_mps: float) -> tuple[tuple[float, float, float], ...]:
    """Q of one axis, over (position, velocity, acceleration)."""
    jerk, kick = _JERK_M2PS5[mode] * t, _ACCELERATION_M2PS3[mode] * t
    hop = surge = 0.0
    if mode == JUMP:  # a kick at a uniformly random instant has the moments of white acceleration
        kick += (_JUMP_MPS + _JUMP_PER_SPEED * speed_mps) ** 2
        hop = min(_HOP_M + _HOP_PER_TRAVEL * speed_mps * t, _LONGEST_HOP_M) ** 2
        surge = _JUMP_ACCELERATION_MPS2**2
    pv, pa, va = jerk * t**3 / 8 + kick * t / 2, jerk * t**2 / 6, jerk * t / 2
    return (
        (jerk * t**4 / 20 + kick * t**2 / 3 + hop, pv, pa),
        (pv, jerk * t**2 / 3 + kick, va),
        (pa, va, jerk + surge),
    )


@inline
def _product(p: Float, i: int, ax: float, ay: float, j: int, bx: float, by: float) -> float:
    """aᵀ·P·b, for the 2×2 block of P that starts at (i, j)."""
    return ax * (p[i, j] * bx + p[i, j + 1] * by) + ay * (p[i + 1, j] * bx + p[i + 1, j + 1] * by)


@inline
def _mix(belief: Record, step_s: float, mode: int, out: Record) -> None:
    weights = (
        belief.probability[STEADY] * switch_probability(STEADY, mode, step_s),
        belief.probability[MANOEUVRE] * switch_probability(MANOEUVRE, mode, step_s),
        belief.probability[JUMP] * switch_probability(JUMP, mode, step_s),
    )
    out.probability[mode] = total = weights[0] + weights[1] + weights[2]
    mean, covariance = out.mean[mode], out.covariance[mode]
    for i in range(N_STATES):
        mean[i] = 0.0
        for source in range(N_MODES):
            mean[i] += weights[source] / total * belief.mean[source, i]
        for j in range(i + 1):
            entry = 0.0
            for source in range(N_MODES):
                apart = (belief.mean[source, i] - mean[i]) * (belief.mean[source, j] - mean[j])
                entry += weights[source] * (belief.covariance[source, i, j] + apart)
            covariance[i, j] = covariance[j, i] = entry / total


@inline
def _move(mean: Float, covariance: Float, model: tuple[float, float, float, float]) -> None:
    """mean = F·mean, and covariance = F·covariance·Fᵀ."""
    _apply(mean, model)
    for i in range(N_STATES):
        _apply(covariance[i], model)
    for j in range(N_STATES):
        _apply(covariance[:, j], model)


@inline
def _apply(state: Float, model: tuple[float, float, float, float]) -> None:
    step_s, reach, gain, keep = model
    for axis in range(2):
        state[axis] += step_s * state[axis + 2] + reach * state[axis + 4]
        state[axis + 2] += gain * state[axis + 4]
        state[axis + 4] *= keep


@helper
def _observe(
    mean: Float, covariance: Float, x: int, hx: float, hy: float, value: float, variance: float
) -> tuple[float, float]:
    """Update on hx·state[x] + hy·state[x + 1] = value. Returns (innovation²/S, S)."""
    p, y = covariance, x + 1
    link = (
        hx * p[x, 0] + hy * p[y, 0],
        hx * p[x, 1] + hy * p[y, 1],
        hx * p[x, 2] + hy * p[y, 2],
        hx * p[x, 3] + hy * p[y, 3],
        hx * p[x, 4] + hy * p[y, 4],
        hx * p[x, 5] + hy * p[y, 5],
    )
    total = hx * link[x] + hy * link[y] + max(variance, _CONDITION * (p[x, x] + p[y, y]))
    innovation = value - hx * mean[x] - hy * mean[y]
    for i in range(N_STATES):
        gain = link[i] / total
        mean[i] += gain * innovation
        p[i, i] *= 1 + 1e-13  # more than rounding takes away
        for j in range(i + 1):
            p[i, j] = p[j, i] = p[i, j] - gain * link[j]
    return innovation**2 / total, total
