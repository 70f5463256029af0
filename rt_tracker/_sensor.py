"""Sizes, constants and buffers of an estimator, worked out once from the configuration."""

import math

import numpy as np

from rt_kernels.detect.cfar import SIDELOBE_REACH
from rt_kernels.detect.range_doppler import MARGIN, ROWS_PER_BIN, WINDOW, Map
from rt_kernels.detect.refinement import Refiner
from rt_kernels.detect.sensor import Scales, Sensor
from rt_kernels.detect.survey import MIN_MAP_BINS
from rt_kernels.frame.health import FRAME
from rt_kernels.frame.symbol_removal import Blocks
from rt_kernels.runtime.jit import Complex64, aligned_zeros
from rt_kernels.runtime.simd import LANES, WIDTH

from ._config import SPEED_OF_LIGHT_MPS, Config, unambiguous_range_m, unambiguous_speed_mps
from ._manifold import beam_width, build_music
from ._thresholds import build_cfar

_TURNS_PER_BLOCK = 0.17  # of the fastest echo's phase, which then loses 0.4 dB
_LONGEST_BLOCK = 16  # symbols; their rows are weighed side by side
_LONGEST_DFT = 96  # Doppler rows; for more, a whole 2D FFT is quicker
_MIN_BLOCKS = 4  # B blocks keep 1 − 1/B² of what a frame says about the range rate
_ENERGY_FLOOR = 0.15  # under 16-QAM's weakest point, so that it is equalised exactly


def build_sensor(config: Config) -> tuple[Sensor, Complex64]:
    """All that the kernels need, and the transform's input: the channel, then any zero padding."""
    blocks = _blocks(config)
    n_blocks, _, row_length = blocks.channel.shape
    n_chains = 1 if blocks.with_covariance else config.n_rf
    range_doppler = _map(config, blocks.length, n_blocks, n_chains)
    padded = aligned_zeros((len(range_doppler.spectrum), n_chains, row_length), np.complex64)
    channel = padded[:n_blocks]
    if not blocks.with_covariance:
        blocks = blocks._replace(channel=channel)
    delay_s = config.calibration.delay_s if config.calibration else 0.0
    sensor = Sensor(
        scales=Scales(
            metres_per_radian=unambiguous_range_m(config) / (2 * math.pi),
            mps_per_radian=unambiguous_speed_mps(config) / math.pi,
            range_offset_m=SPEED_OF_LIGHT_MPS * delay_s / 2 % unambiguous_range_m(config),
            range_bin_m=unambiguous_range_m(config) / range_doppler.n_fft,
            receive_beam=beam_width(config, config.n_rx),
            steers=config.combiner != "identity",
        ),
        blocks=blocks,
        music=build_music(config),
        map=range_doppler,
        cfar=build_cfar(config, range_doppler),
        refiner=_refiner(channel, blocks),
    )
    return sensor, padded


def with_one_row(config: Config, sensor: Sensor) -> Sensor:
    """The same sensor, with a map made from the blocks' sum at a single Doppler."""
    whole = sensor.map
    one_row = whole._replace(
        is_2d=False,
        spectrum=aligned_zeros((1, *whole.spectrum.shape[1:]), np.complex64),
        tapered=aligned_zeros((len(whole.tapered), 1, LANES), np.complex64),
        twiddles=np.zeros(1, np.complex64),
        power=aligned_zeros((3, whole.power.shape[1]), np.float32),  # with neighbours, all equal
        window=np.zeros(1, WINDOW),
    )
    return sensor._replace(map=one_row, cfar=build_cfar(config, one_row))


def transform_length(n_subcarriers: int) -> int:
    """The next multiple of LANES with no prime factor above 5, which FFTW does fastest."""
    vectors = math.ceil(n_subcarriers / LANES)
    while 30**20 % vectors:
        vectors += 1
    return vectors * LANES


def _blocks(config: Config) -> Blocks:
    turns_per_symbol = config.max_speed_mps / (2 * unambiguous_speed_mps(config))
    longest = min(_TURNS_PER_BLOCK / turns_per_symbol, config.n_symbols / _MIN_BLOCKS)
    length = int(min(max(longest, 1), _LONGEST_BLOCK))
    n_blocks = math.ceil(config.n_symbols / length)
    # A little longer than the transform needs: power-of-two strides collide in the cache.
    row_length = transform_length(config.n_subcarriers) + LANES
    gains = np.array(config.calibration.chain_gains if config.calibration else [1] * config.n_rf)
    return Blocks(
        length=length,
        energy_floor=_ENERGY_FLOOR,
        with_covariance=config.estimator == "covariance",
        is_calibrated=config.calibration is not None,
        chain_correction=(np.sqrt(np.mean(abs(gains) ** 2)) / gains).astype(np.complex64),
        channel=aligned_zeros((n_blocks, config.n_rf, row_length), np.complex64),
        gain=aligned_zeros((row_length,), np.complex64),
        coverage=aligned_zeros((row_length,), np.complex64),
        block_weight=np.zeros(n_blocks),
        block_time=np.zeros(n_blocks),
        covariance_lanes=aligned_zeros((config.n_rf, config.n_rf, WIDTH), np.complex64),
        frame=np.zeros(1, FRAME),
    )


def _map(config: Config, block_length: int, n_blocks: int, n_chains: int) -> Map:
    n_fft = transform_length(config.n_subcarriers)
    row_phase = 2 * math.pi / (ROWS_PER_BIN * n_blocks)
    fastest = math.pi * block_length * min(config.max_speed_mps / unambiguous_speed_mps(config), 1)
    half_rows = math.ceil(fastest / row_phase - 1e-9) + 1  # a peak needs a neighbour on each side
    width = max(n_fft + 2 * SIDELOBE_REACH, MIN_MAP_BINS) + 3 * LANES
    is_2d = 2 * half_rows > _LONGEST_DFT
    n_spectra = ROWS_PER_BIN * n_blocks if is_2d else n_blocks
    return Map(
        n_fft=n_fft,
        row_phase=row_phase,
        is_2d=is_2d,
        spectrum=aligned_zeros((n_spectra, n_chains, n_fft + 2 * MARGIN), np.complex64),
        tapered=aligned_zeros((n_chains, n_blocks, LANES), np.complex64),
        twiddles=np.zeros(n_blocks, np.complex64),
        power=aligned_zeros((2 * half_rows + 1, width), np.float32),
        window=np.zeros(1, WINDOW),
    )


def _refiner(channel: Complex64, blocks: Blocks) -> Refiner:
    n_blocks, n_chains, row_length = channel.shape
    ramp = aligned_zeros((row_length,), np.complex64)
    ramp[:] = (np.arange(row_length) - row_length // 2) * (1 + 1j)
    tapers = aligned_zeros((2, row_length), np.complex64)
    tapers[0] = 1 + 1j
    return Refiner(
        channel=channel,
        block_time=blocks.block_time,
        block_phasors=np.zeros(n_blocks, np.complex64),
        sums=aligned_zeros((2, n_chains, row_length), np.complex64),
        summed_at=np.zeros(1),
        phasors=aligned_zeros((row_length,), np.complex64),
        ramp=ramp,
        tapers=tapers,
        snapshots=np.zeros((2, 3, n_chains), complex),
    )
