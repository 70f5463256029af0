"""A real person in a real room, on one antenna."""

import csv

import numpy as np
import pytest

from rt_tracker.replay._command import main


@pytest.mark.parametrize(
    "options", [["--min-range-m", "0.3"], []], ids=["near limit", "no options"]
)
@pytest.mark.filterwarnings("error")
def test_the_track_is_on_the_walker_and_knows_it(data_dir, tmp_path, options):
    path, out = data_dir / "radar" / "walk.npz", tmp_path / "rows.csv"
    assert not main([str(path), "--output", str(out), *options])
    rows = list(csv.DictReader(out.read_text().splitlines()))
    range_m, std_m = (
        np.array([float(r[k] or "nan") for r in rows]) for k in ("range_m", "range_std_m")
    )
    true_m = np.load(path)["true_range_m"]
    known, error_m = np.isfinite(true_m), np.abs(range_m - true_m)
    is_sure = np.array([row["status"] == "tracking" for row in rows])
    assert np.mean(error_m[known] < 0.3) >= 0.9
    assert np.mean((is_sure & (error_m > 0.5))[known]) <= 0.02
    assert np.mean((error_m < 2 * std_m)[np.isfinite(error_m)]) >= 0.85
