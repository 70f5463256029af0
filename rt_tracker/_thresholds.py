"""The CFAR detector's constants, from the statistics of noise on a map."""

import numpy as np
from scipy import special

from rt_kernels.detect.cfar import PEAK, Cfar
from rt_kernels.detect.range_doppler import Map
from rt_kernels.detect.survey import MIN_CFAR_SUBCARRIERS, MIN_MAP_BINS

from ._config import Config, unambiguous_range_m

_MAX_PEAKS = 128
_CENSORED_NOISE = 0.005  # the share of noise cells that pass for echoes in the floor's estimate
_PEAKS_A_CELL = 8  # a refined peak is the best of all the places between cells, not of one
_SPREAD_MARGIN = 1.2  # the spread is itself measured, to about 10%


def build_cfar(config: Config, range_doppler: Map) -> Cfar:
    """A cell of noise is a gamma variable, whose shape is the number of independent chains."""
    n_blocks, n_chains, _ = range_doppler.spectrum.shape
    n_rows = range_doppler.power.shape[0]
    n_bins = 2 + range_doppler.n_fft * config.max_range_m / unambiguous_range_m(config)
    chance = config.false_alarm_probability / (n_bins * (n_rows - 2))
    if config.n_subcarriers < MIN_CFAR_SUBCARRIERS:  # the noise is measured on the samples
        n_cells = max(config.n_symbols * config.n_subcarriers - 1, 1) * config.n_rf / n_chains
        chance /= _PEAKS_A_CELL
    else:  # under the taper, two bins count as one
        n_cells = min(n_rows / 2, n_blocks) * min(config.n_subcarriers, MIN_MAP_BINS) / 2
    censor_above = float(special.gammainccinv(n_chains, _CENSORED_NOISE) / n_chains)
    censored_mean, spread = _censored(n_chains, censor_above)
    common_floor = 1.0  # censoring cuts into the long tail of shared noise, and settles lower
    for _ in range(20):
        common_mean, common_spread = _censored(1, censor_above * common_floor)
        common_floor = common_mean / censored_mean
    return Cfar(
        threshold=_threshold(n_chains, n_cells, chance),
        spread=_SPREAD_MARGIN * spread,
        common_threshold=_threshold(1, n_cells, chance) / common_floor,
        common_spread=common_spread,
        censor_above=censor_above,
        censored_mean=censored_mean,
        peaks=np.zeros(_MAX_PEAKS, PEAK),
    )


def _threshold(shape: int, n_cells: float, chance: float) -> float:
    """A cell over the mean of `n_cells` others follows an F distribution."""
    share = special.betainccinv(shape, shape * n_cells, chance)
    return float(n_cells * share / (1 - share))


def _censored(shape: int, limit: float) -> tuple[float, float]:
    """Below `limit`, the mean of a gamma variable of unit mean, and its variance over mean²."""
    kept, first, second = special.gammainc(shape + np.arange(3), shape * limit)
    return float(first / kept), float((1 + 1 / shape) * second * kept / first**2 - 1)
