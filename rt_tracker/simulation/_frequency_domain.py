"""A frame as the OFDM demodulator delivers it, straight from the paper's sampled model.

y[n, m] = Σ_streams ζ[n, m] Σ_paths coupling · exp(j2π(n T₀ ν − m Δf τ)) + noise

A ray tracer gives tens of thousands of paths, so the sum is not taken path by path. Each path is
shared among a few Doppler nodes and spread over a grid of delays; one FFT of the grid then gives
each node's frequency response. The error is about 100 dB under the echo.
"""

import functools
import math

import numpy as np
from numpy import ndarray
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from rt_kernels.runtime.jit import inline, kernel

from .._config import Config
from .._grid import symbol_starts_s
from ._channel import Complexes, Leak, Paths
from ._noise import chain_noise
from ._route import Floats

_NEGLIGIBLE = 1e-4  # an echo's energy over a whole frame, against one sample of noise
_DOPPLER_ERROR = 1e-5  # of the interpolation between nodes, against the echo's amplitude
_TAPS = 8  # cells that a path covers, on a grid of two cells to a range bin
_TAP_STEPS = 1024  # rows of the table of taps, across one cell
_BLOCK = 512  # paths whose patterns are summed together, in the first-level cache


def receive(
    config: Config,
    paths: Paths,
    beams: Complexes,
    combiner: Complexes,
    symbols: NDArray[np.complex64],
    rng: Generator | None,
    leak: Leak | None = None,
    time_s: float = 0.0,
) -> NDArray[np.complex64]:
    """[chain, n, m], from `symbols` [stream, n, m]. With no `rng` there is no noise.

    `time_s` is the frame's start, which says where NR's long prefixes fall.
    """
    shape = (config.n_rf, config.n_symbols, config.n_subcarriers)
    samples = np.zeros(shape, np.complex64) if rng is None else chain_noise(rng, combiner, shape)
    sent = _patterns(beams, paths.departure.conj())
    heard = _patterns(combiner.conj(), paths.arrival)
    audible = np.empty(paths.amplitude.size, np.int64)
    floor = _NEGLIGIBLE / symbols[0].size
    audible = audible[: _find_audible(paths.amplitude, sent, heard, floor, audible)]
    doppler = config.symbol_period_s * paths.doppler_hz  # in cycles a symbol
    nodes, barycentric = _doppler_nodes(doppler[audible], config.n_symbols)

    n_cells, taps, weights = _delay_grid(config.n_subcarriers)
    grid = np.zeros((len(sent), len(heard), nodes.size, n_cells + _TAPS), np.complex64)
    onto = nodes, barycentric, (config.n_symbols - 1) / 2, config.n_subcarriers // 2, taps, grid
    delay = config.subcarrier_spacing_hz * paths.delay_s  # in cycles a subcarrier
    _spread(audible, paths.amplitude, sent, heard, delay, doppler, *onto)
    if leak is not None:
        sent, heard = (
            _planar(leak.departure.conj() @ beams),
            _planar(leak.arrival @ combiner.conj()),
        )
        delay = np.array([config.subcarrier_spacing_hz * leak.delay_s])
        _spread(np.zeros(1, np.int64), np.ones(1, complex), sent, heard, delay, 0 * delay, *onto)
    grid[..., :_TAPS] += grid[..., n_cells:]
    spectra = fft.fft(grid[..., :n_cells])

    from_middle = symbol_starts_s(config, time_s) / config.symbol_period_s - (shape[1] - 1) / 2
    turns = np.exp(2j * math.pi * nodes[:, None] * from_middle).astype(np.complex64)
    scratch = np.empty((nodes.size + 1, 2, shape[2]), np.float32)
    data, received = symbols.view(np.float32), samples.view(np.float32)
    _add_echoes(spectra, weights, turns, data, scratch, received)
    return samples


def _planar(values: Complexes) -> NDArray[np.float32]:
    """One path's `values` [port] in the layout of `_patterns`."""
    return values.astype(np.complex64).view(np.float32).reshape(-1, 2, 1)


