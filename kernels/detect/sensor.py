"""An estimator's buffers, and its work on a frame before the range transform."""

import math
from typing import NamedTuple

from ..angle.music import Music, music_direction
from ..frame.combining import combine_chains
from ..frame.covariance import finish_covariance
from ..frame.health import GOOD
from ..frame.symbol_removal import Blocks, remove_symbols
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Complex64, Records, Samples, helper, kernel
from .cfar import Cfar
from .range_doppler import Map
from .refinement import Refiner, sum_blocks


class Scales(NamedTuple):
    """From phase slopes to metres and m/s."""

    metres_per_radian: float  # of delay, per subcarrier
    mps_per_radian: float  # of Doppler, per symbol
    range_offset_m: float  # what the radio's own delay adds
    range_bin_m: float
    receive_beam: float  # from the array's peak to its first null, in sin φ
    steers: bool  # False for a digital array, which always looks at broadside


class Sensor(NamedTuple):
    """Every buffer and constant of an estimator."""

    scales: Scales
    blocks: Blocks
    music: Music
    map: Map
    cfar: Cfar
    refiner: Refiner


@kernel
def reduce_frame(samples: Samples, symbols: Complex64, sensor: Sensor) -> int:
    """Make the input of the range transform. Returns GOOD, or what is wrong with the frame."""
    mode = flush_denormals()
    blocks = sensor.blocks
    sensor.refiner.summed_at[0] = math.nan
    verdict = remove_symbols(samples, symbols, blocks)
    if verdict == GOOD and blocks.with_covariance:
        _aim_and_combine(blocks, sensor.music, sensor.refiner.channel)
    restore_denormals(mode)
    return verdict


@kernel
def select_row(sensor: Sensor, lists: Records) -> None:
    """Sum the blocks at the range rate that is asked for, as the input of a one-row map."""
    mode = flush_denormals()
    sensor.map.window[0].doppler = lists[0].row_rate_mps / sensor.scales.mps_per_radian
    sum_blocks(sensor.refiner, sensor.map.window[0].doppler)
    restore_denormals(mode)


@helper
def _aim_and_combine(blocks: Blocks, music: Music, out: Complex64) -> None:
    """The paper's order: MUSIC on the whole frame, then one chain for range and Doppler."""
    frame, correction = blocks.frame[0], blocks.chain_correction
    finish_covariance(blocks.covariance_lanes, 1.0 / frame.sample_energy, music.covariance)
    for i in range(correction.size):
        for j in range(correction.size):
            music.covariance[i, j] *= correction[i] * correction[j].conjugate()
    frame.aim_index, frame.aim_offset, frame.aim_misfit = music_direction(music)
    combine_chains(blocks.channel, music.manifold[frame.aim_index], out)
