"""A source's direction when a chain may be dead, and what its misfit says of the array.

A chain may be silent only because the source lies in its null. It is taken for dead when the
other chains fit a direction much better without it, and from there it should have heard much more.
"""

from ..radio.state import DEAD_CHAIN, is_active, vote
from ..runtime.arithmetic import dot, noise_limit, squared
from ..runtime.jit import Complex, Record, helper, inline
from .beamformer import NO_CHAIN, Beamformer, leave_out
from .music import Direction, Music, snapshot_direction, steer

_TELLING_SNR = 100.0
_HEARD = 0.08  # of an even share of the echo
_DEAD = 0.05  # of the power that the chain should have had
_BETTER = 0.1  # of the misfit
_UNHEARD_ECHOES = 2  # in a row, before a chain is doubted
_FROM_OUTSIDE = 0.97


@helper
def doubt_chains(
    music: Music, radio: Record, snapshot: Complex, snr: float, direction: Direction
) -> Direction:
    """Weigh the evidence of a frame's strongest source. Returns its direction, or a better one."""
    beams, n_chains, power = music.beams, snapshot.size, dot(snapshot, snapshot).real
    if not snr > _TELLING_SNR:
        return direction
    noise = noise_limit(1.0) / snr
    for chain in range(n_chains):
        share = _share(beams, snapshot, chain) / power
        radio.unheard[chain] = 0 if share > _HEARD / n_chains + noise else radio.unheard[chain] + 1
        if share == 0 and not is_active(radio, DEAD_CHAIN):  # it has not even noise
            radio.dead_chain = chain
            vote(radio, DEAD_CHAIN, 1.0)
            leave_out(beams, chain)
            direction = snapshot_direction(music, snapshot, snr)
    if is_active(radio, DEAD_CHAIN):
        vote(radio, DEAD_CHAIN, 1 / 24 if radio.unheard[radio.dead_chain] else -1 / 4)
        if not is_active(radio, DEAD_CHAIN):
            leave_out(beams, NO_CHAIN)
        return direction
    best, dead, allowed = direction, NO_CHAIN, noise_limit(n_chains - 1.5) / snr
    for chain in range(n_chains):
        if direction.misfit > 2 * allowed and radio.unheard[chain] >= _UNHEARD_ECHOES:
            leave_out(beams, chain)
            without = snapshot_direction(music, snapshot, snr)
            leave_out(beams, NO_CHAIN)
            steer(beams.complete, without.position, music.steering[0])
            expected = _share(beams, music.steering[0], chain)
            is_missing = _share(beams, snapshot, chain) / power < _DEAD * expected + noise
            fits = without.misfit < min(_BETTER * direction.misfit + allowed, best.misfit)
            if is_missing and fits and expected > 5 * noise:
                best, dead = without, chain
    if dead != NO_CHAIN and dead != radio.dead_chain:
        radio.dead_chain, radio.evidence[DEAD_CHAIN] = dead, 0.0
    against = -1 / 24 if radio.unheard[radio.dead_chain] else -1.0  # a chain that is heard lives
    vote(radio, DEAD_CHAIN, against if dead == NO_CHAIN else 1 / 5)
    if is_active(radio, DEAD_CHAIN):
        leave_out(beams, dead)
    return best


@inline
def is_from_outside(beams: Beamformer, snapshot: Complex) -> bool:
    """Whether a source is heard through the sidelobes, which only the array's two ends make."""
    if snapshot.size <= 2:  # as with the covariance estimator, which has combined the chains
        return False
    along = squared(dot(beams.edges[0], snapshot)) + squared(dot(beams.edges[1], snapshot))
    return along > _FROM_OUTSIDE * dot(snapshot, snapshot).real


@helper
def _share(beams: Beamformer, snapshot: Complex, chain: int) -> float:
    """A chain's power as it was before the mixing."""
    total = 0j
    for other in range(chain + 1):
        total += beams.colour[chain, other] * snapshot[other]
    return squared(total)
