"""`python -m rt_tracker.calibrate FILE --range-m R --angle-deg A --output radio.toml`."""

import argparse
import cmath
import math
from collections.abc import Sequence
from pathlib import Path

from .. import _checks
from .._cli.inputs import (
    add_input_arguments,
    assumed_radio,
    headline,
    input_files,
    refuse_overwriting,
    run_on_input,
)
from .._config import SPEED_OF_LIGHT_MPS, Config
from ..recordings import Recording
from ._estimate import Estimate, estimate


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="python -m rt_tracker.calibrate",
        usage="%(prog)s FILE --range-m R --angle-deg A --output TOML [options]",
        description="Estimate each chain's gain and phase, and the system's delay, "
        "from a recording of a still reflector at a known place.",
    )
    add_input_arguments(parser)
    add = parser.add_argument
    add("--range-m", type=float, metavar="R", help="the reflector's range")
    add("--angle-deg", type=float, metavar="A", help="its angle from broadside, positive toward +x")
    add("-o", "--output", type=Path, metavar="TOML", help="the calibration file to write")
    add("--rough-delay-ns", type=float, metavar="NS", help="tells the reflector from other echoes")
    arguments = parser.parse_args(argv)
    if not arguments.info and None in (arguments.range_m, arguments.angle_deg, arguments.output):
        parser.error("--range-m, --angle-deg and --output are required")
    return run_on_input("calibrate", arguments, _run)


def _run(arguments: argparse.Namespace, recording: Recording) -> None:
    refuse_overwriting([arguments.output], input_files(arguments, recording))
    found = estimate(recording, *_reflector(arguments))
    found.calibration.save(arguments.output)
    print(headline(recording))
    if assumed := assumed_radio(recording):
        print(f"assumed: {assumed}")
    print("", *_report(recording.config, found), f"wrote {arguments.output}", sep="\n")


def _reflector(arguments: argparse.Namespace) -> tuple[float, float, float | None]:
    if not abs(arguments.angle_deg) <= 90:
        raise ValueError(f"--angle-deg must be within ±90, got {arguments.angle_deg:g}")
    rough_ns = arguments.rough_delay_ns
    return (
        _checks.positive("--range-m", arguments.range_m),
        math.radians(arguments.angle_deg),
        None if rough_ns is None else _checks.finite("--rough-delay-ns", rough_ns) * 1e-9,
    )


def _report(config: Config, found: Estimate) -> list[str]:
    lines = ["chain       gain     phase  uncertainty"]
    for chain, gain in enumerate(found.calibration.chain_gains):
        gain_db, phase_deg = 20 * math.log10(abs(gain)), math.degrees(cmath.phase(gain))
        share = found.relative_std[chain]
        lines.append(f"{chain:5}  {gain_db:+6.2f} dB  {phase_deg:+7.1f}°  {share:11.2%}")
    delay_s = found.calibration.delay_s
    n_samples = delay_s * config.n_subcarriers * config.subcarrier_spacing_hz
    return [
        *lines,
        "",
        f"delay: {delay_s * 1e9:.3f} ns, which is {n_samples:.2f} samples or "
        f"{delay_s * SPEED_OF_LIGHT_MPS / 2:.3f} m of range",
        f"frames used: {found.n_frames}",
    ]
