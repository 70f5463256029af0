"""Clipping at the converter, which the demodulator has spread over every subcarrier.

One symbol gives the channel, and so the waveform that the next should have had. Back in time, a
converter that clips falls short of that waveform at its peaks, and nowhere else.
"""

import math

from ..detect.sensor import Sensor
from ..frame.samples import Grid, copy_symbols, copy_used
from ..radio.state import CLIPPING, vote
from ..runtime.arithmetic import multiply, multiply_conjugate, power_of, squared, sum_complex
from ..runtime.jit import helper, kernel
from ..runtime.rows import add_scaled, inner
from ..runtime.simd import WIDTH, load, splat, store, where_used

_SURE_SIGMAS, _LIKELY_SIGMAS = 5.5, 3.0  # for one frame to settle it, and for three
_TELLING = 0.12  # the shortfall's correlation with all that the waveform leaves unexplained
_GAUSSIAN = (1.7, 2.6)  # E|s|⁴/(E|s|²)² is 2 for OFDM. Other waveforms cannot be judged so.
_MIN_USED = 48


@helper
def prepare_waves(grid: Grid, sensor: Sensor) -> None:
    """Fill the transform's input with one symbol as received, and as the one before foretells."""
    blocks, (received, expected) = sensor.blocks, (sensor.waves[0, 0], sensor.waves[0, 1])
    earlier_sent, sent, earlier = blocks.sent[0], blocks.taps[0], blocks.staged[0, 0]
    n, loudest, most = len(grid.symbols) // 2, 0, 0.0
    copy_symbols(grid, max(n - 1, 0), blocks.kept, earlier_sent)
    copy_symbols(grid, n, earlier_sent, sent)
    for chain in range(blocks.channel.shape[1]):
        copy_used(grid, chain, n, sent, received)
        power = inner(received, received).real
        if power > most:
            loudest, most = chain, power
    copy_used(grid, loudest, n, sent, received)
    copy_used(grid, loudest, max(n - 1, 0), sent, earlier)
    scale = 1 / math.sqrt(most) if most > 0 and n > 0 else 0.0
    add_scaled(received, False, complex(scale), received)
    for m in range(0, expected.size, WIDTH):
        x, earlier_x = load(sent, m), load(earlier_sent, m)
        ratio = multiply_conjugate(x, earlier_x) / power_of(earlier_x)
        store(expected, m, where_used(x, multiply(load(earlier, m) * splat(scale), ratio)))


@kernel
def judge_clipping(sensor: Sensor) -> int:
    """Vote, once the waves are transformed. Returns the radio's active impairments."""
    received, expected, frame = sensor.waves[1, 0], sensor.waves[1, 1], sensor.blocks.frame[0]
    second = fourth = sixth = linear = cubic = splat(0.0)
    for i in range(0, received.size, WIDTH):
        power = power_of(load(expected, i))
        product = multiply_conjugate(load(received, i), load(expected, i))
        second, fourth, sixth = (
            second + power,
            fourth + power * power,
            sixth + power * power * power,
        )
        linear, cubic = linear + product, cubic + product * power
    energy, gain = sum_complex(second).real, sum_complex(linear)
    usual = sum_complex(fourth).real / energy  # the power at which the gain is `gain`
    excess = ((sum_complex(cubic) - usual * gain) * gain.conjugate()).real
    total = inner(received, received).real
    unexplained = max(total - squared(gain) / energy, 1e-5 * total)
    size = squared(gain) * (sum_complex(sixth).real - usual**2 * energy) * unexplained
    shortfall, n_used = -excess / math.sqrt(size), frame.n_used / sensor.blocks.turns.size
    can_tell = _GAUSSIAN[0] < usual * sensor.map.n_fft / energy < _GAUSSIAN[1]
    can_tell &= n_used >= _MIN_USED and unexplained < 0.5 * total
    sigmas = shortfall * math.sqrt(2 * n_used) if can_tell and shortfall > _TELLING else 0.0
    weight = 1.0 if sigmas > _SURE_SIGMAS else 1 / 3 if sigmas > _LIKELY_SIGMAS else -1.0
    vote(sensor.radio[0], CLIPPING, weight)
    return sensor.radio[0].active
