"""Steer the arrays."""

from ..runtime.arithmetic import phasor
from ..runtime.jit import Complex, Samples, kernel


@kernel
def steer_beam(phase: float, out: Samples) -> None:
    """out[i] = exp(j·phase·i), scaled to a unit norm."""
    turn, step = complex(len(out) ** -0.5), phasor(phase)
    for i in range(len(out)):
        out[i] = turn
        turn *= step


@kernel
def steer_network(network: Complex, phase: float, out: Samples) -> None:
    """out[i, port] = exp(j·phase·i) · network[i, port]."""
    turn, step = 1 + 0j, phasor(phase)
    for i in range(len(network)):
        for port in range(network.shape[1]):
            out[i, port] = turn * network[i, port]
        turn *= step