def _patterns(weights: Complexes, steps: NDArray[np.complex64]) -> NDArray[np.float32]:
    """Σᵢ weights[i, port] · steps[path]ⁱ as [port, (real, imaginary), path], which vectorises."""
    out = np.zeros((weights.shape[1], 2, steps.size), np.float32)
    _horner(weights.astype(np.complex64, order="C"), steps.real.copy(), steps.imag.copy(), out)
    return out


@kernel
def _horner(weights: ndarray, step_real: ndarray, step_imag: ndarray, out: ndarray) -> None:
    for start in range(0, step_real.size, _BLOCK):
        cosines, sines = step_real[start : start + _BLOCK], step_imag[start : start + _BLOCK]
        for port in range(out.shape[0]):
            reals, imags = out[port, 0, start:], out[port, 1, start:]
            for i in range(weights.shape[0] - 1, -1, -1):
                weight = weights[i, port]
                for p in range(cosines.size):
                    real, imag = reals[p], imags[p]
                    reals[p] = weight.real + real * cosines[p] - imag * sines[p]
                    imags[p] = weight.imag + real * sines[p] + imag * cosines[p]


@inline
def _power(patterns: ndarray, path: int) -> float:
    total = 0.0
    for port in range(patterns.shape[0]):
        total += patterns[port, 0, path] ** 2 + patterns[port, 1, path] ** 2
    return total


@kernel
def _find_audible(
    amplitude: ndarray, sent: ndarray, heard: ndarray, floor: float, out: ndarray
) -> int:
    """List the paths whose power after both arrays reaches `floor`, and return their number."""
    count = 0
    for p in range(amplitude.size):
        power = amplitude[p].real ** 2 + amplitude[p].imag ** 2
        out[count] = p
        count += power * _power(sent, p) * _power(heard, p) >= floor
    return count


def _doppler_nodes(doppler: Floats, n_symbols: int) -> tuple[Floats, Floats]:
    """The Doppler shifts that stand for all, and their weights in barycentric interpolation.

    Node 0 takes the static paths. The rest are Chebyshev's nodes over the span of the moving
    ones, or those paths' own shifts where that is fewer.
    """
    moving = np.unique(doppler[doppler != 0])
    half_span = (moving[-1] - moving[0]) / 2 if moving.size else 0.0
    half_phase_rad = math.pi * half_span * (n_symbols - 1) / 2
    count, error = 1, 2 * half_phase_rad  # error = 2 · half_phase^count / count!
    while error > _DOPPLER_ERROR and count < moving.size:
        count += 1
        error *= half_phase_rad / count
    if count >= moving.size:
        return np.concatenate(([0.0], moving)), np.ones(moving.size + 1)
    around = math.pi * (np.arange(-1, count) + 0.5) / count
    nodes = moving[0] + half_span * (1 + np.cos(around))
    nodes[0] = 0
    return nodes, np.sin(around) * (-1) ** np.arange(count + 1)


