"""`python -m rt_tracker.transmit FOLDER --sample-rate-hz R --bandwidth-hz B`."""

import argparse
import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tomli_w

from .. import _checks
from .._cli import run_command
from .._config import _FORMAT_VERSION, SPEED_OF_LIGHT_MPS, Config
from .._waveform import Waveform, implied_settings
from ..iq._shared import Grid
from ._design import design, draw_symbols

_PEAK = 0.7  # of the converter's full scale, which leaves its interpolation filter room
_MAX_PERIOD_S = 1.0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.transmit",
        description="Write tx.cf32, to be sent over and over, its symbols.npy, and the radio.toml "
        "with which rt_tracker.live and rt_tracker.replay receive it.",
    )
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER")
    add("--sample-rate-hz", type=float, required=True, metavar="HZ", help="such as 30.72e6")
    add("--bandwidth-hz", type=float, metavar="HZ", help="default: 0.8 of the sample rate")
    add("--carrier-hz", type=float, default=28e9, metavar="HZ", help="on the air (default: 28e9)")
    add("--n-rf", type=int, default=4, metavar="N", help="receive chains (default: 4)")
    add("--max-range-m", type=float, default=100.0, metavar="M", help="default: 100")
    add(
        "--frame-period-s",
        type=float,
        default=0.02,
        metavar="S",
        help="0: no pause (default: 0.02)",
    )
    add("--seed", type=int, default=0, help="of the symbols")
    add("--overwrite", action="store_true", help="replace files that differ")
    arguments = parser.parse_args(argv)
    return run_command("transmit", lambda: _run(arguments))


def _run(arguments: argparse.Namespace) -> None:
    rate_hz = _checks.positive("--sample-rate-hz", arguments.sample_rate_hz)
    bandwidth_hz = 0.8 * rate_hz if arguments.bandwidth_hz is None else arguments.bandwidth_hz
    if not 0 <= arguments.frame_period_s <= _MAX_PERIOD_S:
        raise ValueError(f"--frame-period-s must be from 0 to {_MAX_PERIOD_S:g}")
    settings, table = design(
        rate_hz,
        _checks.positive("--bandwidth-hz", bandwidth_hz),
        _checks.positive("--carrier-hz", arguments.carrier_hz),
        arguments.n_rf,
        _checks.positive("--max-range-m", arguments.max_range_m),
        arguments.frame_period_s,
    )
    seed = _checks.whole("--seed", arguments.seed, 0, 2**64)
    symbols = draw_symbols(settings["n_symbols"], settings["n_subcarriers"], seed)
    waveform = Waveform(**table, symbols=symbols)
    config = Config(**implied_settings(waveform, settings["subcarrier_spacing_hz"]) | settings)
    grid = Grid(config, waveform)
    frame = grid.modulate(symbols)
    period = np.pad(frame * np.float32(_PEAK / np.abs(frame).max()), (0, grid.period - grid.length))
    np.save(npy := io.BytesIO(), symbols)
    table |= {"symbols": "symbols.npy", "start_sample": "leakage"}
    document = {"format_version": _FORMAT_VERSION, **settings, "waveform": table}
    contents = {
        "tx.cf32": period.astype("<c8").tobytes(),
        "symbols.npy": npy.getvalue(),
        "radio.toml": tomli_w.dumps(document).encode(),
    }
    _write(arguments.folder, contents, arguments.overwrite)
    print(*_report(config, grid), f"wrote {', '.join(contents)} in {arguments.folder}", sep="\n")


def _write(folder: Path, contents: dict[str, bytes], overwrite: bool) -> None:
    """Old captures need their own symbols, and a configuration may have been edited."""
    for name, content in contents.items():
        path = folder / name
        if not overwrite and os.path.lexists(path) and path.read_bytes() != content:
            raise ValueError(
                f"{path} exists and differs: choose another folder, or say --overwrite"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        (folder / name).write_bytes(content)


def _report(config: Config, grid: Grid) -> list[str]:
    bandwidth_hz = config.n_subcarriers * config.subcarrier_spacing_hz
    return [
        f"{config.n_symbols} symbols × {config.n_subcarriers} subcarriers, "
        f"{config.subcarrier_spacing_hz / 1e3:.4g} kHz apart at {config.carrier_hz / 1e9:g} GHz: "
        f"{config.frame_duration_s * 1e3:.3g} ms of every {config.refresh_period_s * 1e3:.3g} ms",
        f"range {config.min_range_m:g} to {config.max_range_m:g} m in bins of "
        f"{SPEED_OF_LIGHT_MPS / (2 * bandwidth_hz):.3g} m, "
        f"range rate ±{config.max_speed_mps:g} m/s "
        f"in bins of {config.wavelength_m / (2 * config.frame_duration_s):.3g} m/s",
    ]
