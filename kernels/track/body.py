"""A vehicle's centre and size, from the silhouette that a period's looks show.

The centre is the middle between the two edges, not the centroid of the power, which glints. After
each look the filter's update is made afresh from the whole scan so far, so a scan may stop
anywhere. Where the silhouette is narrower than it should be, as under partial blockage, the
prediction says which edge to believe.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Float, Record, helper, inline
from . import imm
from .geometry import cross_range, half_size, line_of_sight, norm, rate_error, resolve
from .heading import HEADING_MPS, add_rate, fit_turn, is_parked, open_turn, rate_at, roll_on

SCAN_PERIODS = 0.25  # looks within so long of each other are one scan
LONGEST_M, WIDEST_M = 19.0, 2.9
_MOST_EVIDENCE, _LEAST_EVIDENCE = 10.0, -12.0  # a companion must stay long to pass for a body
_ENOUGH_EVIDENCE = 0.6
_YOUNG_SCANS, _PROBE_EVERY = 2, 10
_UNSEEN_M = 2.0  # how far the centre may lie from the first echo
_DARK_SHARE, _UNSEEN_SHARE = 0.06, 0.35  # of a half-size
_MAIN_LOBE = 0.9  # in beams; further out, an echo may be an alias of the glint
_SHORT_OF_EDGE, _PAST_ECHO = 0.3, 0.5  # in beams: either way a look has reached an edge
_ONE_EDGE_SHARE = 0.2  # of a half-size
_SPREAD_SHARE = 0.3  # a blend of several points lies inside the body more often than not
_BODY_M = 0.9
_EDGE_M, _DEPTH_M = 0.06, 0.3
_FIRST_EDGE_M = 0.2
_LONGEST_TURN_S = 0.2
_GROWTH, _SHRINKAGE = 0.3, 0.03  # a part that is not seen is likelier hidden than gone
_FILL_UP, _FILL_DOWN, _EDGE_SHARE = 0.3, 0.15, 0.1
_BLUR_SHARE = 0.1


@inline
def forget_body(body: Record, family: int) -> None:
    """Start again as a point, for another object."""
    body.family, body.evidence, body.counted_s = family, 0.0, -math.inf
    body.is_extended = body.has_heading = body.scan.is_open = False
    body.n_scans, body.length_m, body.width_m, body.axis_x, body.axis_y = 0, 0.0, 0.0, 0.0, 1.0
    body.turn_rate, body.cut_short, body.is_starved = 0.0, 0.0, False


@inline
def count_evidence(rules: Record, body: Record, step: float, work: Record) -> None:
    """Once a period, note how much the echo was a body's, and decide which it is."""
    if not rules.sees_bodies or work.time_s - body.counted_s < 0.9 * rules.period_s:
        return
    body.counted_s = work.time_s
    if body.is_extended:  # one look may show only a corner
        step = 1.0 if body.scan.across[1] - body.scan.across[0] > _BODY_M else max(step, -0.25)
    body.evidence = clamp(body.evidence + step, _LEAST_EVIDENCE, _MOST_EVIDENCE)
    if body.evidence > _ENOUGH_EVIDENCE and not body.is_extended:
        body.is_extended, body.n_scans, body.scan.time_s = True, 0, -math.inf
        body.fill, body.edge_variance, body.blur = 1.0, _FIRST_EDGE_M**2, _FIRST_EDGE_M**2
    elif body.evidence <= 0 and body.is_extended:
        body.is_extended, body.scan.is_open, body.length_m, body.width_m = False, False, 0.0, 0.0
        body.turn_rate = 0.0


@inline
def is_in_scan(rules: Record, body: Record, time_s: float) -> bool:
    """Whether a look belongs to the latest scan."""
    return 0 <= time_s - body.scan.time_s < SCAN_PERIODS * rules.period_s


@helper
def open_scan(body: Record, prior: Record, time_s: float, is_first: bool) -> None:
    """Begin a scan from the prediction `prior`."""
    scan = body.scan
    step_s = min(time_s - scan.time_s, _LONGEST_TURN_S)
    scan.time_s, scan.is_open, scan.is_first, scan.prior = time_s, True, is_first, prior
    scan.is_probe = body.n_scans < _YOUNG_SCANS or body.n_scans % _PROBE_EVERY == 0
    if body.n_scans == 0:
        imm.loosen(scan.prior, _UNSEEN_M**2)
    roll_on(body, scan.prior, step_s)
    for interval in (scan.across, scan.along, scan.lengthwise, scan.sideways, scan.glimpsed):
        interval[0], interval[1] = math.inf, -math.inf
    scan.n_looks = 0
    scan.is_flanked = scan.is_reached[0] = scan.is_reached[1] = False
    open_turn(body)


