"""When a user wants an idle slot, and where that slot looks.

After a miss the looks fan out from the prediction, as far as the user can have got. After a jump
or an outage, an early second look measures the new velocity before the beam has drifted off.
"""

import math

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper
from ..track import imm
from ..track.tracks import PRIOR, Book, Rules, line_of_sight, position, predicted_angle

_TURNAROUND_FRAMES = 2  # one on the air, and one to process it
_REACH_SIGMAS = 2.4
_HINT_REACH_BEAMS = 3.0
_INNER_LOOKS = 4  # repeated in every period of an outage; the outer ones take turns
_STRONG_DB = 36.0  # such an echo is still found between looks that lie further apart
_WIDE_STEP_BEAMS, _NARROW_STEP_BEAMS = 1.45, 0.9
_DRIFT_BEAMS = 0.08  # costs 0.1 dB
_SOONEST_PERIODS = 0.06  # any sooner, and two positions say little of the velocity


@helper
def grant_budget(rules: Rules, track: Record, time_s: float, is_search: bool) -> None:
    """A regular slot opens a period, with a full budget unless an outage drags on."""
    if not is_search and time_s - track.budget_s > 0.9 * rules.period_s:
        is_fresh = time_s - track.seen_s < 1.5 * rules.period_s
        track.extra_slots = rules.max_extra_slots if is_fresh else (rules.max_extra_slots + 1) // 2
        track.budget_s, track.looks, track.has_followed_lead = time_s, 0, False


@helper
def plan_search(book: Book, row: int, time_s: float, beam: float, lead: float) -> None:
    """After a miss with the beam at sin φ = `beam`, ask for the next look, if any is left."""
    rules, track = book.rules, book.tracks[row]
    track.is_settling = track.is_located
    centre = math.sin(predicted_angle(rules, track, time_s))
    if not track.has_followed_lead and abs(lead - beam) > 0.4 * rules.transmit_beam:
        track.has_followed_lead = True
        _want(book, row, time_s + _TURNAROUND_FRAMES * rules.frame_s, lead - centre)
        return
    step, n_steps = _fan(book, track, time_s)
    look = track.looks - (not track.is_located)
    track.looks += 1
    if look > 2 * n_steps:
        return
    # The echo may only have faded. The prediction gets its second look last, a hint first.
    if look < 0 or look == 2 * n_steps:
        offset = 0.0
    else:
        if look >= _INNER_LOOKS:
            look = _INNER_LOOKS + track.outer_looks % (2 * n_steps - _INNER_LOOKS)
            track.outer_looks += track.extra_slots > 0
        offset = (look // 2 + 1) * step * (-1 if look % 2 else 1)
    _want(book, row, time_s + _TURNAROUND_FRAMES * rules.frame_s, offset)


@helper
def plan_second_look(book: Book, row: int, time_s: float) -> None:
    """After an echo, ask for another as soon as the velocity's uncertainty would show."""
    rules, track = book.rules, book.tracks[row]
    track.is_settling |= track.belief.probability[imm.JUMP] > 0.5
    track.looks = track.outer_looks = 0
    if track.is_settling:
        sine, cosine, range_m = line_of_sight(*position(rules, track, time_s))
        drift_mps = imm.deviation(track.belief, 2, cosine, -sine) * max(abs(cosine), 0.1)
        wait_s = _DRIFT_BEAMS * rules.transmit_beam * range_m / drift_mps
        track.is_settling = wait_s < 0.7 * rules.period_s
        if track.is_settling:
            _want(book, row, time_s + max(wait_s, _SOONEST_PERIODS * rules.period_s), 0.0)


@helper
def _fan(book: Book, track: Record, time_s: float) -> tuple[float, int]:
    """The step between looks, in sin φ, and how many steps to each side."""
    rules, is_strong = book.rules, False
    if track.is_located:
        sine, cosine, range_m = line_of_sight(*position(rules, track, time_s))
        _, variance = imm.mode_moments(book.beliefs[PRIOR], imm.JUMP, 0, cosine, -sine)
        angle = _REACH_SIGMAS * math.sqrt(variance) / range_m
        reach = angle * (abs(cosine) + 0.5 * angle)
        is_strong = track.level_db - 40 * math.log10(range_m) > _STRONG_DB
    else:
        range_m = rules.max_range_m / 2 if math.isnan(track.hint_range_m) else track.hint_range_m
        travel_m = 0.5 * rules.max_speed_mps * (time_s - track.seen_s)
        reach = _HINT_REACH_BEAMS * rules.transmit_beam + travel_m / max(range_m, 1.0)
    step = rules.transmit_beam * (_WIDE_STEP_BEAMS if is_strong else _NARROW_STEP_BEAMS)
    step = min(step, 1.2 * rules.field_of_view)
    return step, math.ceil(clamp(min(reach, 1.0) / step - 0.5, 1, 1e4))


@helper
def _want(book: Book, row: int, from_s: float, offset: float) -> None:
    track = book.tracks[row]
    if track.extra_slots > 0:
        track.extra_slots -= 1
        track.search_offset, book.wanted_s[row] = offset, from_s
