"""Looks at a body's two edges. One that fits in the beam gets none."""

import math

from ..runtime.jit import Record, inline
from ..track import imm
from ..track.body import widen
from ..track.geometry import cross_range, half_size, line_of_sight, norm, resolve
from ..track.members import link_m

_COVERED_BEAMS = 0.45  # an edge so near a look has been seen
_OUTSIDE_BEAMS = 0.25  # just outside the edge, its outermost echo outshines the others
_STEP_BEAMS, _PROBE_STEP_BEAMS = 1.0, 2.0
_SIDELOBE_BEAMS = 1.5  # a lone echo shows so far off the beam


@inline
def next_edge(rules: Record, body: Record, work: Record) -> float:
    """Note this frame's look. Returns the sine of the scan's next one, or NaN if it is complete."""
    scan = body.scan
    x_m, y_m, vx, vy = imm.extrapolate(scan.prior, work.time_s - scan.time_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    beam_m = cross_range(rules.transmit_beam, cosine, range_m)
    along, across = resolve(work.beam, math.sqrt(max(1 - work.beam**2, 0.0)), sine, cosine)
    widen(scan.looked, range_m * across / max(along, 0.1), 0.0)
    expected_m = body.fill * half_size(body, cosine, -sine)
    for turn in range(2):  # where slots run short, the edges take turns
        end = (turn + body.n_scans) % 2
        side = 2.0 * end - 1
        seen_m, looked_m = side * scan.across[end], side * scan.looked[end]
        edge_m = max(seen_m, expected_m)
        if edge_m - looked_m > _COVERED_BEAMS * beam_m:
            look_m = edge_m + _OUTSIDE_BEAMS * beam_m
        elif seen_m > expected_m + 0.3 * beam_m and looked_m - seen_m < 0.5 * beam_m:
            look_m = looked_m + _STEP_BEAMS * beam_m  # it reaches further than was known
        elif scan.is_probe and looked_m + _SIDELOBE_BEAMS * beam_m < edge_m + link_m(
            norm(vx, vy) + 5.0 * scan.is_first, True
        ):
            look_m = looked_m + _PROBE_STEP_BEAMS * beam_m
        else:
            continue
        look = line_of_sight(x_m + side * look_m * cosine, y_m - side * look_m * sine)[0]
        if abs(look - work.beam) > 0.1 * rules.transmit_beam and abs(look) < 0.99:
            return look
    return math.nan
