"""What a frame says beyond its user: the points before association, the clutter after it."""

from ..runtime.jit import Record, Records, inline
from . import clutter
from .company import JOINING_HITS, keep_company
from .geometry import cross_range, gap_to_box, motion_at, norm
from .members import INSIDE_M
from .neighbours import OWN_ECHO_M, find_owners
from .points import locate
from .state import State
from .weights import SURE

_CLAIMING_SHARE = 0.1  # a hypothesis with less does not keep its echo from the clutter map
_CROWDING_SHARE, _OWN_GHOSTS_M = 0.15, 2.0
_OWN_SHADOW_M, _STANDING_MPS = 0.3, 0.6  # echoes so near a body, or a slow user, are its own


@inline
def read_points(state: State, track: Record, work: Record, found: Record) -> None:
    """Place the detections, and mark those that are known clutter or another user's."""
    rules, work.n_points = state.rules[0], found.count
    for n in range(found.count):
        locate(rules, found.items[n], work.beam, work.points[n])
        clutter.recognise(rules, state.clutter, work.points[n], work.time_s)
    if found.count == 1 and track.count == 1 and track.hypotheses[0].hits >= JOINING_HITS:
        # A steady user need not ask all the others.
        x_m, y_m, _, _ = motion_at(track.hypotheses[0], work.time_s)
        point = work.points[0]
        is_clean = point.along_spread + point.across_spread == 0 and not track.company.is_there
        if is_clean and norm(point.x - x_m, point.y - y_m) < 0.3 * OWN_ECHO_M:
            return
    if found.count:
        find_owners(rules, state.neighbours, work)
        keep_company(state, track, work)


@inline
def learn_scene(
    rules: Record, cells: Records, track: Record, work: Record, found: Record, sees_static: bool
) -> None:
    """Static echoes that are nobody's go to the clutter map. Moving ones show how busy it is."""
    leader, body = track.hypotheses[0], track.body
    for k in range(track.count):
        if track.hypotheses[k].point >= 0 and track.hypotheses[k].share > _CLAIMING_SHARE:
            work.points[track.hypotheses[k].point].is_taken = True
    has_echo = track.count > 0 and leader.point >= 0
    x_m, y_m, vx, vy = motion_at(leader, work.time_s)
    has_shadow = track.count > 0 and (body.is_extended or norm(vx, vy) < _STANDING_MPS)
    n_static = n_moving = 0
    for n in range(work.n_points):
        point = work.points[n]
        gap_m = gap_to_box(body, point.x - x_m, point.y - y_m)
        is_inside = has_shadow and gap_m < (INSIDE_M if body.is_extended else _OWN_SHADOW_M)
        if point.is_taken or point.is_limb or (body.is_extended and point.is_member) or is_inside:
            continue
        if point.owner < 0 and point.is_moving:
            n_moving += not (body.is_extended and gap_m < _OWN_GHOSTS_M)
        elif point.owner < 0 or point.owner_gap_m > _OWN_SHADOW_M:
            n_static += 1
            if point.is_in_band and not point.is_moving:
                clutter.learn(rules, cells, point, work.time_s)
    if sees_static and found.is_complete:
        clutter.forget_absent(rules, cells, work, found)
    track.has_seen_clutter |= n_static > 0 or track.count > 1
    if not has_echo:
        return
    point = work.points[leader.point]
    if not leader.has_moved and leader.share > SURE:
        clutter.erase(rules, cells, point, work.time_s, leader.level_db)
    leader.frames_alone = 0 if n_static else leader.frames_alone + 1
    width_m = max(cross_range(2 * rules.transmit_beam, point.cosine, point.range_m), 1.0)
    volume = max(found.max_range_m - found.min_range_m, 1.0) * 2 * rules.max_speed_mps
    volume *= width_m if rules.has_angles else 1.0
    track.crowding += _CROWDING_SHARE * (n_moving / volume - track.crowding)
