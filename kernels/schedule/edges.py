"""Looks at a body's two edges. One that fits in the beam gets none.

Each edge gets a look right on it, and one half a beam outside, where its outermost echo outshines
the rest of the side. An edge that proves to lie further out is followed.
"""

import math

from ..runtime.jit import Record, helper, inline
from ..track import imm
from ..track.geometry import cross_range, half_size, line_of_sight, norm, resolve
from ..track.members import link_m

# All in beams.
_FITS = 0.3  # from the middle of a body to its edge
_ON_EDGE, _OUTSIDE, _NEAR = 0.05, 0.55, 0.3
_SHORT = 1.0  # an edge that is seen so far inside the expected one is sought in between
_PROBE_STEP, _SIDELOBES = 2.0, 1.5  # a lone echo shows so far off the beam

_UNKNOWN_MPS = 5.0
_HALF_PER_BLUR = 4.0
_WIDTH_PER_LENGTH, _USUAL_WIDTH_M = 0.4, 1.7


@inline
def next_edge(rules: Record, body: Record, work: Record) -> float:
    """Note this frame's look. Returns the sine of the scan's next one, or NaN if it is complete."""
    scan = body.scan
    x_m, y_m, vx, vy = imm.extrapolate(scan.prior, work.time_s - scan.time_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    beam_m = cross_range(rules.transmit_beam, cosine, range_m)
    along, across = resolve(work.beam, math.sqrt(max(1 - work.beam**2, 0.0)), sine, cosine)
    if scan.n_looks == scan.looks.size:
        return math.nan
    scan.looks[scan.n_looks] = range_m * across / max(along, 0.1) / beam_m
    scan.n_looks += 1
    lowest, highest = math.inf, -math.inf
    for k in range(scan.n_looks):
        lowest, highest = min(lowest, scan.looks[k]), max(highest, scan.looks[k])
    is_outside = lowest * beam_m < scan.across[0] and highest * beam_m > scan.across[1]
    scan.is_flanked = is_outside and scan.n_looks > 1
    expected = body.fill * half_size(body, cosine, -sine) / beam_m
    # Seen end on, a face that glints at one corner hides how wide it is.
    least = 0.5 * min(_WIDTH_PER_LENGTH * body.length_m, _USUAL_WIDTH_M) / beam_m
    # Far off and square on, a side gives one echo, whose blur shows that there is more to find.
    expected = max(expected, least, min(_HALF_PER_BLUR * math.sqrt(body.blur) / beam_m, _OUTSIDE))
    link = link_m(norm(vx, vy) + _UNKNOWN_MPS * scan.is_first, True) / beam_m
    for need in range(4):  # the most needed looks first, since slots may run short
        for turn in range(2):
            end = (turn + body.n_scans) % 2
            side = 2.0 * end - 1
            seen, glimpsed = side * scan.across[end] / beam_m, side * scan.glimpsed[end] / beam_m
            look = _wanted(scan, side, need, seen, max(expected, seen, glimpsed), link)
            across_m = side * look * beam_m
            wanted = line_of_sight(x_m + across_m * cosine, y_m - across_m * sine)[0]
            if abs(wanted) < 0.99:
                return wanted
    return math.nan


@inline
def first_look(rules: Record, body: Record, x_m: float, y_m: float) -> float:
    """The sine at which the next scan of a body centred here should begin, or NaN for the beam's.

    When idle slots run short, the user's own slots take the two edges in turn.
    """
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    beams = half_size(body, cosine, -sine) / cross_range(rules.transmit_beam, cosine, range_m)
    if not (body.is_extended and body.is_starved):
        return math.nan
    offset = max(body.fill * beams, _OUTSIDE) * rules.transmit_beam
    return sine - math.copysign(offset, body.scan.looks[0])


@helper
def _wanted(scan: Record, side: float, need: int, seen: float, edge: float, link: float) -> float:
    """How many beams to one side a look is needed, or NaN."""
    look, near = edge + (_ON_EDGE if need == 0 else _OUTSIDE), _NEAR
    if need == 2:
        look, near = 0.5 * (seen + edge), 2 * _NEAR if edge - seen > _SHORT else math.inf
    elif need == 3:
        look, near = -math.inf, _NEAR
        for k in range(scan.n_looks):
            look = max(look, side * scan.looks[k] + _PROBE_STEP)
        if not (scan.is_probe and look - _PROBE_STEP + _SIDELOBES < edge + link):
            return math.nan
    if need < 2 and edge < _FITS and not scan.is_probe:
        return math.nan
    for k in range(scan.n_looks):
        if not abs(side * scan.looks[k] - look) > near:
            return math.nan
    return look
