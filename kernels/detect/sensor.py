"""An estimator's buffers and constants."""

import math
from typing import NamedTuple

from ..angle.music import Music
from ..frame.band import Band
from ..frame.blocks import Blocks
from ..runtime.jit import Complex, Complex64, Float, Records, inline
from .cfar import Cfar
from .range_doppler import Map
from .refinement import Refiner


class Scales(NamedTuple):
    """From phase slopes to metres and m/s, and the configuration's limits."""

    metres_per_radian: float  # of delay, per subcarrier
    mps_per_radian: float  # of Doppler, per symbol
    range_offset_m: float  # what the calibration says that the radio's own delay adds
    range_bin_m: float
    leakage_m: float  # an echo from nearer than this is the transmitter's own
    max_range_m: float
    max_speed_mps: float
    receive_beam: float  # from the array's peak to its first null, in sin φ
    transmit_beam: float
    lobe_period: float  # from one grating lobe to the next, likewise
    steers: bool  # False for a digital array, which always looks at broadside


class Atoms(NamedTuple):
    """The strong echoes with which `gaps` fills a frame's holes."""

    delays: Float  # [atom]
    rows: Complex64  # [atom, m]: exp(−j·delay·m)
    amplitudes: Complex  # [block, chain, atom]
    gram: Complex  # [atom, atom]
    step: Complex  # [atom]: scratch


class Sensor(NamedTuple):
    """Everything that sensing reads and writes."""

    scales: Scales
    blocks: Blocks
    band: Band
    music: Music
    map: Map
    cfar: Cfar
    refiner: Refiner
    atoms: Atoms
    waves: Complex64  # [2, 2, m]: the input and output of the transform in checks.clipping
    radio: Records  # [1] of radio.state.RADIO


@inline
def map_scale(sensor: Sensor) -> float:
    """What keeps every cell of a map under about 1, whatever the scale of the samples."""
    frame = sensor.blocks.frame[0]
    return 1.0 / math.sqrt(frame.sample_energy * frame.weight * frame.noise_gain)


@inline
def range_of(sensor: Sensor, delay: float) -> float:
    """In metres."""
    return delay * sensor.scales.metres_per_radian - sensor.blocks.frame[0].range_offset_m


@inline
def delay_of(sensor: Sensor, range_m: float) -> float:
    """In radians a subcarrier."""
    return (range_m + sensor.blocks.frame[0].range_offset_m) / sensor.scales.metres_per_radian


@inline
def sine_of(sensor: Sensor, look: float, offset: float) -> float:
    """sin φ for an offset on the manifold. Of its grating lobes, that is the nearest to `look`."""
    if sensor.scales.steers:
        return look + offset
    period = sensor.scales.lobe_period
    lobe = offset + period * round((look - offset) / period) if math.isfinite(offset) else offset
    if abs(lobe) > 1 + 0.1 * sensor.scales.receive_beam:  # it is not a real direction
        lobe -= math.copysign(period, lobe)
    return lobe if period < 2 else offset
