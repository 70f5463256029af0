"""The paper's figures, and two more that check the estimators and the simulator."""

from collections.abc import Callable
from pathlib import Path

from ._figure_accuracy import rmse_by_snr
from ._figure_chains import gain_by_chains
from ._figure_map import efficiency_by_position
from ._figure_model import model_check
from ._figure_road import road
from ._figure_route import efficiency_by_step
from ._study import Report, Study
from ._tables import write_csv

FIGURES: dict[str, Callable[[Study], Report]] = {
    "road": road,
    "route": efficiency_by_step,
    "map": efficiency_by_position,
    "chains": gain_by_chains,
    "accuracy": rmse_by_snr,
    "model": model_check,
}


def publish(report: Report, folder: Path, name: str) -> None:
    """Write NAME.csv and NAME.png, and print the findings."""
    write_csv(folder / f"{name}.csv", report.table)
    report.figure.savefig(folder / f"{name}.png")
    print(f"{folder / name}.png and .csv", *report.findings, sep="\n  ", flush=True)
