"""Each chain's complex gain, from snapshots of one reflector."""

import warnings
from typing import NamedTuple

import numpy as np

_N_ROUNDS = 200
_BLIND_SHARE = 1e-5  # of the echo's power: a chain with less sees only the model's own errors
_USELESS_ERROR, _POOR_ERROR = 0.25, 0.03  # relative; 0.03 is 0.26 dB or 1.7°
_POOR_FIT = 0.02  # of the echo's power, beyond what noise explains


class GainFit(NamedTuple):
    gains: np.ndarray  # of geometric mean magnitude 1, and with no phase on chain 0
    relative_std: np.ndarray


def fit_gains(snapshots: np.ndarray, expected: np.ndarray, noise_power: np.ndarray) -> GainFit:
    """Least squares for snapshots[f, c] = α_f · gain_c · expected[f, c], with α_f unknown.

    noise_power: [chain], in one snapshot.
    """
    shares = (np.abs(expected) ** 2).sum(axis=0) / (np.abs(expected) ** 2).sum()
    if shares.min() < _BLIND_SHARE:
        raise ValueError(_too_weak(int(shares.argmin())))
    gains = _first_guess(snapshots, expected)
    for _ in range(_N_ROUNDS):
        model = gains * expected
        amplitudes = _project(snapshots, model, axis=1)
        gains = _project(snapshots, amplitudes[:, None] * expected, axis=0)
    fitted = amplitudes[:, None] * gains * expected
    relative_std = np.sqrt(noise_power / (np.abs(fitted) ** 2).sum(axis=0))
    _judge(snapshots, fitted, relative_std, noise_power)
    gains = gains * np.exp(-np.log(np.abs(gains)).mean() - 1j * np.angle(gains[0]))
    return GainFit(gains, relative_std)


def _first_guess(snapshots: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """With the expected phases removed, every snapshot has the gains' phases."""
    aligned = snapshots * expected.conj()
    leading = np.linalg.eigh(aligned.T @ aligned.conj()).eigenvectors[:, -1]
    return np.exp(1j * np.angle(leading))


def _project(data: np.ndarray, model: np.ndarray, axis: int) -> np.ndarray:
    energy = (np.abs(model) ** 2).sum(axis=axis)
    return (data * model.conj()).sum(axis=axis) / np.where(energy > 0, energy, 1)


def _judge(
    snapshots: np.ndarray, fitted: np.ndarray, relative_std: np.ndarray, noise_power: np.ndarray
) -> None:
    worst = int(np.nan_to_num(relative_std, nan=np.inf).argmax())
    if not relative_std[worst] < _USELESS_ERROR:
        raise ValueError(_too_weak(worst))
    if relative_std[worst] > _POOR_ERROR:
        warnings.warn(
            f"chain {worst}'s gain is uncertain by {relative_std[worst]:.0%}: record more frames, "
            "sweeping the look across the reflector",
            stacklevel=3,
        )
    unexplained = (np.abs(snapshots - fitted) ** 2).sum() - len(snapshots) * noise_power.sum()
    if unexplained > _POOR_FIT * (np.abs(snapshots) ** 2).sum():
        warnings.warn(
            "the frames fit one reflector at that angle badly: check the angle's sign, the chain "
            "order and the combiner",
            stacklevel=3,
        )


def _too_weak(chain: int) -> str:
    return (
        f"chain {chain} hears too little of the reflector. Unless it is dead, the cause is the "
        "look angle: odd Slepian beams have a null there, so sweep the look across the reflector"
    )
