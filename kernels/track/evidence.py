"""How much an echo looks like its user's: log-odds from its strength, its motion and its rivals."""

import math

from ..detect.echoes import Echo
from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper
from . import imm
from .gating import RATE_FLOOR_MPS
from .tracks import Book, Rules

_STATIC_PER_M2 = 0.02  # poles and parked cars beside a street
_LEAST_SHARE_PER_S2 = 0.3
_MOVING_PER_M2_MPS = 3e-7  # other traffic that nobody tracks, and false alarms

_FADE_DB, _FADE_STD_DB = 9.0, 3.5  # an echo may be this much weaker before it counts against it
_WEAKEST_ODDS = 12.0  # an exact kinematic match outweighs any weakness
_FORGET_DB_PER_S = 4.0
_LEVEL_SHARE = 0.25  # of each echo in its track's level
_DEEPEST_NULL = 0.03  # a null of the beam would otherwise excuse any weak echo

_BRAKING_MPS2 = 6.0
OWN_ECHO_M, _OWN_ECHO_MPS = 0.7, 1.0  # from a user's prediction


@helper
def is_moving(rate_mps: float, rate_std_mps: float) -> bool:
    """Whether noise cannot explain the range rate."""
    return rate_mps**2 > 16 * (rate_std_mps**2 + 0.25 * RATE_FLOOR_MPS**2)


@helper
def log_clutter_density(
    track: Record, step_s: float, rate_mps: float, rate_variance: float
) -> float:
    """Of echoes that are not the user's, per m² and m/s.

    Where the user's echo has long been alone in its gate, there are few poles to mistake for it.
    That says less of the wider area that an outage opens up.
    """
    share = max(1 / (1 + track.frames_alone) ** 2, min(_LEAST_SHARE_PER_S2 * step_s**2, 0.3), 1e-3)
    static = math.exp(-0.5 * rate_mps**2 / rate_variance) / math.sqrt(2 * math.pi * rate_variance)
    return math.log(_MOVING_PER_M2_MPS + share * _STATIC_PER_M2 * static)


@helper
def transmit_gain(rules: Rules, off_beam: float) -> float:
    """The main lobe and sidelobes of the transmit beam, relative to its peak."""
    phase = math.pi * abs(off_beam) / rules.transmit_beam + 1e-9
    return max((math.sin(phase) / phase) ** 2, _DEEPEST_NULL)


@helper
def level_db(echo: Echo, beam_gain: float) -> float:
    """The echo's SNR with the fourth-power law and the beams taken out."""
    return 10 * math.log10(echo.snr * max(echo.range_m, 0.1) ** 4 / (beam_gain * echo.receive_gain))


@helper
def learn_level(track: Record, echo: Echo, beam_gain: float) -> None:
    """Sidelobes are too uncertain to credit, so an echo off the beam only raises the level."""
    level = level_db(echo, max(beam_gain, 0.5))
    if not track.is_located:
        track.level_db = level
    elif beam_gain > 0.25 or level > track.level_db:
        track.level_db += _LEVEL_SHARE * (level - track.level_db)


@helper
def weakness(track: Record, level: float, step_s: float) -> float:
    """The log-odds against an echo that is too weak: it came in through sidelobes."""
    shortfall = track.level_db - level - _FADE_DB - _FORGET_DB_PER_S * step_s
    return min(0.5 * (max(shortfall, 0.0) / _FADE_STD_DB) ** 2, _WEAKEST_ODDS)


@helper
def could_have_stopped(track: Record, x_m: float, y_m: float, step_s: float) -> bool:
    """Whether (x, y) lies where braking would have left the user: on its road, where no pole is."""
    x0, y0, vx, vy = imm.extrapolate(track.belief, 0.0)
    speed = math.sqrt(vx**2 + vy**2) + 1e-9
    ahead = ((x_m - x0) * vx + (y_m - y0) * vy) / speed
    aside = abs((x_m - x0) * vy - (y_m - y0) * vx) / speed
    farthest = speed * (step_s if step_s < 0.25 or speed < _BRAKING_MPS2 * step_s else 0.15)
    return -0.5 < ahead < farthest + 0.5 and aside < 0.4 + clamp(0.15 * ahead, 0.0, 1.0)


@helper
def owner(book: Book, row: int, time_s: float, seen: imm.Observation) -> int:
    """The row of another user, seen lately, who is predicted right there and so fast; or −1.

    One who swerved from the very place where this user was last seen rides in the same vehicle.
    """
    x_m, y_m = seen.range_m * seen.sine, seen.range_m * seen.cosine
    reach = OWN_ECHO_M**2 + 9 * min(seen.across_variance, 0.25)
    own = book.whereabouts[row]
    for other in range(book.whereabouts.size):
        it = book.whereabouts[other]
        age_s = time_s - it.time_s
        if abs(age_s) < 2.5 * book.rules.period_s and other != row:
            apart = (it.x + it.vx * age_s - x_m) ** 2 + (it.y + it.vy * age_s - y_m) ** 2
            rate_mps = it.vx * seen.sine + it.vy * seen.cosine
            if apart < reach and abs(rate_mps - seen.rate_mps) < _OWN_ECHO_MPS:
                parted = (it.swerve_x - own.x) ** 2 + (it.swerve_y - own.y) ** 2
                if not parted < (2 * OWN_ECHO_M) ** 2:
                    return other
    return -1
