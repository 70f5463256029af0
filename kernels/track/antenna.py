"""Where the antenna sits on the body, from the angles at which the link found it.

Each report is one equation for the offset in the vehicle's own frame. The latest ones are solved
together, robustly, since some are reflections. A coarse report from afar says little, so the beam
stays on the centre until the reports make it likelier that the antenna is elsewhere.
"""

import math

from ..runtime.jit import Record, helper, inline
from . import imm
from .geometry import cross_range, half_size, line_of_sight, motion_at, resolve
from .state import MAX_SIGHTINGS

# The prior probability of an offset. Boldness pays once reports keep coming to correct it.
_OFF_CENTRE_UNREPORTED, _OFF_CENTRE, _OFF_CENTRE_REPORTED = 0.2, 0.4, 0.85
_NEXT_REPORT_S = 2.5
_SETTLED_SCANS = 4  # until then a report is set against each new, better outline
_CENTRED_M = 0.12  # the silhouette's middle is no nearer than this to a central antenna
_PER_LENGTH, _PER_WIDTH, _LEAST_M = 0.3, 0.06, 0.1  # its deviations from the centre
_ROOF_M = 0.3  # seen from a mast, a roof lies so much nearer to the array's axis than the body
_BIAS_M_PER_RAD = 0.3  # the silhouette's middle moves on the body as another side comes into view
_PER_BLUR = 2.0  # where echoes blend, the silhouette errs in the same way for many scans
_ACCELERATION_MPS2 = 2.0
_OUTLIERS = 0.05  # as a share of the density of reports that fit
_ROUNDS = 4


@inline
def forget_antenna(antenna: Record) -> None:
    """For another object. A report that is pending stays."""
    antenna.n_sightings, antenna.off_centre, antenna.ahead_m, antenna.right_m = 0, 0.0, 0.0, 0.0


@inline
def note_report(antenna: Record, time_s: float, sine: float, sine_std: float) -> None:
    """Keep a report until the next scan has shown where the body is."""
    antenna.is_pending, antenna.pending_s = True, time_s
    antenna.pending_sine, antenna.pending_std = sine, sine_std
    antenna.pending_index = antenna.n_sightings


@helper
def learn_antenna(antenna: Record, body: Record, hypothesis: Record) -> None:
    """After a scan: take in the pending report, and solve for the offset."""
    if antenna.is_pending:
        antenna.n_sightings = min(antenna.n_sightings, antenna.pending_index)
        antenna.is_pending = body.n_scans < _SETTLED_SCANS
        _add_sighting(antenna, body, hypothesis)
    ahead_prior = (_LEAST_M + _PER_LENGTH * body.length_m) ** 2
    right_prior = (_LEAST_M + (_PER_WIDTH if body.has_heading else _PER_LENGTH) * body.width_m) ** 2
    right_prior += (_ROOF_M * body.axis_x) ** 2
    x_m, y_m, _, _ = motion_at(hypothesis, hypothesis.belief_s)
    sine, cosine, _ = line_of_sight(x_m, y_m)
    now_ahead, now_right = resolve(cosine, -sine, body.axis_x, body.axis_y)
    count = min(antenna.n_sightings, MAX_SIGHTINGS)
    for k in range(count):
        it = antenna.sightings[k]
        turned = (it.ahead - now_ahead) ** 2 + (it.right - now_right) ** 2
        it.variance = it.noise + _BIAS_M_PER_RAD**2 * turned
    ahead_m = right_m = aa = ar = rr = determinant = 0.0
    for n in range(_ROUNDS):  # reweighted least squares, which narrows in on the inliers
        slack = (ahead_prior + right_prior) * 0.1**n if n < _ROUNDS - 1 else 0.0
        aa, ar, rr, a, r = 1 / ahead_prior, 0.0, 1 / right_prior, 0.0, 0.0
        for k in range(count):
            it = antenna.sightings[k]
            weight = 1 - _OUTLIERS / _likelihood(it, ahead_m, right_m, slack)
            weight /= it.variance
            aa, ar = aa + weight * it.ahead**2, ar + weight * it.ahead * it.right
            rr += weight * it.right**2
            a, r = a + weight * it.ahead * it.across_m, r + weight * it.right * it.across_m
        determinant = aa * rr - ar**2
        ahead_m, right_m = (rr * a - ar * r) / determinant, (aa * r - ar * a) / determinant
    # Laplace's approximation of the evidence for an offset, against none.
    is_alone = hypothesis.belief_s - antenna.pending_s > _NEXT_REPORT_S
    prior = _OFF_CENTRE_UNREPORTED if is_alone else _OFF_CENTRE
    prior = _OFF_CENTRE_REPORTED if count > 1 else prior
    odds = math.log(prior / (1 - prior) / math.sqrt(determinant * ahead_prior * right_prior))
    odds -= 0.5 * (ahead_m**2 / ahead_prior + right_m**2 / right_prior)
    for k in range(count):
        it = antenna.sightings[k]
        odds += math.log(_likelihood(it, ahead_m, right_m, 0.0) / _likelihood(it, 0.0, 0.0, 0.0))
    antenna.off_centre, antenna.ahead_m, antenna.right_m = (
        1 / (1 + math.exp(-odds)),
        ahead_m,
        right_m,
    )
    antenna.covariance[0], antenna.covariance[2] = rr / determinant, aa / determinant
    antenna.covariance[1] = -ar / determinant


