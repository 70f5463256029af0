"""One frame's step of a track: predict, detect, associate, update, and plan what comes next.

A steady user's range rate is known to a small part of a bin. So the first try transforms that one
Doppler row, and the whole map is made only if the row holds no echo that is surely the user's.
"""

import math

from .detect.echoes import Echo, Gate, Sensor, detect, no_echo, rate_per_row_mps
from .detect.estimation import Report, look_sine, report, strongest_echo
from .detect.refinement import sum_blocks
from .runtime.denormals import flush_denormals, restore_denormals
from .runtime.jit import helper, kernel
from .schedule.search import grant_budget, plan_search, plan_second_look
from .track import evidence, imm, time_stamps
from .track.acquisition import likeliest_echo
from .track.association import SURE, continuing_echo
from .track.gating import Frame, gate_for, observation
from .track.three_point import remember
from .track.tracks import (
    ACQUIRING,
    CHOSEN,
    COASTING,
    LOST,
    PRIOR,
    TRACKING,
    Book,
    line_of_sight,
    predicted_angle,
    step_since_seen,
)

# What to transform for `close_frame`: nothing, nothing since the time is refused, a row, or all.
NOTHING, BAD_TIME, ONE_ROW, WHOLE_MAP = range(4)
UNDECIDED = -1  # in place of a status: call `close_frame` again, with the whole map

Outcome = tuple[Report, int, float]  # the measurement, the status, and the next angle

_ROW_REACH = 0.35  # rows; the prediction's deviation must be within it


@kernel
def open_frame(
    sensor: Sensor,
    book: Book,
    row: int,
    time_s: float,
    look_angle_rad: float,
    is_search: bool,
    is_usable: bool,
) -> int:
    """Take the time stamp and predict. `sensor` is the one with a single Doppler row.

    If `is_usable`, `reduce_frame` has run. Returns what to transform.
    """
    rules, track = book.rules, book.tracks[row]
    if not time_stamps.admit(book, row, time_s, math.sin(look_angle_rad)):
        return BAD_TIME
    book.wanted_s[row] = math.inf
    grant_budget(rules, track, time_s, is_search)
    if not is_usable:
        return NOTHING
    if not (rules.uses_imm and track.is_located):
        return WHOLE_MAP
    prior = book.beliefs[PRIOR]
    imm.predict(track.belief, step_since_seen(track, time_s), prior)
    sine, cosine, _ = line_of_sight(prior.mean[imm.MANOEUVRE, 0], prior.mean[imm.MANOEUVRE, 1])
    rate_mps, variance = imm.mode_moments(prior, imm.MANOEUVRE, 2, sine, cosine)
    if track.status != TRACKING or variance > (_ROW_REACH * rate_per_row_mps(sensor)) ** 2:
        return WHOLE_MAP
    mode = flush_denormals()
    sensor.map.window[0].doppler = rate_mps / sensor.scales.mps_per_radian
    sum_blocks(sensor.refiner, sensor.map.window[0].doppler)
    restore_denormals(mode)
    return ONE_ROW


@kernel
def close_frame(
    sensor: Sensor, book: Book, row: int, look_angle_rad: float, transformed: int
) -> Outcome:
    """Take the user's echo from what was transformed. With none, the track coasts."""
    rules, track = book.rules, book.tracks[row]
    look, echo = look_sine(sensor, look_angle_rad), no_echo()
    if transformed >= ONE_ROW:
        mode = flush_denormals()
        echo = _sense(sensor, book, row, look, math.sin(look_angle_rad), transformed == WHOLE_MAP)
        restore_denormals(mode)
    is_overdue = track.frame_s - track.seen_s > rules.lost_after_s - 1e-6 and not track.has_leapt
    status = COASTING if track.is_located else ACQUIRING
    if echo.found:
        status = track.status = TRACKING
    elif transformed == ONE_ROW:
        status = UNDECIDED
    elif transformed != BAD_TIME:
        status = track.status = LOST if is_overdue else status
    clipped = transformed >= ONE_ROW and sensor.blocks.frame[0].clipped
    next_angle_rad = predicted_angle(rules, track, track.frame_s + rules.period_s)
    return report(echo, look, clipped), status, next_angle_rad


@helper
def _sense(sensor: Sensor, book: Book, row: int, look: float, beam: float, is_final: bool) -> Echo:
    rules, track = book.rules, book.tracks[row]
    time_s = track.frame_s
    step_s = step_since_seen(track, time_s)
    gate = gate_for(book, track, time_s, min(step_s, rules.lost_after_s))
    is_papers_chain = sensor.blocks.with_covariance and not rules.uses_imm
    if is_papers_chain:  # which has no association
        gate = Gate(rules.min_range_m, rules.max_range_m, gate.min_rate_mps, gate.max_rate_mps)
    frame = Frame(row, time_s, step_s, look, beam, gate, detect(sensor, gate))
    lead = math.nan
    if is_papers_chain:
        echo = strongest_echo(sensor, frame.survey, gate)
    elif rules.uses_imm and track.is_located:
        echo, lead = continuing_echo(sensor, book, frame, 0.0 if is_final else SURE)
    else:
        echo, traded, rival = likeliest_echo(sensor, book, frame)
        if rival >= 0:
            book.tracks[rival].is_located = False
            _update(book, rival, frame, traded)
    if echo.found:
        _update(book, row, frame, echo)
        track.frames_alone = track.frames_alone + 1 if frame.survey.n_peaks == 1 else 0
    if rules.uses_imm and echo.found:
        plan_second_look(book, row, time_s)
    elif rules.uses_imm and is_final:
        plan_search(book, row, time_s, beam, lead)
    return echo


@helper
def _update(book: Book, row: int, frame: Frame, echo: Echo) -> None:
    rules, track = book.rules, book.tracks[row]
    seen = observation(echo, frame.look)
    evidence.learn_level(track, echo, evidence.transmit_gain(rules, seen.sine - frame.beam))
    if not rules.uses_imm:
        remember(track.history, frame.time_s, seen.range_m * seen.sine, seen.range_m * seen.cosine)
    elif track.is_located:
        track.belief = book.beliefs[CHOSEN]
    else:
        imm.start(track.belief, seen, rules.max_speed_mps)
    jumped = track.belief.probability[imm.JUMP] > 0.5 and not track.is_settling
    has_swerved = jumped or frame.step_s > 1.5 * rules.period_s or track.looks > 0
    track.is_located, track.seen_s, track.echoes = True, frame.time_s, track.echoes + 1
    if rules.uses_imm:
        note = book.whereabouts[row]
        if has_swerved:
            note.swerve_x, note.swerve_y = note.x, note.y
        note.time_s = frame.time_s
        note.x, note.y, note.vx, note.vy = imm.extrapolate(track.belief, 0.0)
