"""The files that stand behind a recording's name."""

import os
from collections.abc import Iterable
from pathlib import Path


def staged_meta(path: Path) -> Path:
    """The pair in which the recorder gathers an archive or `.npz` until it is closed."""
    return path.with_name(f"{path.name}.unfinished.sigmf-meta")


def recorded_meta(path: Path) -> Path:
    """The metadata file to which a recorder of `path` writes."""
    suffix = path.suffix.lower()
    if suffix in (".sigmf-meta", ".sigmf-data"):
        return path.with_suffix(".sigmf-meta")
    if suffix in (".sigmf", ".npz"):
        return staged_meta(path)
    raise ValueError(f"{path}: a recording's name must end in .sigmf, .sigmf-meta or .npz")


def recorded_files(path: Path) -> list[Path]:
    """Every file that a recorder of `path` creates."""
    meta = recorded_meta(path)
    return [path, meta, meta.with_suffix(".sigmf-data")]


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Raise if an output is one of the inputs, under whatever name or link."""
    existing = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(os.path.samefile(output, path) for path in existing):
            raise ValueError(f"{output} is an input and would be overwritten: choose another name")
