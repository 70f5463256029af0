"""What a report of the link's best beam does to a track.

It favours the hypotheses that lie in its direction. One that none explains is a reflection, or
shows that the track is wrong, so it becomes the new hint: with little weight the first time, and
with much if it happens again or the user is coasting.
"""

import math

from ..runtime.jit import Record, inline, kernel
from . import imm
from .antenna import note_report
from .geometry import cross_range, line_of_sight, motion_at, resolve, step_to
from .hints import open_hint
from .neighbours import publish
from .points import UNMEASURED
from .state import ACQUIRING, TRACKING, State
from .time_stamps import LONGEST_STALL_S
from .weights import SURE, leader_is_null, rank

_REPORT_STD_BEAMS = 0.18  # a grid of two beams to a beam width, and some noise
_REFLECTIONS = 0.05
_EXPLAINED = -2.0  # the fit from which a hypothesis explains a report
_ANTENNA_M = 0.15
_FIRST_DISPUTE, _PER_DISPUTE, _RESCUE = -2.5, 3.0, 1.5  # weights of the new hint
_NO_ECHO_ODDS = 3.0  # that a user who is elsewhere shows no echo there
_SLACK_M = 8.0  # a report gives no range


@kernel
def take_report(state: State, row: int, time_s: float, sine: float) -> None:
    """The link found this user's antenna at sin φ = `sine`."""
    rules, track, work = state.rules[0], state.tracks[row], state.work[0]
    hint, leader = track.hint, track.hypotheses[0]
    if not (track.has_clock and rules.has_angles):
        hint.sine = sine
        return
    if not -rules.lost_after_s < time_s - track.frame_s < LONGEST_STALL_S:
        return
    work.row, work.time_s = row, max(time_s, track.frame_s)
    track.alive_s = max(track.alive_s, time_s)
    if track.count == 0:
        hint.sine, hint.time_s = sine, time_s
        note_report(track.antenna, time_s, sine, _REPORT_STD_BEAMS * rules.transmit_beam)
        return
    is_coasting = leader_is_null(track) or time_s - leader.seen_s > 2.5 * rules.period_s
    best = -math.inf
    for k in range(track.count):
        best = max(best, _weigh(rules, track.hypotheses[k], work, time_s, sine))
    if best > _EXPLAINED:
        track.disputes, track.null_weight = 0, track.null_weight + math.log(_REFLECTIONS)
        hint.weight += math.log(_REFLECTIONS)
    else:
        _dispute(rules, track, time_s, sine, is_coasting)
    note_report(track.antenna, time_s, sine, _REPORT_STD_BEAMS * rules.transmit_beam)
    rank(rules, state.neighbours, track, work)
    publish(track, state.neighbours, row)
    if track.status == TRACKING and leader.share < SURE:
        track.status = ACQUIRING
    if best <= _EXPLAINED or is_coasting:
        track.searches = track.outer_searches = 0


@inline
def _weigh(rules: Record, it: Record, work: Record, time_s: float, sine: float) -> float:
    """Add a report's fit to a hypothesis's weight. One that is coasting also moves toward it."""
    x_m, y_m, _, _ = motion_at(it, time_s)
    own_sine, own_cosine, range_m = line_of_sight(x_m, y_m)
    cosine = math.sqrt(1 - sine**2)
    imm.predict(it.belief, abs(step_to(it, time_s)), work.query)
    noise = (
        cross_range(_REPORT_STD_BEAMS * rules.transmit_beam, cosine, range_m) ** 2 + _ANTENNA_M**2
    )
    variance = noise + imm.deviation(work.query, 0, own_cosine, -own_sine) ** 2
    gap_m = max(abs(resolve(x_m, y_m, sine, cosine)[1]) - 1.4 * math.sqrt(it.across_spread), 0.0)
    fit = math.log(_REFLECTIONS + (1 - _REFLECTIONS) * math.exp(-0.5 * gap_m**2 / variance))
    it.weight += fit
    if fit > _EXPLAINED and time_s - it.seen_s > 1.5 * rules.period_s and time_s > it.belief_s:
        variances = UNMEASURED, noise + 0.3 * it.across_spread, UNMEASURED
        imm.update(work.query, imm.Observation(sine, cosine, range_m, 0.0, *variances))
        it.belief, it.belief_s = work.query, time_s
    return fit


@inline
def _dispute(rules: Record, track: Record, time_s: float, sine: float, is_coasting: bool) -> None:
    for k in range(track.count):  # start the weights afresh, from the shares before the report
        it = track.hypotheses[k]
        it.weight, it.static_odds, it.is_late = math.log(it.share + 1e-300), 0.0, False
    x_m, y_m, _, _ = motion_at(track.hypotheses[0], time_s)
    range_m = track.hint.range_m if leader_is_null(track) else line_of_sight(x_m, y_m)[2]
    open_hint(track, time_s, sine, range_m, _SLACK_M)
    track.hint.beam, track.hint.is_rescue = rules.transmit_beam, is_coasting
    weight = _RESCUE if is_coasting else _FIRST_DISPUTE + _PER_DISPUTE * min(track.disputes, 2)
    no_echo = math.exp(weight - _NO_ECHO_ODDS * (not is_coasting))
    track.hint.weight, track.null_weight = weight, math.log(track.null_share + no_echo)
    track.disputes += 1
