"""The directions that MUSIC searches."""

import math

import numpy as np
from numpy.typing import NDArray

from rt_kernels.angle.beamformer import BEAMS, NO_CHAIN, Beamformer
from rt_kernels.angle.music import MARGIN_POINTS, POINTS_PER_BEAM, Music
from rt_kernels.runtime.jit import aligned_zeros
from rt_kernels.runtime.simd import PAD

from ._array import array_response, fixed_network, time_bandwidth
from ._config import Config

_MAX_POINTS = 2**13
_ALIKE = 0.999  # two directions whose responses correlate so well cannot be told apart
# In beams past the Slepian passband. Any further, and directions repeat ones in the passband.
_REACH_BEYOND_PASSBAND = {2: 0.33, 3: 0.55}
_USUAL_REACH = 0.62


def beam_width(config: Config, n_elements: int) -> float:
    """From a beam's peak to its first null, in sin φ."""
    return 1 / (n_elements * config.element_spacing_wavelengths)


def build_music(config: Config) -> Music:
    """A grid over every offset that the combiner can tell apart. `set_weights` fills its table."""
    (first, last), n_rf = field_of_view(config), config.n_rf
    wanted = (last - first) / beam_width(config, config.n_rx) * POINTS_PER_BEAM
    n_steps = math.ceil(min(wanted, _MAX_POINTS))
    step, n_points = (last - first) / n_steps, n_steps + 1 + 2 * MARGIN_POINTS
    length = (n_points // PAD + 1) * PAD
    gains = np.array(config.calibration.chain_gains if config.calibration else [1] * n_rf, complex)
    beams = Beamformer(
        first_offset=first - MARGIN_POINTS * step,
        step=step,
        n_points=n_points,
        element_phase=2 * math.pi * config.element_spacing_wavelengths,
        state=np.array([(False, NO_CHAIN, 0.0)], BEAMS),
        correction=np.sqrt(np.mean(abs(gains) ** 2)) / gains,
        colour=np.zeros((n_rf, n_rf), complex),
        mix=np.zeros((n_rf, n_rf), complex),
        edges=np.zeros((2, n_rf), complex),
        ignored=np.zeros(n_rf, complex),
        complete=aligned_zeros((n_rf, length), np.complex64),
        response=aligned_zeros((n_rf, length), np.complex64),
        power=aligned_zeros((length,), np.complex64),
        rows=aligned_zeros((2, length), np.complex64),
    )
    return Music(
        beams=beams,
        covariance=np.zeros((n_rf, n_rf), complex),
        vectors=np.zeros((n_rf, n_rf), complex),
        signals=np.zeros((2, n_rf), complex),
        steering=np.zeros((3, n_rf), complex),
        fits=aligned_zeros((length,), np.complex64),
    )


def field_of_view(config: Config) -> tuple[float, float]:
    """The lowest and highest offset in sin φ. Grating lobes bound it, too."""
    beam = beam_width(config, config.n_rx)
    limit = min(1.0, 0.5 / config.element_spacing_wavelengths)
    if config.combiner == "identity":
        return -limit, limit
    if config.combiner_matrix is None and config.combiner == "slepian":
        beyond = _REACH_BEYOND_PASSBAND.get(config.n_rf, _USUAL_REACH)
        reach = min((max(time_bandwidth(config), config.n_rf / 2) + beyond) * beam, limit)
        return -reach, reach
    offsets = np.linspace(-limit, limit, min(math.ceil(32 * limit / beam), _MAX_POINTS) + 1)
    response = _beam_space(config, offsets)
    gain = np.sum(abs(response) ** 2, axis=1)
    passband = offsets[gain > 0.25 * gain.max()]
    beyond = _REACH_BEYOND_PASSBAND.get(config.n_rf, _USUAL_REACH) - 0.15  # from the −6 dB points
    first, last = max(passband[0] - beyond * beam, -limit), min(passband[-1] + beyond * beam, limit)
    # Sub-arrays are wide antennas far apart, whose responses repeat within the passband.
    best = gain.argmax()
    apart = abs(offsets - offsets[best])
    is_alike = abs(response @ response[best].conj()) ** 2 > _ALIKE * gain * gain[best]
    repeats = apart[is_alike & (apart > beam) & (gain > 1e-20 * gain[best])]
    reach = repeats.min() / 2 if repeats.size and config.n_rf > 1 else math.inf
    return max(first, offsets[best] - reach), min(last, offsets[best] + reach)


def _beam_space(config: Config, offsets: NDArray[np.float64]) -> np.ndarray:
    """Ψᴴb, [offset, chain]."""
    network = fixed_network(config).conj()
    parts = np.array_split(offsets, 1 + offsets.size * config.n_rx // 2**20)
    return np.vstack(
        [np.einsum("gi,ic->gc", array_response(config, config.n_rx, p), network) for p in parts]
    )
