"""Ray-traced drives, in the files that docs/studies.md describes."""

import zipfile
from pathlib import Path

import numpy as np

from ..simulation import PathList, Route, Scene
from ._street import Street

PREFIX = "traced_"
_VARIABLES = ("t", "start", "a", "path", "static_a", "static_path", "truth_t", "roof")


def traced_rows(folder: Path) -> list[str]:
    """A row for each drive in a folder."""
    rows = sorted(PREFIX + path.stem for path in folder.glob("*.npz"))
    if not rows:
        raise ValueError(f"--traced {folder}: expected a folder that holds .npz files")
    return rows


def traced_file(folder: Path, row: str) -> Path:
    """The file of a row."""
    return folder / f"{row.removeprefix(PREFIX)}.npz"


def traced_street(path: Path) -> Street:
    """Every path of the file, with the antenna on the roof and one report a second."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            if missing := [name for name in _VARIABLES if name not in file]:
                raise ValueError(f"a ray-traced drive needs the variables {', '.join(missing)}")
            time_s, start, gain, rest, static_gain, static_rest, truth_s, roof_m = (
                file[name] for name in _VARIABLES
            )
        spans = map(slice, start[:-1], start[1:])
        moving = [(gain[span], *rest[span].T) for span in spans]
        paths = PathList(time_s, moving, static=(static_gain, *static_rest.T))
        x_m, y_m, z_m = roof_m.T
        # A linear array sees only x and the distance from its axis, so the height folds into y.
        route = Route(truth_s, x_m, np.hypot(y_m, z_m))
    except (ValueError, TypeError, IndexError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(f"{path}: {error}") from None
    return Street({0: route}, Scene(report_period_s=1.0), paths=paths)
