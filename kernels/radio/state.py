"""The radio's impairments, and the evidence for each.

A frame votes for or against an impairment. It becomes active when the votes add up to 1, and
stays so until they are back at 0. So a vote of 1/8 says that it takes eight such frames.
"""

import numpy as np

from ..runtime.arithmetic import clamp
from ..runtime.jit import Record, helper, inline

N_IMPAIRMENTS = 14
(
    INTERFERENCE,
    FREQUENCY_OFFSET,
    PHASE_NOISE,
    TIMING_DRIFT,
    DEAD_CHAIN,
    AMBIGUOUS_RANGE,
    ARRAY_MISFIT,
    ANGLE_MISMATCH,
    CLIPPING,
    SUBCARRIER_ORDER,
    SWAPPED_IQ,
    WRONG_SYMBOLS,
    BEYOND_MAX_SPEED,
    BEYOND_MAX_RANGE,
) = range(N_IMPAIRMENTS)

# With these an echo looks sharp, but is not where it seems to be.
MISLEADING = 1 << ANGLE_MISMATCH | 1 << SUBCARRIER_ORDER | 1 << SWAPPED_IQ

MAX_CHAINS = 16

RADIO = np.dtype(
    [
        ("follows", "?"),  # frames come in order of time, so one may be corrected by the last
        ("frames", "i8"),
        ("active", "i8"),  # a bit for each impairment
        ("evidence", "f8", (N_IMPAIRMENTS,)),
        ("active_since", "i8", (N_IMPAIRMENTS,)),  # the frame
        ("counts", "i8", (N_IMPAIRMENTS,)),  # of frames, up to when it last ceased
        # The oscillator, in radians a symbol, as a Doppler is:
        ("offset", "f8"),
        ("wander", "f8"),  # the variance of a frame's own offset about that
        ("proposed_mps", "f8"),  # what the rates exceed the change of range by
        ("n_proposals", "i8"),  # in a row, which agree
        # The leakage:
        ("scout", "i8"),  # says in which block and chain to look for it
        ("leakage_missed", "i8"),  # up for a frame without it, and down for one with it
        ("leakage_held", "i8"),  # frames in a row at one delay
        ("leakage_delay", "f8"),
        ("home_delay", "f8", (MAX_CHAINS,)),  # where it lies with no drift; NaN until it is known
        ("leakage_width", "f8"),  # the most that it has shown
        ("n_drifted", "i8"),  # frames in a row away from home
        ("drift", "f8"),  # the delay that the sample clock has added
        # The chains:
        ("dead_chain", "i8"),  # that the evidence is about
        ("unheard", "i8", (MAX_CHAINS,)),  # strong echoes since each chain had a share in one
        ("mirrored", "f8"),  # the evidence that echoes move against the look
        ("is_upright", "?"),  # the latest point to show it stayed put as the look turned
        # Fading sums of 1, s, e, s², s·e and e², for an echo's error e from a report s, in sin φ:
        ("report_sums", "f8", (6,)),
        # Frames in a row:
        ("n_missed", "i8"),  # without the echo that was looked for
        ("n_empty", "i8"),  # with none at all
        ("has_tracked", "?"),  # a user was found where the link said
    ],
    align=True,
)


@helper
def vote(radio: Record, impairment: int, weight: float) -> None:
    """Add to the evidence, and let the impairment begin or cease."""
    radio.evidence[impairment] = evidence = clamp(radio.evidence[impairment] + weight, 0.0, 1.0)
    if is_active(radio, impairment):
        if evidence < 1e-6:
            radio.active -= 1 << impairment
            radio.counts[impairment] += radio.frames - radio.active_since[impairment]
    elif evidence > 1 - 1e-6:
        radio.active += 1 << impairment
        radio.active_since[impairment] = radio.frames


@inline
def is_active(radio: Record, impairment: int) -> bool:
    """Whether the radio has that impairment now."""
    return (radio.active >> impairment) & 1 == 1
