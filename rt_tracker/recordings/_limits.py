"""Limits on what a file may claim. Each is checked before anything of that size is allocated."""

from .._config import MAX_FRAME_SAMPLES

MAX_FRAMES = 10_000_000
MAX_CHANNELS = 1024  # in a file; `chain_order` picks at most 16 of them
MAX_MEMBERS = 10_000  # files in an archive, or variables in an array file
MAX_METADATA_BYTES = 256 * 2**20  # about a million frames
MAX_LOADED_BYTES = 2 * 2**30  # an array that has to be read in one piece


def at_most(what: str, claimed: int, limit: int) -> None:
    """Refuse a count above its limit."""
    if claimed > limit:
        raise ValueError(f"claims {claimed:,} {what}, over the limit of {limit:,}")


def check_size(n_frames: int, frame_samples: int) -> None:
    """Refuse too many frames, or a frame that is too large."""
    at_most("samples in a frame", frame_samples, MAX_FRAME_SAMPLES)
    at_most("frames", n_frames, MAX_FRAMES)
