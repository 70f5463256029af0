"""Decide whether a file is raw IQ, and open it as a source of frames."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..._waveform import Waveform
from ...iq._shared import Diagnostician
from .._formats import open_container
from .._source import Progress, Source
from .._stores import Folder
from ..arrays import ArrayFile
from ..foreign import Layout
from ..sigmf import entry_of_archive
from ._bare import TYPE_OF_SUFFIX, open_bare
from ._capture import Capture
from ._frames import Frames
from ._settings import chain_count, front_end_config, waveform_settings
from ._sigmf import open_time_domain

RAW_OPTIONS = ("waveform", "other_chains")

_LAYOUT_OPTIONS = {"chain_order", "look_angle_deg", "unused_subcarriers"}
_CONTAINER_SUFFIXES = (".sigmf", ".np", ".mat", ".h5", ".hdf", ".tar", ".zip", ".gz", ".xz", ".bz2")
# Longer than any that samples begin with by chance, unlike gzip's.
_SIGNATURES = {0: (b"\x93NUMPY", b"\x89HDF", b"MATLAB", b"PK\3\4"), 257: (b"ustar",)}


def open_raw_iq(
    path: Path,
    stack: ExitStack,
    layout: Layout,
    given: dict[str, Any],
    options: dict[str, Any],
    progress: Progress | None,
) -> Source | None:
    """None if the file holds frames. With no `progress`, checksums are not verified."""
    waveform, others = options.get("waveform"), options.get("other_chains") or []
    if isinstance(waveform, str | os.PathLike):
        waveform = Waveform.load(waveform)
    if not isinstance(waveform, Waveform | None):
        raise TypeError("waveform must be a Waveform, or the path of a configuration file")
    is_bare = _is_bare(path)
    if others and not (is_bare and waveform):
        raise ValueError(
            f"only raw IQ with a [waveform] table comes as several files, but {others[0]} is "
            "named too"
        )
    if waveform is None and is_bare and path.suffix.lower() in TYPE_OF_SUFFIX:
        raise ValueError("raw IQ needs --config, with a [waveform] table that says what was sent")
    if waveform is None:
        return None
    capture: Capture | None
    if is_bare:
        capture = _open_bare([path, *map(Path, others)], stack, layout, given, waveform)
    elif not (capture := _open_sigmf(path, stack, layout, given, waveform, progress is not None)):
        return None
    if misfits := sorted(set(layout.to_plain()) - _LAYOUT_OPTIONS):
        is_mirror = misfits[0] in ("conjugate", "swap_iq")
        advice = "set conjugate = true in [waveform]" if is_mirror else "[waveform] describes it"
        raise ValueError(f"{misfits[0]} does not apply to raw IQ: {advice}")
    known = capture.settings | given
    config = front_end_config(known, waveform, capture.n_chains)
    frames = Frames(capture, config, waveform, progress or (lambda *_: None))
    return Source(
        format=capture.format,
        files=capture.files + waveform._files,
        shape=(capture.n_chains, config.n_symbols, config.n_subcarriers),
        has_symbols=True,
        timeline=frames.timeline(),
        read=frames.read,
        settings=capture.settings | waveform_settings(known, waveform),
        contents=capture.contents,
        assumed=capture.assumed,
        verify=capture.verify,
    )


def _is_bare(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix.startswith(_CONTAINER_SUFFIXES):
        return False
    with path.open("rb") as file:
        head = file.read(512)
    return not any(head.startswith(signatures, at) for at, signatures in _SIGNATURES.items())


def _open_bare(
    paths: list[Path], stack: ExitStack, layout: Layout, given: dict[str, Any], waveform: Waveform
) -> Capture:
    def shows_waveform(capture: Capture) -> bool:
        diagnostician = Diagnostician(front_end_config(given, waveform, 1), waveform)
        raw, position = capture.excerpt(diagnostician.n_samples * capture.item_bytes)
        return (
            diagnostician.find(capture.read(position, len(raw) // capture.item_bytes)) is not None
        )

    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("a chain's file is named twice")
    picked = layout.chain_order if isinstance(layout.chain_order, tuple) else ()
    n_chains = max(chain_count(given), max(picked, default=0) + 1)
    if len(paths) > 1 and not picked and given.get("n_rf", len(paths)) != len(paths):
        raise ValueError(f"{len(paths)} files are named, one a chain, but n_rf is {n_chains}")
    return open_bare(paths, stack, n_chains, waveform.sample_type, shows_waveform)


def _open_sigmf(
    path: Path,
    stack: ExitStack,
    layout: Layout,
    given: dict[str, Any],
    waveform: Waveform,
    verify: bool,
) -> Capture | None:
    store = open_container(path, stack)
    if isinstance(store, ArrayFile):
        if store.format.endswith("npy") and len(store.variables[0].shape) <= 2:
            raise ValueError("raw IQ in an array file is not read: write it out with tofile()")
        return None
    entry = path.name if isinstance(store, Folder) else entry_of_archive(store)
    return open_time_domain(store, entry, layout, given, waveform, verify)
