"""Which way a body faces, and how fast it turns.

It faces the way that it moves. A turn shows sooner in Doppler than in the path: the range rate
then changes from one edge to the other, by the turn rate for each metre.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline
from . import imm
from .geometry import line_of_sight, norm, resolve

HEADING_MPS = 1.0  # from this speed on, the velocity gives the heading
_REVERSING_MPS, _TURNING_RADIUS_M = 3.0, 3.0
_WHEELED_M, _SKID_MPS, _SKID_PER_SPEED = 2.0, 0.05, 0.15
_PARKED_MPS = 0.5
_RATE_MPS = 0.25  # of an echo about the rigid body's
_TURN_KEPT, _TURN_CHANGE = 0.85, 0.25  # from one scan to the next, the latter in rad/s
_SURE_TURN = 0.15  # rad/s, beyond its deviation
_DRIFT_MPS2 = 1.0  # across lanes
_SWERVE_MPS2, _SWERVE_SHARE = 0.5, 0.3  # a path does not bend just as the body turns


@inline
def open_turn(body: Record) -> None:
    """Begin a scan's fit."""
    fit = body.scan.rates
    fit.w = fit.wx = fit.wy = fit.wxx = fit.wxy = 0.0
    body.scan.turn_prior = _TURN_KEPT * body.turn_rate


@inline
def add_rate(fit: Record, point: Record, across_m: float, error_mps: float) -> None:
    """One echo of the scan, with its range rate less the predicted one."""
    w = 1 / (point.rate_noise + point.rate_spread + _RATE_MPS**2)
    fit.w, fit.wx, fit.wy = fit.w + w, fit.wx + w * across_m, fit.wy + w * error_mps
    fit.wxx, fit.wxy = fit.wxx + w * across_m**2, fit.wxy + w * across_m * error_mps


@inline
def fit_turn(body: Record) -> None:
    """The turn rate, from the scan so far and the previous one."""
    fit = body.scan.rates
    body.turn_variance = 1 / (fit.wxx - fit.wx**2 / fit.w + 1 / _TURN_CHANGE**2)
    slope = fit.wxy - fit.wx * fit.wy / fit.w
    body.turn_rate = (body.scan.turn_prior / _TURN_CHANGE**2 - slope) * body.turn_variance


@inline
def rate_at(body: Record, across_m: float) -> tuple[float, float]:
    """The fitted range rate at a place across the body, and its variance."""
    fit = body.scan.rates
    lever_m = fit.wx / fit.w - across_m
    return fit.wy / fit.w + body.turn_rate * lever_m, 1 / fit.w + body.turn_variance * lever_m**2


@inline
def roll_on(body: Record, prior: Record, step_s: float) -> None:
    """Before a scan: turn the body as it was turning. At a crawl, wheels do not roll sideways."""
    _, _, vx, vy = imm.extrapolate(prior, 0.0)
    if body.has_heading and norm(vx, vy) > HEADING_MPS and _is_turning(body):
        _turn(body, body.turn_rate * step_s)
    if body.has_heading and body.length_m > _WHEELED_M and norm(vx, vy) < _REVERSING_MPS:
        skid_mps = _SKID_MPS + _SKID_PER_SPEED * norm(vx, vy)
        imm.restrain(prior, body.axis_y, -body.axis_x, skid_mps**2)


@inline
def is_parked(body: Record, vx: float, vy: float) -> bool:
    """Whether it stands on its wheels. What then widens its outline is clutter beside it."""
    return body.has_heading and body.length_m > _WHEELED_M and norm(vx, vy) < _PARKED_MPS


@inline
def bend(body: Record, belief: Record) -> None:
    """Tell the filter of a turn. That none shows says less: a drift across lanes shows none."""
    _, _, vx, vy = imm.extrapolate(belief, 0.0)
    speed = norm(vx, vy)
    if body.has_heading and speed > HEADING_MPS:
        pull_mps2 = body.turn_rate * speed
        variance = body.turn_variance * speed**2 + (_SWERVE_SHARE * pull_mps2) ** 2
        variance += (_SWERVE_MPS2 if _is_turning(body) else _DRIFT_MPS2) ** 2
        imm.accelerate(belief, vy / speed, -vx / speed, pull_mps2, variance)


@helper
def steer(body: Record, belief: Record, step_s: float) -> float:
    """Turn the body's axis with its velocity. Returns the turn that its first heading brings."""
    x_m, y_m, vx, vy = imm.extrapolate(belief, 0.0)
    speed = norm(vx, vy)
    if not body.has_heading and body.n_scans == 0:
        body.axis_x, body.axis_y, _ = line_of_sight(x_m, y_m)
    if speed < HEADING_MPS or speed < 4 * imm.deviation(belief, 2, vy / speed, -vx / speed):
        return 0.0
    ahead, right = resolve(vx, vy, body.axis_x, body.axis_y)
    turn = math.atan2(right, ahead)
    if not body.has_heading:
        body.axis_x, body.axis_y, body.has_heading = vx / speed, vy / speed, True
        if abs(right) > abs(ahead):
            body.length_m, body.width_m = body.width_m, body.length_m
        body.n_scans = min(body.n_scans, 1)
        return turn
    if speed < _REVERSING_MPS:  # where the velocity is noisy, and may point backward
        most = speed * step_s / _TURNING_RADIUS_M
        turn = clamp(math.atan(right / ahead), -most, most)
    _turn(body, turn)
    return 0.0


@inline
def _is_turning(body: Record) -> bool:
    return abs(body.turn_rate) > _SURE_TURN + math.sqrt(body.turn_variance)


@inline
def _turn(body: Record, turn: float) -> None:
    heading = math.atan2(body.axis_x, body.axis_y) + turn
    body.axis_x, body.axis_y = math.sin(heading), math.cos(heading)
