"""One frame's step of a track: predict, detect, associate, update, and plan what comes next."""

import math

from . import evidence, imm, time_stamps
from .acquisition import likeliest_echo
from .association import continuing_echo
from .denormals import flush_denormals, restore_denormals
from .echoes import Echo, Gate, Sensor, detect, no_echo
from .estimation import Report, look_sine, report, strongest_echo
from .gating import Frame, gate_for, observation
from .jit import helper, kernel
from .search import grant_budget, plan_search, plan_second_look
from .three_point import remember
from .tracks import (
    ACQUIRING,
    COASTING,
    LOST,
    PRIOR,
    TRACKING,
    Book,
    predicted_angle,
    step_since_seen,
)


@kernel
def track_frame(
    sensor: Sensor,
    book: Book,
    row: int,
    time_s: float,
    look_angle_rad: float,
    is_search: bool,
    is_usable: bool,
) -> tuple[Report, int, float, bool]:
    """Returns the measurement, the status, the next angle, and whether the time was refused.

    If `is_usable`, `reduce_frame` and the range transform have run. If not, the track coasts.
    """
    rules, track = book.rules, book.tracks[row]
    look, beam = look_sine(sensor, look_angle_rad), math.sin(look_angle_rad)
    timing = time_stamps.admit(book, row, time_s, beam)
    echo = no_echo()
    if timing != time_stamps.REFUSED:
        book.wanted_s[row] = math.inf
        grant_budget(rules, track, time_s, is_search)
        if is_usable:
            mode = flush_denormals()
            echo = _sense(sensor, book, row, look, beam)
            restore_denormals(mode)
        if echo.found:
            track.status = TRACKING
        elif time_s - track.seen_s > rules.lost_after_s - 1e-6 and timing != time_stamps.LEAPT:
            track.status = LOST
        else:
            track.status = COASTING if track.is_located else ACQUIRING
    return (
        report(echo, look, is_usable and sensor.blocks.frame[0].clipped),
        COASTING if track.status == TRACKING and not echo.found else track.status,
        predicted_angle(rules, track, track.frame_s + rules.period_s),
        timing == time_stamps.REFUSED,
    )


@helper
def _sense(sensor: Sensor, book: Book, row: int, look: float, beam: float) -> Echo:
    rules, track = book.rules, book.tracks[row]
    time_s = track.frame_s
    step_s = step_since_seen(track, time_s)
    if rules.uses_imm and track.is_located:
        imm.predict(track.belief, step_s, book.beliefs[PRIOR])
    gate = gate_for(book, track, time_s, min(step_s, rules.lost_after_s))
    is_papers_chain = sensor.blocks.with_covariance and not rules.uses_imm
    if is_papers_chain:  # which has no association
        gate = Gate(rules.min_range_m, rules.max_range_m, gate.min_rate_mps, gate.max_rate_mps)
    frame = Frame(row, time_s, step_s, look, beam, gate, detect(sensor, gate))
    lead = math.nan
    if is_papers_chain:
        echo = strongest_echo(sensor, frame.survey, gate)
    elif rules.uses_imm and track.is_located:
        echo, lead = continuing_echo(sensor, book, frame)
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
    elif rules.uses_imm:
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
        track.belief = book.beliefs[PRIOR]
        imm.update(track.belief, seen)
    else:
        imm.start(track.belief, seen, rules.max_speed_mps)
    track.is_located, track.seen_s, track.echoes = True, frame.time_s, track.echoes + 1
    if rules.uses_imm:
        note = book.whereabouts[row]
        note[0] = frame.time_s
        note[1], note[2], note[3], note[4] = imm.extrapolate(track.belief, 0.0)
