"""All that tracking keeps, as records that are allocated once.

A user's track holds a few hypotheses of which echo is the user's, the likeliest first. Beside
them stands the null hypothesis: that the user is where the hint says, and has shown no echo yet.
The hint is what beam alignment gave, or a later report that no hypothesis explained.
"""

from typing import NamedTuple

import numpy as np

from ..detect.detections import DETECTION, MAX_DETECTIONS
from ..runtime.jit import Float, Records
from .imm import BELIEF
from .three_point import HISTORY

ACQUIRING, TRACKING, COASTING, LOST = range(4)
MISLED = 4  # tracking, through a radio that moves its echoes: the caller is told ACQUIRING
MAX_HYPOTHESES = 6
MAX_SIGHTINGS = 16
MAX_LOOKS = 24


def _record(*fields: tuple) -> np.dtype:
    return np.dtype(list(fields), align=True)


RULES = _record(  # the configuration, as tracking needs it
    ("uses_imm", "?"),  # else the beam follows the three-point rule
    ("takes_strongest", "?"),  # the paper's chain, which has no association
    ("has_angles", "?"),  # False with one chain
    ("sees_bodies", "?"),  # each detection has an angle of its own
    ("period_s", "f8"),
    ("frame_s", "f8"),
    ("nr_symbols", "i8"),  # in a frame, if some may have NR's long prefix; else 0
    ("lost_after_s", "f8"),
    ("max_extra_slots", "i8"),
    ("min_range_m", "f8"),
    ("max_range_m", "f8"),
    ("max_speed_mps", "f8"),
    ("range_bin_m", "f8"),
    ("row_mps", "f8"),  # half of a Doppler bin
    ("transmit_beam", "f8"),  # from its peak to its first null, in sin φ
    ("receive_beam", "f8"),
    ("field_of_view", "f8"),  # of the combiner, to either side
)

HYPOTHESIS = _record(
    ("weight", "f8"),  # log-odds, from the hint, the echoes taken and the reports
    ("bias", "f8"),  # added to it for what may yet change; see weights.py
    ("own_share", "f8"),  # its probability, were there no other users
    ("share", "f8"),
    ("family", "i8"),  # shared by all that began with the same echo
    ("point", "i8"),  # the one that it took in this frame, or −1
    ("hits", "i8"),  # periods with an echo
    ("frames_alone", "i8"),  # the latest ones in a row with no other static echo near
    ("has_moved", "?"),
    ("is_masked", "?"),  # it cannot be told from the clutter that it has run into
    ("is_settling", "?"),  # after a jump or an outage, until its velocity is known again
    ("is_late", "?"),  # it began after the hint's time, and is not yet traced back to it
    ("has_swerved", "?"),  # its latest echo came after a jump or an outage
    ("born_s", "f8"),
    ("seen_s", "f8"),
    ("looked_s", "f8"),  # when a beam was last on it
    ("belief_s", "f8"),
    ("hint_fit", "f8"),  # that part of its weight
    ("static_odds", "f8"),  # against it, until it moves
    ("first_x", "f8"),
    ("first_y", "f8"),
    ("snr_db", "f8"),  # its usual one
    ("level_db", "f8"),  # the same at 1 m, with both beams on it
    ("along_spread", "f8"),  # variances of its echoes about it, beyond noise
    ("across_spread", "f8"),
    ("rate_spread", "f8"),
    ("belief", BELIEF),
)

HINT = _record(
    ("is_open", "?"),  # new echoes may still start hypotheses
    ("is_blind", "?"),  # it gives neither range nor angle: whoever moves most is meant
    ("is_rescue", "?"),  # it came while the user was coasting
    ("time_s", "f8"),
    ("weight", "f8"),  # of an echo that fits it exactly
    ("sine", "f8"),
    ("beam", "f8"),  # the step of the grid that gave it, in sin φ
    ("range_m", "f8"),  # NaN if not given
    ("range_slack_m", "f8"),  # any error within this is as likely as another
    ("range_std_m", "f8"),  # of the error beyond it
)

LINE_FIT = _record(*((name, "f8") for name in ("w", "wx", "wy", "wxx", "wxy")))  # weighted sums

# One period's looks at a body. Its intervals are (low, high), from the predicted centre.
SCAN = _record(
    ("time_s", "f8"),
    ("is_open", "?"),
    ("is_first", "?"),  # of a new hypothesis, which has no prior
    ("is_probe", "?"),  # it looks well beyond the known edges
    ("is_reached", "u1", (2,)),  # it has looked at the left edge, and at the right one
    ("is_flanked", "?"),  # it has looked at or beyond each edge that it has seen
    ("across", "f8", (2,)),  # the line of sight: the silhouette
    ("along", "f8", (2,)),
    ("lengthwise", "f8", (2,)),
    ("sideways", "f8", (2,)),
    ("glimpsed", "f8", (2,)),  # across too, with what only sidelobes showed
    ("n_looks", "i8"),
    ("looks", "f8", (MAX_LOOKS,)),  # across, in beams
    ("rates", LINE_FIT),  # range rate, less the predicted one, against the place across
    ("turn_prior", "f8"),
    ("prior", BELIEF),
)

