"""Sizes, constants and buffers of an estimator, worked out once from the configuration."""

import math

import numpy as np

from rt_kernels.detect.cfar import SIDELOBE_REACH
from rt_kernels.detect.gaps import MAX_ATOMS
from rt_kernels.detect.range_doppler import WINDOW, Map
from rt_kernels.detect.refinement import Refiner
from rt_kernels.detect.sensor import Atoms, Scales, Sensor
from rt_kernels.detect.survey import MIN_MAP_BINS
from rt_kernels.frame.band import SHAPE, Band
from rt_kernels.frame.blocks import FRAME, Blocks
from rt_kernels.frame.covariance import lanes_size
from rt_kernels.radio.state import RADIO
from rt_kernels.runtime.jit import Complex64, Records, aligned_zeros
from rt_kernels.runtime.simd import LANES, PAD

from ._config import SPEED_OF_LIGHT_MPS, Config, unambiguous_range_m, unambiguous_speed_mps
from ._manifold import beam_width, build_music
from ._thresholds import build_cfar

_TURNS_PER_BLOCK = 0.17  # of the fastest echo's phase, which then loses 0.4 dB
_LONGEST_BLOCK = 16  # symbols; their rows are weighed side by side
_LONGEST_DFT = 96  # Doppler rows; for more, an FFT is quicker
_MIN_BLOCKS = 4  # B blocks keep 1 − 1/B² of what a frame says about the range rate
_SUMS = 3  # Dopplers at which the blocks' sum is kept
_LEAST_LEAKAGE_M = 0.1  # no user is nearer, whatever `min_range_m` says


def build_sensor(config: Config, follows: bool = False) -> Sensor:
    """All that the kernels need. If it `follows`, earlier frames may correct a later one."""
    blocks, n_fft = _blocks(config), transform_length(config.n_subcarriers)
    n_blocks, _, row_length = blocks.channel.shape
    channel = _rows(n_blocks, 1, row_length) if blocks.with_covariance else blocks.channel
    range_doppler = _map(config, blocks.length, channel)
    delay_s = config.calibration.delay_s if config.calibration else 0.0
    return Sensor(
        scales=Scales(
            metres_per_radian=unambiguous_range_m(config) / (2 * math.pi),
            mps_per_radian=unambiguous_speed_mps(config) / math.pi,
            range_offset_m=SPEED_OF_LIGHT_MPS * delay_s / 2 % unambiguous_range_m(config),
            range_bin_m=unambiguous_range_m(config) / n_fft,
            leakage_m=max(config.min_range_m, _LEAST_LEAKAGE_M),
            max_range_m=config.max_range_m,
            max_speed_mps=config.max_speed_mps,
            receive_beam=beam_width(config, config.n_rx),
            transmit_beam=beam_width(config, config.n_tx),
            lobe_period=1 / config.element_spacing_wavelengths,
            steers=config.combiner != "identity",
        ),
        blocks=blocks,
        band=_band(n_fft, n_blocks, row_length),
        music=build_music(config),
        map=range_doppler,
        cfar=build_cfar(config, range_doppler),
        refiner=_refiner(channel, blocks),
        atoms=Atoms(
            delays=np.zeros(MAX_ATOMS),
            rows=_rows(MAX_ATOMS, row_length),
            amplitudes=np.zeros((*channel.shape[:2], MAX_ATOMS), complex),
            gram=np.zeros((MAX_ATOMS, MAX_ATOMS), complex),
            step=np.zeros(MAX_ATOMS, complex),
        ),
        waves=_rows(2, 2, row_length),
        radio=_radio(follows),
    )


def with_one_row(config: Config, sensor: Sensor) -> Sensor:
    """The same sensor, with a map made from the blocks' sum at a single Doppler."""
    whole = sensor.map
    one_row = whole._replace(
        tapered=_rows(1, *whole.tapered.shape[1:]),
        spectrum=_rows(1, *whole.spectrum.shape[1:]),
        twiddles=np.full((2, 1), 0.5, np.complex64),
        places=whole.places[:0],
        power=aligned_zeros((3, whole.power.shape[1]), np.float32),  # with neighbours, all equal
        window=np.zeros(1, WINDOW),
    )
    return sensor._replace(map=one_row, cfar=build_cfar(config, one_row))


def transform_length(n_subcarriers: int) -> int:
    """The next multiple of PAD with no prime factor above 5, which FFTW does fastest."""
    vectors = math.ceil(n_subcarriers / PAD)
    while 30**20 % vectors:
        vectors += 1
    return vectors * PAD


def _rows(*shape: int) -> Complex64:
    return aligned_zeros(shape, np.complex64)


