"""From a frame to the input of the range transform.

A healthy frame is read once. A tone or an unsteady oscillator shows in what that pass leaves, and
the frame is then read again without it.
"""

import math

from ..angle.chains import doubt_chains
from ..angle.eigen import eigen_solve
from ..angle.music import covariance_snr, snapshot_direction, steer
from ..frame.band import TAPERED, describe_band
from ..frame.combining import combine_chains, mix_chains
from ..frame.covariance import finish_covariance
from ..frame.health import GOOD
from ..frame.leakage import expect_phase, follow_leakage
from ..frame.samples import Grid
from ..frame.symbol_removal import remove_symbols
from ..frame.taps import choose_taps
from ..frame.tones import excise_tones
from ..radio.state import INTERFERENCE, vote
from ..runtime.denormals import flush_denormals, restore_denormals
from ..runtime.jit import Complex, Complex64, Records, Samples, helper, inline, kernel
from ..runtime.rows import fill, weigh
from .refinement import forget_sums, sum_blocks
from .sensor import Sensor

HAS_HOLES = -1  # in place of GOOD: `gaps.fill_holes` must run before the frame is used

_MAX_PASSES = 4  # the first; without tones; with the phase removed; without tones that it hid
_HARMLESS_HOLES = 1e-5


@kernel
def reduce_frame(floats: Complex64, integers: Samples, symbols: Complex64, sensor: Sensor) -> int:
    """Returns GOOD, HAS_HOLES, or what is wrong with the frame. The arrays are those of a Grid."""
    mode = flush_denormals()
    blocks, radio, beams = sensor.blocks, sensor.radio[0], sensor.music.beams
    frame = blocks.frame[0]
    if frame.n_excised:
        fill(blocks.kept, 1.0)
    frame.n_excised = frame.n_atoms = frame.n_rounds = 0
    frame.is_mapped = frame.is_listed = False
    radio.frames += 1
    forget_sums(sensor.refiner)
    verdict = _read_until_clean(Grid(floats, integers, symbols), sensor)
    if verdict == GOOD:
        vote(radio, INTERFERENCE, 1.0 if frame.n_excised else -1.0)
        frame.range_offset_m = sensor.scales.range_offset_m
        frame.range_offset_m += radio.drift * sensor.scales.metres_per_radian
        if beams.state[0].is_mixed:
            for block in range(len(blocks.channel)):
                mix_chains(beams.mix, blocks.channel[block])
        if blocks.with_covariance:
            _aim_and_combine(sensor)
        verdict = HAS_HOLES if sensor.band.shape[0].holes > _HARMLESS_HOLES else GOOD
    restore_denormals(mode)
    return verdict


@inline
def _read_until_clean(grid: Grid, sensor: Sensor) -> int:
    blocks, radio, scales, has_looked = sensor.blocks, sensor.radio[0], sensor.scales, False
    nearest = scales.range_offset_m / scales.metres_per_radian
    zone = nearest, nearest + scales.leakage_m / scales.metres_per_radian
    expect_phase(blocks, radio)
    for count in range(1, _MAX_PASSES + 1):
        choose_taps(grid, blocks)
        verdict = remove_symbols(grid, blocks)
        if verdict != GOOD:
            return verdict
        if count < _MAX_PASSES - (not has_looked) and excise_tones(blocks):
            continue
        describe_band(grid.symbols, blocks, sensor.band)
        if has_looked or not follow_leakage(grid, blocks, sensor.band, radio, zone):
            break
        has_looked = True
    return GOOD


@kernel
def taper_blocks(sensor: Sensor) -> None:
    """Make the input of the whole map's transform."""
    mode = flush_denormals()
    sensor.blocks.frame[0].is_mapped = True
    for block in range(len(sensor.map.tapered)):
        _taper(sensor, sensor.refiner.channel[block], sensor.map.tapered[block])
    restore_denormals(mode)


@kernel
def select_row(sensor: Sensor, lists: Records) -> None:
    """Sum the blocks at the range rate that is asked for, as the input of a one-row map."""
    mode = flush_denormals()
    sensor.map.window[0].doppler = lists[0].row_rate_mps / sensor.scales.mps_per_radian
    slot = sum_blocks(sensor.refiner, sensor.map.window[0].doppler, 0.0)
    _taper(sensor, sensor.refiner.sums[slot, 0], sensor.map.tapered[0])
    restore_denormals(mode)


@inline
def _taper(sensor: Sensor, rows: Complex64, out: Complex64) -> None:
    for chain in range(len(rows)):
        weigh(rows[chain], sensor.band.tapers[TAPERED], out[chain])


@helper
def _aim_and_combine(sensor: Sensor) -> None:
    """The paper's order: MUSIC on the whole frame, then one chain for range and Doppler."""
    blocks, music, frame = sensor.blocks, sensor.music, sensor.blocks.frame[0]
    raw, mix, n_chains = music.vectors, music.beams.mix, len(music.vectors)
    finish_covariance(blocks.covariance_lanes, 1.0 / frame.sample_energy, raw)
    trace = 0.0
    for i in range(n_chains):
        for j in range(n_chains):
            total = 0j
            for p in range(i + 1):
                for q in range(j + 1 if mix[i, p] != 0 else 0):
                    total += mix[i, p] * raw[p, q] * mix[j, q].conjugate()
            music.covariance[i, j] = total
        trace += music.covariance[i, i].real
    largest = eigen_solve(music.covariance, music.vectors)
    source, strongest = music.vectors[largest], music.covariance[largest, largest].real
    frame.echo_energy = frame.sample_energy * _beyond_noise(music.covariance, trace, frame.n_used)
    per_sample = strongest * (n_chains - 1) / max(trace - strongest, 1e-9 * trace) - 1
    snr = covariance_snr(per_sample, frame.n_used) if math.isfinite(per_sample) else 0.0
    direction = snapshot_direction(music, source, snr)
    if n_chains > 1:
        direction = doubt_chains(music, sensor.radio[0], source, snr, direction)
    for i, value in enumerate(direction):
        frame.aim[i] = value
    steer(music.beams.response, direction.position, music.steering[0])
    combine_chains(blocks.channel, music.steering[0], sensor.refiner.channel)


@inline
def _beyond_noise(eigenvalues: Complex, trace: float, n_samples: float) -> float:
    """The smallest eigenvalue is noise, less a scatter of about √(dimensions / samples)."""
    size, smallest = len(eigenvalues), trace
    for i in range(size):
        smallest = min(smallest, eigenvalues[i, i].real)
    return trace - smallest * (size + (size - 1) * math.sqrt((size - 1) / n_samples))