BODY = _record(
    ("family", "i8"),  # of the hypothesis that it belongs to
    ("evidence", "f8"),  # periods in which the echo was a body's, less those in which it was not
    ("counted_s", "f8"),
    ("is_extended", "?"),
    ("has_heading", "?"),
    ("n_scans", "i8"),
    ("axis_x", "f8"),  # the heading; until that is known, the first line of sight
    ("axis_y", "f8"),
    ("turn_rate", "f8"),  # to the right, in rad/s
    ("turn_variance", "f8"),
    ("length_m", "f8"),
    ("width_m", "f8"),
    ("fill", "f8"),  # the silhouette, over that of a box of this size
    ("half_m", "f8"),  # half of the latest silhouette
    ("edge_variance", "f8"),  # of the silhouette's middle, from one scan to the next
    ("blur", "f8"),  # the usual variance of its echoes across the line of sight, in m²
    ("is_starved", "?"),  # its latest scan needed more idle slots than it got
    ("cut_short", "f8"),  # the share of its latest scans that lacked the slots to flank it
    ("scan", SCAN),
)

SIGHTING = _record(  # a report, as one equation for the antenna's place on the body
    ("ahead", "f8"),  # ahead · (offset ahead) + right · (offset to the right) = across_m
    ("right", "f8"),
    ("across_m", "f8"),
    ("noise", "f8"),  # its variance when it was made
    ("variance", "f8"),  # and as the body is turned now
)

ANTENNA = _record(
    ("is_pending", "?"),  # a report waits for the body's outline
    ("pending_s", "f8"),
    ("pending_sine", "f8"),
    ("pending_std", "f8"),
    ("pending_index", "i8"),  # of its sighting
    ("n_sightings", "i8"),
    ("off_centre", "f8"),  # the probability that it is; the rest holds in that case
    ("ahead_m", "f8"),
    ("right_m", "f8"),
    ("covariance", "f8", (3,)),  # ahead², ahead·right, right²
    ("sightings", SIGHTING, (MAX_SIGHTINGS,)),
)

COMPANY = _record(  # another user who is so near that their echoes blend
    ("is_there", "?"),
    ("row", "i8"),
    *((name, "f8") for name in ("dx", "dy", "dvx", "dvy")),  # where it is, from this user
    ("time_s", "f8"),
    ("resolved_s", "f8"),  # when the two were last told apart
)

MIRROR_TEST = _record(  # see schedule/mirroring.py
    ("n_looks", "i8"),  # that the user has ever spent on it
    ("sine", "f8"),  # the look about which they turn
    ("step", "f8"),  # from there toward the echo
)

TRACK = _record(
    ("status", "i8"),
    ("count", "i8"),  # of hypotheses
    ("null_weight", "f8"),
    ("null_share", "f8"),
    ("n_families", "i8"),
    ("is_passenger", "?"),  # it joined on an echo that another user had
    ("disputes", "i8"),  # reports in a row that no hypothesis explained
    ("has_seen_clutter", "?"),
    ("crowding", "f8"),  # moving echoes of nobody's near it, per m² and m/s
    # Its clock; see time_stamps.py.
    ("has_clock", "?"),
    ("has_leapt", "?"),
    ("frame_s", "f8"),  # its latest frame
    ("alive_s", "f8"),  # its latest sign of life, from which `lost_after_s` counts
    ("resumed_s", "f8"),  # its first frame, or its first after a stall
    ("spare_frames", "i8"),
    ("rewinds", "i8"),
    ("rewind_s", "f8"),
    # Its looks; see schedule/looks.py.
    ("budget_s", "f8"),  # when this period's extra slots were granted
    ("extra_slots", "i8"),  # how many of them are left
    ("searches", "i8"),  # in this period
    ("outer_searches", "i8"),  # those far from the prediction, over the whole outage
    ("sweeps", "i8"),  # in this period
    ("sweep_index", "i8"),
    ("has_followed_lead", "?"),
    ("looks_aside", "?"),  # its next extra slot is not meant for the likeliest echo
    ("look_offset", "f8"),  # of that slot from the beam, in sin φ
    ("regular_offset", "f8"),  # the same for its next regular slot
    ("mirror_test", MIRROR_TEST),
    ("hint", HINT),
    ("company", COMPANY),
    ("history", HISTORY),
    ("hypotheses", HYPOTHESIS, (MAX_HYPOTHESES,)),
    ("body", BODY),
    ("antenna", ANTENNA),
)

