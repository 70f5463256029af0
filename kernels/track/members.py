"""Which points belong with the user's echo: as limbs of one object, or as parts of one body."""

import math

from ..runtime.jit import Record, Records, helper, inline
from .body import LONGEST_M, WIDEST_M
from .geometry import Motion, gap_to_box, norm, rate_error, resolve
from .neighbours import is_anothers

_LIMB_M, _LIMB_MPS = 0.35, 2.0  # from a walker's torso
_STANDING_MPS = 0.3  # any faster, and a static echo is no part of a walker

# A vehicle's echoes lie up to 3 m apart. Its neighbours come that close only at a crawl.
_LINK_M, _LINK_PER_MPS, _LONGEST_LINK_M = 0.6, 0.6, 3.0
_PARKED_LINK_M = 1.2
_LARGEST_PARKED_M = 6.0
INSIDE_M = 0.6  # for the errors of the outline and of the prediction
_SLIP_MPS, _YAW_PER_S = 0.3, 0.6  # what turning adds to the range rate, per metre
_BLEND_MPS = 1.0
_FAINTEST_DB, _FAINTEST_STATIC_DB = 30.0, 20.0  # under the glint; the road is fainter still
_NEIGHBOUR_DB = 6.0  # a fainter one does little to an echo's width
_BODY_SPAN_M, _BODY_SPREAD_M, _PERSON_SPREAD_M = 0.9, 0.06, 0.14


@helper
def is_limb(anchor: Record, point: Record, rate_mps: float, has_moved: bool) -> bool:
    """Whether a point is part of the same small object as `anchor`, which has this rate."""
    along_m, across_m = resolve(point.x - anchor.x, point.y - anchor.y, anchor.sine, anchor.cosine)
    return (
        has_moved
        and max(abs(along_m), abs(across_m)) < _LIMB_M
        and abs(point.rate_mps - anchor.rate_mps) < _LIMB_MPS
        and (point.is_moving or (anchor.is_moving and abs(rate_mps) < _STANDING_MPS))
        and not (anchor.is_clutter or point.is_clutter)
    )


@inline
def link_m(speed_mps: float, has_moved: bool) -> float:
    """The widest gap between the echoes of one body."""
    link = min(_LINK_M + _LINK_PER_MPS * speed_mps, _LONGEST_LINK_M)
    return link if has_moved else _PARKED_LINK_M


@helper
def mark_members(
    neighbours: Records,
    body: Record,
    work: Record,
    anchor: Record,
    centre: Motion,
    has_moved: bool,
    level_db: float,
) -> float:
    """Mark the points that go with `anchor`. Returns how much they look like a body.

    Any point within the known outline may be the body's. The outline grows only by points that
    move, since others are likelier clutter, unless the user has never moved itself.
    """
    x_m, y_m, vx, vy = centre
    link = link_m(max(norm(vx, vy), abs(anchor.rate_mps)), has_moved)
    # The anchor corrects the predicted range rate, unless it is a blend with something else.
    slip_mps = rate_error(anchor, centre, body.turn_rate)
    slip_mps /= 1 + ((anchor.rate_noise + anchor.rate_spread) / _BLEND_MPS**2) ** 2
    anchor.is_limb = anchor.is_member = has_grown = True
    while has_grown:
        has_grown = False
        for n in range(work.n_points):
            point = work.points[n]
            if point.is_member or point.is_clutter or not point.is_in_band:
                continue
            gap_m = gap_to_box(body, point.x - x_m, point.y - y_m)
            if is_anothers(neighbours, work, point, gap_m):
                continue
            point.is_limb = is_limb(anchor, point, vx * anchor.sine + vy * anchor.cosine, has_moved)
            faintest_db = level_db - (_FAINTEST_DB if point.is_moving else _FAINTEST_STATIC_DB)
            error_mps = rate_error(point, centre, body.turn_rate) - slip_mps
            if point.level_db < faintest_db or not moves_with(point, error_mps, anchor.x, anchor.y):
                continue
            if body.is_extended and gap_m < INSIDE_M + math.sqrt(point.across_noise):
                point.is_member = has_grown = True
            elif point.is_moving or not has_moved:
                is_linked = body.is_extended and gap_m < link
                for k in range(work.n_points):
                    other = work.points[k]
                    is_linked |= (
                        other.is_member and norm(other.x - point.x, other.y - point.y) < link
                    )
                if is_linked and _fits_a_vehicle(body, point.x - x_m, point.y - y_m, has_moved):
                    point.is_member = has_grown = True
    return _body_evidence(work)


@helper
def moves_with(point: Record, error_mps: float, pivot_x: float, pivot_y: float) -> bool:
    """Whether a point that is so far off a body's range rate, as known at a pivot, is part of it.

    A blend of the body and the street has a rate in between. Nearer to rest, it is the street's.
    """
    _, across_m = resolve(point.x - pivot_x, point.y - pivot_y, point.sine, point.cosine)
    noise_mps = math.sqrt(min(point.rate_noise + point.rate_spread, _BLEND_MPS**2))
    slack_mps = _SLIP_MPS + _YAW_PER_S * abs(across_m) + 3 * noise_mps
    return abs(error_mps) < min(slack_mps, abs(point.rate_mps) + 2 * _SLIP_MPS)


@inline
def _fits_a_vehicle(body: Record, x_m: float, y_m: float, has_moved: bool) -> bool:
    """Whether a body that reached out to this place would still be a vehicle."""
    if not body.has_heading:
        return norm(x_m, y_m) < (LONGEST_M if has_moved else _LARGEST_PARKED_M)
    ahead, right = resolve(x_m, y_m, body.axis_x, body.axis_y)
    widest_m = WIDEST_M + 0.1 * abs(ahead)  # for the heading's error
    return abs(ahead) + body.length_m / 2 < LONGEST_M and abs(right) + body.width_m / 2 < widest_m


@inline
def _body_evidence(work: Record) -> float:
    """From −1 for a point up to 2 for a body. Two clean points may as well be a pair of walkers.

    A side that is square on lies at one range, so it gives one echo, which fits no one direction.
    Nor does the echo of a walker beside a van, whose side shares its range.
    """
    count, span_m, widest_m, has_neighbour = 0, 0.0, 0.0, False
    for n in range(work.n_points):
        point = work.points[n]
        if point.is_member:
            count += 1
            widest_m = max(widest_m, math.sqrt(point.along_spread + point.across_spread))
            for other in work.points[: work.n_points]:
                apart_m = norm(other.x - point.x, other.y - point.y)
                if other.is_member:
                    span_m = max(span_m, apart_m)
                elif apart_m < _LARGEST_PARKED_M and not other.is_moving:
                    has_neighbour |= other.level_db > point.level_db - _NEIGHBOUR_DB
    evidence = min(widest_m / _PERSON_SPREAD_M - 1, 2.0)
    if span_m + widest_m > _BODY_SPAN_M:
        evidence = 1.0 if count > 2 or widest_m > _BODY_SPREAD_M else 0.0
    return min(evidence, 0.0) if count == 1 and has_neighbour else evidence
