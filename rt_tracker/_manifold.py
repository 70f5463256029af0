"""The table of directions that MUSIC searches."""

import math

import numpy as np
from numpy.typing import NDArray

from rt_kernels.angle.music import COARSE_STRIDE, Music

from ._array import array_response, fixed_network, time_bandwidth
from ._config import Config

_POINTS_PER_BEAM = 256  # the parabola through three of them errs by under 1e-4 of a beam
_MAX_POINTS = 2**15
# In beams past the Slepian passband. Any further, and directions repeat ones in the passband.
_REACH_BEYOND_PASSBAND = {2: 0.33, 3: 0.55}
_USUAL_REACH = 0.62


def beam_width(config: Config, n_elements: int) -> float:
    """From a beam's peak to its first null, in sin φ."""
    return 1 / (n_elements * config.element_spacing_wavelengths)


def build_music(config: Config) -> Music:
    """The manifold over every offset that the combiner can tell apart."""
    first, last = field_of_view(config)
    wanted = (last - first) / beam_width(config, config.n_rx) * _POINTS_PER_BEAM
    n_coarse = math.ceil(min(wanted, _MAX_POINTS) / COARSE_STRIDE)
    offsets, step = np.linspace(first, last, n_coarse * COARSE_STRIDE + 1, retstep=True)
    response, slope = _beam_space(config, offsets)
    gain = np.sum(abs(response) ** 2, axis=1) + 1e-300
    manifold, slope = response / np.sqrt(gain)[:, None], slope / np.sqrt(gain)[:, None]
    sharpness = np.sum(abs(slope) ** 2, axis=1) - abs(np.sum(manifold.conj() * slope, axis=1)) ** 2
    return Music(
        first_offset=first,
        step=float(step),
        manifold=manifold,
        coarse_manifold=manifold[::COARSE_STRIDE].copy(),
        sharpness=np.maximum(sharpness, 1e-9),
        gain=gain / gain.max(),
        covariance=np.zeros((config.n_rf, config.n_rf), complex),
        vectors=np.zeros((config.n_rf, config.n_rf), complex),
        signals=np.zeros((2, config.n_rf), complex),
        coarse_fit=np.zeros(n_coarse + 1),
    )


def field_of_view(config: Config) -> tuple[float, float]:
    """The lowest and highest offset in sin φ. Grating lobes bound it, too."""
    beam = beam_width(config, config.n_rx)
    limit = min(1.0, 0.5 / config.element_spacing_wavelengths)
    if config.combiner == "identity":
        return -limit, limit
    if config.combiner_matrix is None:
        beyond = _REACH_BEYOND_PASSBAND.get(config.n_rf, _USUAL_REACH)
        reach = min((max(time_bandwidth(config), config.n_rf / 2) + beyond) * beam, limit)
        return -reach, reach
    offsets = np.linspace(-limit, limit, min(math.ceil(32 * limit / beam), _MAX_POINTS) + 1)
    gain = np.sum(abs(_beam_space(config, offsets)[0]) ** 2, axis=1)
    passband = offsets[gain > 0.25 * gain.max()]
    beyond = _REACH_BEYOND_PASSBAND.get(config.n_rf, _USUAL_REACH) - 0.15  # from the −6 dB points
    return max(passband[0] - beyond * beam, -limit), min(passband[-1] + beyond * beam, limit)


def _beam_space(config: Config, offsets: NDArray[np.float64]) -> tuple[np.ndarray, np.ndarray]:
    """Ψᴴb and its derivative along the offset, [offset, chain]."""
    network = fixed_network(config).conj()
    slopes = 2j * np.pi * config.element_spacing_wavelengths * np.arange(config.n_rx)
    both = np.hstack([network, slopes[:, None] * network])
    parts = np.array_split(offsets, 1 + offsets.size * config.n_rx // 2**20)
    table = np.vstack(
        [np.einsum("gi,ic->gc", array_response(config, config.n_rx, p), both) for p in parts]
    )
    return table[:, : config.n_rf], table[:, config.n_rf :]