NEIGHBOUR = _record(  # a hypothesis as other users see it. They are kept apart, to scan quickly.
    *(
        (name, "f8")
        for name in ("time_s", "x", "y", "vx", "vy", "own_share", "share", "is_passenger")
    ),
    *((name, "f8") for name in ("axis_x", "axis_y", "length_m", "width_m")),
    ("swerve_x", "f8"),  # its place before its latest jump or outage
    ("swerve_y", "f8"),
)

POINT = _record(  # a detection in the plane, with what the scene says of it
    *((name, "f8") for name in ("x", "y", "sine", "cosine", "range_m", "rate_mps")),
    *((name, "f8") for name in ("along_noise", "across_noise", "rate_noise")),  # variances
    *((name, "f8") for name in ("along_spread", "across_spread", "rate_spread")),
    ("snr", "f8"),
    ("level_db", "f8"),
    ("beam_gain", "f8"),
    ("is_in_band", "?"),  # outside it the combiner confuses directions
    ("is_moving", "?"),
    ("is_blend", "?"),  # perhaps of two users' echoes
    ("is_in_pair", "?"),  # it is the user's or its companion's
    ("is_companions", "?"),
    ("is_clutter", "?"),  # the clutter map knows it
    ("is_limb", "?"),  # it is one object with the user's echo
    ("is_member", "?"),  # it may lie on one body with it
    ("is_taken", "?"),  # it is probably the user's
    ("odds", "f8"),  # its score against the hypothesis at hand
    ("owner", "i8"),  # the row of another user who is predicted there, or −1
    ("owner_gap_m", "f8"),
)

BRANCH = _record(  # one way to go on: a hypothesis and the point that it takes
    ("parent", "i8"),  # −1 for a new one
    ("point", "i8"),  # −1 for a miss
    ("is_masked", "?"),
    ("is_done", "?"),
    ("chance", "f8"),  # given its parent
    ("hint_fit", "f8"),  # of a new one
    ("weight", "f8"),
    ("bias", "f8"),
)

WORK = _record(  # scratch for the frame at hand
    ("row", "i8"),
    ("time_s", "f8"),
    ("step_s", "f8"),  # since the user's previous frame
    ("beam", "f8"),  # the sine of the transmit beam
    ("n_points", "i8"),
    ("n_branches", "i8"),
    ("result", DETECTION),
    ("points", POINT, (MAX_DETECTIONS + 1,)),  # the last is scratch
    ("branches", BRANCH, (3 * MAX_HYPOTHESES + MAX_DETECTIONS,)),
    ("priors", BELIEF, (MAX_HYPOTHESES,)),
    ("next", HYPOTHESIS, (MAX_HYPOTHESES,)),
    ("query", BELIEF),
)

TURN = _record(  # a user's slots; see schedule/turns.py
    ("has_slots", "?"),
    ("is_awaited", "?"),  # the latest one's frame has not come back
    ("is_regular", "?"),  # the slot that it waits for stands for its regular one
    ("has_had_extra", "?"),  # in this period
    ("retries", "i8"),  # likewise
    ("first_s", "f8"),
    ("latest_s", "f8"),
    ("opened_s", "f8"),  # its latest regular slot
    ("favoured_s", "f8"),  # the end of the latest period in which it had extra slots
    ("silent_s", "f8"),  # for how long it has been given slots in vain
)

CLOCK = _record(  # see schedule/clock.py
    ("has_started", "?"),  # the caller has given a time
    ("has_frames", "?"),
    ("period", "i8"),  # the cursor
    ("index", "i8"),
    ("now_s", "f8"),
    ("earlier_period", "i8"),  # the cursor and the time before `now_s` was given
    ("earlier_index", "i8"),
    ("earlier_s", "f8"),
    ("rewinds", "i8"),
    ("rewind_s", "f8"),
    ("lag_s", "f8"),  # from a slot to its frame's return
)


class State(NamedTuple):
    """Every user's track, and the scene. A user's row is also the index of its regular slot."""

    rules: Records  # [1] of RULES
    tracks: Records  # [row] of TRACK
    spares: Records  # [row] of TRACK: as it was before a suspicious time stamp
    in_use: Records  # [row] of bool
    wanted_s: Float  # [row]: from when it wants an extra slot; inf if it does not
    turns: Records  # [row] of TURN
    clock: Records  # [1] of CLOCK
    neighbours: Records  # [hypothesis, row] of NEIGHBOUR; NaN for none
    clutter: Records  # [direction, range] of clutter.CELL
    work: Records  # [1] of WORK
    lists: Records  # [1] of DETECTION_LIST