@functools.cache
def _delay_grid(n_subcarriers: int) -> tuple[int, NDArray[np.float32], NDArray[np.float32]]:
    """The number of cells, the taps [step, tap], and the weights [m] that undo their taper.

    The taper is the exponential of a semicircle, as is usual for a non-uniform FFT.
    """

    def taper(cells: Floats) -> Floats:
        return np.exp(2.3 * _TAPS * (np.sqrt(1 - (2 * cells / _TAPS) ** 2) - 1))

    n_cells = fft.next_fast_len(2 * max(n_subcarriers, _TAPS))
    taps = taper(np.arange(_TAPS) + 1 - _TAPS / 2 - np.linspace(0, 1, _TAP_STEPS + 1)[:, None])
    cells = np.linspace(-_TAPS / 2, _TAPS / 2, 4 * _TAPS + 1)
    cycles = (np.arange(n_subcarriers) - n_subcarriers // 2) / n_cells
    spectrum = np.cos(2 * math.pi * np.outer(cycles, cells)) @ taper(cells) / 4
    return n_cells, taps.astype(np.float32), (1 / spectrum).astype(np.float32)


@inline
def _interpolation(doppler: float, nodes: ndarray, barycentric: ndarray) -> tuple[int, int, float]:
    """The range of nodes that share a path, and the sum that scales their shares."""
    for node in range(nodes.size):
        if doppler == nodes[node]:
            return node, node + 1, 0.0
    total = 0.0
    for node in range(1, nodes.size):
        total += barycentric[node] / (doppler - nodes[node])
    return 1, nodes.size, total


@kernel
def _spread(
    audible: ndarray,
    amplitude: ndarray,
    sent: ndarray,
    heard: ndarray,
    delay: ndarray,
    doppler: ndarray,
    nodes: ndarray,
    barycentric: ndarray,
    middle_symbol: float,
    middle_subcarrier: int,
    taps: ndarray,
    grid: ndarray,
) -> None:
    """Add paths to `grid` [stream, chain, node, cell], with their phase at the frame's middle."""
    n_cells = grid.shape[3] - _TAPS
    for p in audible:
        phase = 2 * math.pi * (middle_symbol * doppler[p] - middle_subcarrier * delay[p])
        value = amplitude[p] * complex(math.cos(phase), math.sin(phase))
        whole, step = divmod(delay[p] * n_cells * _TAP_STEPS, _TAP_STEPS)
        first, row = (int(whole) + 1 - _TAPS // 2) % n_cells, min(int(step), _TAP_STEPS - 1)
        below, above, between = taps[row], taps[row + 1], np.float32(step - row)
        low, high, total = _interpolation(doppler[p], nodes, barycentric)
        for node in range(low, high):
            share = barycentric[node] / (doppler[p] - nodes[node]) / total if total else 1.0
            for stream in range(grid.shape[0]):
                out = share * value * complex(sent[stream, 0, p], sent[stream, 1, p])
                for chain in range(grid.shape[1]):
                    back = np.complex64(out * complex(heard[chain, 0, p], heard[chain, 1, p]))
                    cells = grid[stream, chain, node, first:]
                    for i in range(_TAPS):
                        tap = below[i] + between * (above[i] - below[i])
                        cells[i] += complex(tap * back.real, tap * back.imag)


@inline
def _add_scaled(weight: complex, ramp: ndarray, out: ndarray) -> None:
    """out += weight · ramp."""
    for m in range(out.shape[1]):
        real, imag = ramp[0, m], ramp[1, m]
        out[0, m] = out[0, m] + weight.real * real - weight.imag * imag
        out[1, m] = out[1, m] + weight.real * imag + weight.imag * real


@inline
def _add_modulated(response: ndarray, symbols: ndarray, out: ndarray) -> None:
    """out += response · symbols, where those two alternate real and imaginary parts."""
    for m in range(response.shape[1]):
        real, imag = symbols[2 * m], symbols[2 * m + 1]
        out[2 * m] += response[0, m] * real - response[1, m] * imag
        out[2 * m + 1] += response[0, m] * imag + response[1, m] * real


@inline
def _copy(source: ndarray, out: ndarray) -> None:
    for part in range(2):
        for m in range(out.shape[1]):
            out[part, m] = source[part, m]


@inline
def _take_band(spectrum: ndarray, weights: ndarray, out: ndarray) -> None:
    """The subcarriers lie either side of the spectrum's first bin."""
    for m in range(weights.size):
        value = spectrum[m - weights.size // 2]
        out[0, m], out[1, m] = weights[m] * value.real, weights[m] * value.imag


@kernel
def _add_echoes(
    spectra: ndarray,
    weights: ndarray,
    turns: ndarray,
    symbols: ndarray,
    scratch: ndarray,
    samples: ndarray,
) -> None:
    """samples[chain, n] += Σ_streams symbols[n] · Σ_nodes turns[node, n] · the node's response."""
    n_streams, n_chains, n_nodes, _ = spectra.shape
    response = scratch[n_nodes]
    for stream in range(n_streams):
        for chain in range(n_chains):
            for node in range(n_nodes):
                _take_band(spectra[stream, chain, node], weights, scratch[node])
            for n in range(samples.shape[1]):
                _copy(scratch[0], response)
                for node in range(1, n_nodes):
                    _add_scaled(turns[node, n], scratch[node], response)
                _add_modulated(response, symbols[stream, n], samples[chain, n])
