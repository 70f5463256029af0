"""Steer a fixed network of weights."""

from ..runtime.arithmetic import phasor
from ..runtime.jit import Complex, Samples, kernel


@kernel
def steer_network(network: Complex, phase: float, out: Samples) -> None:
    """out = exp(j·phase·i) · network[i, port], row after row."""
    turn, step, n_ports = 1 + 0j, phasor(phase), network.shape[1]
    for i in range(len(network)):
        for port in range(n_ports):
            out[i * n_ports + port] = turn * network[i, port]
        turn *= step
