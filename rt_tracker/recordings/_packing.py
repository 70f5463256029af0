"""Turn the pair that the recorder has finished into one file. Equal pairs give equal bytes."""

import os
from pathlib import Path

from ._recording import open_recording
from .arrays import write_npz
from .sigmf import write_archive


def pack(meta_path: Path, target: Path) -> None:
    """Write `target`, and only then remove the pair."""
    temporary = target.with_name(f".{target.name}.tmp")
    try:
        with temporary.open("wb") as file:
            if target.suffix.lower() == ".npz":
                with open_recording(meta_path, verify=False) as recording:
                    write_npz(recording, file)
            else:
                write_archive(meta_path, file, target.stem)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)
    meta_path.unlink()
    meta_path.with_suffix(".sigmf-data").unlink()