def _blocks(config: Config) -> Blocks:
    turns_per_symbol = config.max_speed_mps / (2 * unambiguous_speed_mps(config))
    longest = min(_TURNS_PER_BLOCK / turns_per_symbol, config.n_symbols / _MIN_BLOCKS)
    length = int(min(max(longest, 1), _LONGEST_BLOCK))
    n_blocks = math.ceil(config.n_symbols / length)
    # A little longer than the transform needs: power-of-two strides collide in the cache.
    row_length = transform_length(config.n_subcarriers) + PAD
    kept = _rows(row_length)
    kept[:] = 1 + 1j
    return Blocks(
        length=length,
        n_subcarriers=config.n_subcarriers,
        with_covariance=config.estimator == "covariance",
        frame=np.zeros(1, FRAME),
        kept=kept,
        turns=np.ones(config.n_symbols, complex),
        channel=_rows(n_blocks, config.n_rf, row_length),
        weights=_rows(n_blocks, row_length),
        levels=np.zeros(n_blocks),
        block_weight=np.zeros(n_blocks),
        block_time=np.zeros(n_blocks),
        change=_rows(row_length),
        covariance_lanes=_rows(lanes_size(config.n_rf)),
        sent=_rows(length, row_length),
        taps=_rows(length, row_length),
        staged=_rows(config.n_rf, 2, row_length),
        gain=_rows(row_length),
        zeros=_rows(row_length),
        integer_zeros=aligned_zeros((row_length, 2), np.int16),
        rows=_rows(5, row_length),
        amplitudes=np.zeros(config.n_symbols, complex),
    )


def _band(n_fft: int, n_blocks: int, row_length: int) -> Band:
    ramp, tapers = _rows(row_length), _rows(2, row_length)
    ramp[:], tapers[0] = (np.arange(row_length) - row_length // 2) * (1 + 1j), 1 + 1j
    whole, moments = _rows(n_blocks, row_length), np.zeros((2, 2, 5))
    return Band(n_fft, np.zeros(1, SHAPE), tapers, ramp, whole, moments)


def _map(config: Config, block_length: int, channel: Complex64) -> Map:
    n_fft, n_blocks = transform_length(config.n_subcarriers), len(channel)
    fastest = 0.5 * block_length * min(config.max_speed_mps / unambiguous_speed_mps(config), 1)
    by_fft = 4 * fastest * n_blocks + 2 > _LONGEST_DFT  # `fastest` is in turns a block
    n_dopplers = 2 ** math.ceil(math.log2(1.7 * n_blocks)) if by_fft else 2 * n_blocks
    half_rows = math.ceil(fastest * n_dopplers - 1e-9) + 1  # a peak needs a neighbour on each side
    if by_fft:
        twiddles = np.exp(2j * math.pi / n_dopplers * np.arange(n_dopplers))[None]
        order = np.zeros(1, np.int64)
        while order.size < n_dopplers:  # bit reversal
            order = np.concatenate([2 * order, 2 * order + 1])
        places = order[np.arange(-half_rows, half_rows + 1) % n_dopplers]
    else:
        times = np.arange((n_blocks + 1) // 2) - (n_blocks - 1) / 2
        twiddles = np.exp(2j * math.pi / n_dopplers * np.outer(np.arange(half_rows + 1), times))
        twiddles[:, times == 0], places = 0.5, np.zeros(0, np.int64)
    width = max(n_fft + 2 * SIDELOBE_REACH, MIN_MAP_BINS) + 3 * PAD
    return Map(
        n_fft=n_fft,
        n_dopplers=n_dopplers,
        row_phase=2 * math.pi / n_dopplers,
        tapered=_rows(*channel.shape),
        spectrum=_rows(*channel.shape),
        twiddles=twiddles.astype(np.complex64),
        places=places,
        column=_rows(n_dopplers, LANES),
        power=aligned_zeros((2 * half_rows + 1, width), np.float32),
        window=np.zeros(1, WINDOW),
    )


def _refiner(channel: Complex64, blocks: Blocks) -> Refiner:
    n_blocks, n_chains, row_length = channel.shape
    return Refiner(
        channel=channel,
        block_time=blocks.block_time,
        block_phasors=np.zeros(n_blocks, np.complex64),
        sums=_rows(_SUMS, 2, n_chains, row_length),
        summed_at=np.zeros(_SUMS),
        ages=np.zeros(_SUMS),
        phasors=_rows(row_length),
        snapshots=np.zeros((2, 3, n_chains), complex),
    )


def _radio(follows: bool) -> Records:
    radio = np.zeros(1, RADIO)
    radio["follows"], radio["home_delay"], radio["unheard"] = follows, math.nan, 1
    return radio