@helper
def add_look(rules: Record, body: Record, work: Record, anchor: Record) -> None:
    """Widen the scan by a frame's members."""
    scan = body.scan
    x_m, y_m, vx, vy = imm.extrapolate(scan.prior, work.time_s - scan.time_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    for n in range(work.n_points):
        point = work.points[n]
        if not point.is_member:
            continue
        along_m, across_m = resolve(point.x - x_m, point.y - y_m, sine, cosine)
        add_rate(scan.rates, point, across_m, rate_error(point, (x_m, y_m, vx, vy), 0.0))
        widen(scan.along, along_m, 0.0)
        error_m = math.sqrt(point.across_noise) + _SPREAD_SHARE * math.sqrt(point.across_spread)
        widen(scan.glimpsed, across_m, error_m)
        body.blur += _BLUR_SHARE * (point.across_spread - body.blur)
        if (point.sine - work.beam) * math.copysign(
            1.0, across_m
        ) < _MAIN_LOBE * rules.transmit_beam:
            ahead_m, right_m = resolve(point.x - x_m, point.y - y_m, body.axis_x, body.axis_y)
            widen(scan.across, across_m, error_m)
            widen(scan.lengthwise, ahead_m, 0.5 * error_m)
            widen(scan.sideways, right_m, 0.5 * error_m)
    fit_turn(body)
    if math.isinf(scan.across[0]):
        widen(scan.across, resolve(anchor.x - x_m, anchor.y - y_m, sine, cosine)[1], 0.0)
    beam_m = cross_range(rules.transmit_beam, cosine, range_m)
    look_m = (work.beam - sine) / rules.transmit_beam * beam_m
    half_m = body.fill * half_size(body, cosine, -sine)
    for end in range(2):
        side = 2.0 * end - 1
        edge_m = min(
            half_m - _SHORT_OF_EDGE * beam_m, side * scan.across[end] + _PAST_ECHO * beam_m
        )
        scan.is_reached[end] |= side * look_m > edge_m


@helper
def centre_seen(body: Record) -> imm.Observation:
    """The scan so far, as one measurement of the centre at the scan's time."""
    scan = body.scan
    x_m, y_m, vx, vy = imm.extrapolate(scan.prior, 0.0)
    sine, cosine, _ = line_of_sight(x_m, y_m)
    half_m = body.fill * half_size(body, cosine, -sine)
    if body.cut_short > 0.5 and not (scan.is_reached[0] and scan.is_reached[1]):
        across_m, across_variance = _from_one_edge(scan, half_m)
    else:
        across_m, across_variance = _middle(scan.across, half_m, body)
    along_m, along_variance = _middle(scan.along, half_size(body, sine, cosine), body)
    dx, dy = along_m * sine + across_m * cosine, along_m * cosine - across_m * sine
    if is_parked(body, vx, vy):
        ahead_m, _ = resolve(dx, dy, body.axis_x, body.axis_y)
        dx, dy = ahead_m * body.axis_x, ahead_m * body.axis_y
    sine, cosine, range_m = line_of_sight(x_m + dx, y_m + dy)
    error_mps, rate_variance = rate_at(body, across_m)
    return imm.Observation(
        sine,
        cosine,
        range_m,
        vx * sine + vy * cosine + error_mps,
        along_variance + _DEPTH_M**2,
        across_variance + body.edge_variance + _EDGE_M**2,
        rate_variance,
    )


@helper
def close_scan(body: Record, is_complete: bool) -> None:
    """Learn the size. A scan that did not reach both edges can only add to it."""
    scan = body.scan
    scan.is_open, is_complete = False, is_complete or scan.is_flanked
    body.cut_short += max(_FILL_DOWN, 1 / (1 + body.n_scans)) * (1 - is_complete - body.cut_short)
    if not scan.lengthwise[1] > -math.inf:
        return
    x_m, y_m, vx, vy = imm.extrapolate(scan.prior, 0.0)
    sine, cosine, _ = line_of_sight(x_m, y_m)
    half_m = max(0.5 * (scan.across[1] - scan.across[0]), 0.0)
    growth = max(_GROWTH, 1 / (1 + 0.5 * body.n_scans))
    shrinkage = max(_SHRINKAGE, 0.5 / (1 + body.n_scans)) * is_complete
    shrinkage *= scan.n_looks > 1  # one look sees a blend, however long the body
    if body.has_heading and norm(vx, vy) < HEADING_MPS:  # at rest it shows nothing new
        growth = shrinkage = 0.0
    body.length_m = _learn(
        body.length_m, scan.lengthwise[1] - scan.lengthwise[0], growth, shrinkage
    )
    body.width_m = _learn(body.width_m, scan.sideways[1] - scan.sideways[0], growth, shrinkage)
    if body.has_heading:
        body.length_m, body.width_m = min(body.length_m, LONGEST_M), min(body.width_m, WIDEST_M)
    fill = min(half_m / max(half_size(body, cosine, -sine), 0.1), 1.2)
    if is_complete:
        body.fill = fill if body.n_scans == 0 else _learn(body.fill, fill, _FILL_UP, _FILL_DOWN)
    elif body.cut_short > 0.5 and scan.is_reached[0] != scan.is_reached[1]:
        _learn_from_one_edge(body, half_size(body, cosine, -sine))
    if is_complete and body.n_scans >= _YOUNG_SCANS:
        # Independent edges make the middle as noisy as the half-width.
        jitter = min(0.5 * (half_m - body.half_m) ** 2, 9 * body.edge_variance + _EDGE_M**2)
        body.edge_variance += _EDGE_SHARE * (jitter - body.edge_variance)
    body.half_m = half_m if is_complete else body.half_m
    body.n_scans += 1


@inline
def _learn_from_one_edge(body: Record, half_m: float) -> None:
    """Its distance from the predicted centre. The edges take turns, so that errors cancel."""
    edge_m = body.scan.across[1] if body.scan.is_reached[1] else -body.scan.across[0]
    body.fill += _FILL_DOWN * (clamp(edge_m / max(half_m, 0.1), 0.0, 2.0) - body.fill)
    if body.fill > 1:
        body.length_m, body.fill = min(body.length_m * body.fill, LONGEST_M), 1.0


@inline
def centre_variance(body: Record, x: float, y: float) -> float:
    """What no filter averages away, along the unit vector (x, y): ends that stay dark or unseen."""
    half_m = half_size(body, x, y)
    return (_DARK_SHARE * half_m) ** 2 + body.cut_short * (
        _UNSEEN_SHARE * max(half_m, _UNSEEN_M)
    ) ** 2


@inline
def widen(interval: Float, value: float, error: float) -> None:
    """Stretch (low, high) to a value, less its error."""
    interval[0], interval[1] = min(interval[0], value + error), max(interval[1], value - error)


@inline
def _middle(interval: Float, half_m: float, body: Record) -> tuple[float, float]:
    """Where an interval puts the centre of a body of this half-size, and the variance it adds."""
    middle = 0.5 * (interval[0] + interval[1])
    if body.n_scans == 0:
        return middle, 0.0
    misfit = abs(half_m - 0.5 * (interval[1] - interval[0]))
    play = max(misfit - math.sqrt(body.edge_variance), 0.0)
    if body.n_scans < _YOUNG_SCANS:
        return middle, play**2
    if interval[1] - interval[0] > 2 * half_m:  # nothing is hidden: it has turned, or is larger
        return middle, 0.25 * play**2
    return middle - clamp(middle, -play, play), 0.5 * play**2


@inline
def _from_one_edge(scan: Record, half_m: float) -> tuple[float, float]:
    """The same across the line of sight, with too few looks. One amid the body shows itself."""
    if scan.is_reached[0]:
        return scan.across[0] + half_m, (_ONE_EDGE_SHARE * half_m) ** 2
    if scan.is_reached[1]:
        return scan.across[1] - half_m, (_ONE_EDGE_SHARE * half_m) ** 2
    return 0.5 * (scan.across[0] + scan.across[1]), half_m**2


@inline
def _learn(known: float, seen: float, up: float, down: float) -> float:
    return known + (up if seen > known else down) * (max(seen, 0.0) - known)