@inline
def turn_frame(antenna: Record, turn: float) -> None:
    """The body's axis has been redefined, by `turn` to the right: keep the equations true."""
    sine, cosine = math.sin(turn), math.cos(turn)
    for k in range(min(antenna.n_sightings, MAX_SIGHTINGS)):
        it = antenna.sightings[k]
        it.ahead, it.right = (
            it.ahead * cosine + it.right * sine,
            it.right * cosine - it.ahead * sine,
        )


@inline
def _trust(antenna: Record) -> float:
    """How much of the offset to aim at. A narrow beam gains nothing from a compromise."""
    p = antenna.off_centre
    return p**3 / (p**3 + (1 - p) ** 3)


@inline
def offset(antenna: Record, axis_x: float, axis_y: float) -> tuple[float, float]:
    """The (x, y) from the centre to where the beam should point."""
    ahead_m, right_m = _trust(antenna) * antenna.ahead_m, _trust(antenna) * antenna.right_m
    return ahead_m * axis_x + right_m * axis_y, ahead_m * axis_y - right_m * axis_x


@inline
def offset_variance(antenna: Record, body: Record, x: float, y: float) -> float:
    """Of the antenna's place about that point, along the unit vector (x, y)."""
    ahead, right = resolve(x, y, body.axis_x, body.axis_y)
    p, trust, covariance = antenna.off_centre, _trust(antenna), antenna.covariance
    mean = ahead * antenna.ahead_m + right * antenna.right_m
    spread = ahead**2 * covariance[0] + 2 * ahead * right * covariance[1] + right**2 * covariance[2]
    return p * (spread + ((1 - trust) * mean) ** 2) + (1 - p) * (trust * mean) ** 2 + _CENTRED_M**2


@inline
def _add_sighting(antenna: Record, body: Record, hypothesis: Record) -> None:
    age_s = abs(hypothesis.belief_s - antenna.pending_s)
    x_m, y_m, _, _ = motion_at(hypothesis, antenna.pending_s)
    sine, cosine, range_m = line_of_sight(x_m, y_m)
    link_x, link_y = antenna.pending_sine, math.sqrt(1 - antenna.pending_sine**2)
    across_m = -resolve(x_m, y_m, link_x, link_y)[1]  # of the link's ray, from the centre
    variance = cross_range(antenna.pending_std, cosine, range_m) ** 2 + _CENTRED_M**2
    variance += imm.deviation(hypothesis.belief, 0, cosine, -sine) ** 2 + _PER_BLUR * body.blur
    variance += (imm.deviation(hypothesis.belief, 2, cosine, -sine) * age_s) ** 2
    variance += (0.5 * _ACCELERATION_MPS2 * age_s**2) ** 2
    if abs(across_m) < half_size(body, cosine, -sine) + 0.5 + 3 * math.sqrt(variance):
        it = antenna.sightings[antenna.n_sightings % MAX_SIGHTINGS]
        it.ahead, it.right = resolve(link_y, -link_x, body.axis_x, body.axis_y)
        it.across_m, it.noise = across_m, variance
        antenna.n_sightings += 1


@inline
def _likelihood(it: Record, ahead_m: float, right_m: float, slack: float) -> float:
    error = it.across_m - it.ahead * ahead_m - it.right * right_m
    return _OUTLIERS + math.exp(-0.5 * error**2 / (it.variance + slack))
