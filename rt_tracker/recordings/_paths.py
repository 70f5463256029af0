"""The files that stand behind a recording's name."""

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
