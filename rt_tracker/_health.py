"""The radio's health, as data for a control loop and as words for a person."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from rt_kernels.detect.sensor import Sensor

from ._config import Config


class Impairment(StrEnum):
    """Something that is wrong with the radio, or with how its frames are handed over."""

    # In the order of the kernels' codes.
    INTERFERENCE = "interference"
    FREQUENCY_OFFSET = "frequency_offset"
    PHASE_NOISE = "phase_noise"
    TIMING_DRIFT = "timing_drift"
    DEAD_CHAIN = "dead_chain"
    AMBIGUOUS_RANGE = "ambiguous_range"
    ARRAY_MISFIT = "array_misfit"
    ANGLE_MISMATCH = "angle_mismatch"
    CLIPPING = "clipping"
    SUBCARRIER_ORDER = "subcarrier_order"
    SWAPPED_IQ = "swapped_iq"
    WRONG_SYMBOLS = "wrong_symbols"
    BEYOND_MAX_SPEED = "beyond_max_speed"
    BEYOND_MAX_RANGE = "beyond_max_range"

    @property
    def advice(self) -> str:
        """What was seen, its likely cause, and the remedy."""
        return _ADVICE[self]


_ADVICE = {
    Impairment.INTERFERENCE: (
        "some subcarriers hold a tone or a DC spike, and are left out. Zero their symbols to save "
        "a second pass over each frame"
    ),
    Impairment.FREQUENCY_OFFSET: (
        "every echo has the same extra Doppler, which is removed. The likely cause is a frequency "
        "offset between transmitter and receiver: let them share an oscillator. With no leakage "
        "it is found from how ranges change, so wrong time stamps look the same"
    ),
    Impairment.PHASE_NOISE: (
        "the phase of all chains wanders or steps within a frame. The leakage corrects that, and "
        "with none the range rates are less sure. The likely cause is phase noise, or NR's "
        "rotation of each symbol (TS 38.211, 5.4): share an oscillator, or undo the rotation"
    ),
    Impairment.TIMING_DRIFT: (
        "the leakage has moved in range, and ranges are corrected by as much. The likely cause is "
        "that the sample clocks drift: let them share a reference"
    ),
    Impairment.DEAD_CHAIN: (
        "a chain is dead or very weak, and angles come from the others. Check its cable, its "
        "amplifier and its gain"
    ),
    Impairment.AMBIGUOUS_RANGE: (
        "the range is ambiguous, since comb pilots repeat each echo within the gate. The nearest "
        "alias is reported. Give a range gate or the user's range, or stagger the comb"
    ),
    Impairment.ARRAY_MISFIT: (
        "strong echoes keep fitting the array model badly, so their angles are not to be trusted. "
        "Likely causes: uncalibrated chain gains or phases (see python -m rt_tracker.calibrate), "
        "an inverted chain, a wrong chain order, conjugated samples or swapped I and Q, or weights "
        "other than the configured ones (pass those that the radio applied)"
    ),
    Impairment.ANGLE_MISMATCH: (
        "echoes come from other angles than the link reports, or move when the beam does. Likely "
        "causes: a wrong element spacing, a reversed chain order, inverted chains, or chain phases "
        "that are out of calibration (see python -m rt_tracker.calibrate)"
    ),
    Impairment.CLIPPING: (
        "the signal is clipping, which raises the noise and can hide an echo. The converter or an "
        "amplifier saturates: lower the gain"
    ),
    Impairment.SUBCARRIER_ORDER: (
        "the subcarriers seem to be in FFT order, so ranges are wrong or echoes are missed. Give "
        "samples and symbols from the lowest frequency to the highest (np.fft.fftshift)"
    ),
    Impairment.SWAPPED_IQ: (
        "I and Q seem to be swapped, or the samples conjugated, which hides echoes or mirrors "
        "them. Swap them back; if that happened before the demodulator, do it there"
    ),
    Impairment.WRONG_SYMBOLS: (
        "the chains hear a signal that the symbols do not explain. The symbols are probably those "
        "of another frame, are shifted in time, or were scrambled later: pass what was sent"
    ),
    Impairment.BEYOND_MAX_SPEED: (
        "an echo where the user should be is faster than max_speed_mps: raise that. A large "
        "frequency offset looks the same, and so does NR's rotation of each symbol (TS 38.211, 5.4)"
    ),
    Impairment.BEYOND_MAX_RANGE: (
        "an echo in the beam lies beyond max_range_m, and the user is not found within it: raise "
        "that. An uncalibrated cable delay looks the same, and so do swapped I and Q"
    ),
}


@dataclass(frozen=True)
class Health:
    """What the frames so far have shown of the radio."""

    frames: int
    active: tuple[Impairment, ...]  # those that it has now
    counts: Mapping[Impairment, int]  # the frames in which each was active, if any
    dead_chain: int | None  # the one that is left out
    frequency_offset_hz: float  # by which echoes come back too high, and are corrected
    range_drift_m: float  # that the sample clock has added, and is taken off
    excised_subcarriers: int  # in the latest frame

    def __str__(self) -> str:
        counts = (
            f"{name} in {count} of {self.frames} frames" for name, count in self.counts.items()
        )
        return ", ".join(counts) or "healthy"


def read_health(config: Config, sensor: Sensor) -> Health:
    """A snapshot of the kernels' record."""
    radio, left_out = sensor.radio.copy()[0], int(sensor.music.beams.state["left_out"][0])
    frames, active = int(radio["frames"]), impairments_in(int(radio["active"]))
    counts = {
        name: int(before + (frames + 1 - since if name in active else 0))
        for name, before, since in zip(
            Impairment, radio["counts"], radio["active_since"], strict=True
        )
    }
    return Health(
        frames=frames,
        active=active,
        counts={name: count for name, count in counts.items() if count},
        dead_chain=left_out if Impairment.DEAD_CHAIN in active else None,
        frequency_offset_hz=0.0 - float(radio["offset"]) / (2 * math.pi * config.symbol_period_s),
        range_drift_m=float(radio["drift"]) * sensor.scales.metres_per_radian,
        excised_subcarriers=int(sensor.blocks.frame["n_excised"][0]),
    )


def impairments_in(bits: int) -> tuple[Impairment, ...]:
    """From the kernels' form."""
    return tuple(name for bit, name in enumerate(Impairment) if bits >> bit & 1)
