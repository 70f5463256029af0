"""What a radio does to an ideal frame: a complex gain on each chain, and one delay."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from . import _checks
from ._toml import complex_array, complex_to_plain, read_toml, write_toml

_FORMAT_VERSION = 1
_LONGEST_DELAY_S = 0.01


@dataclass(frozen=True)
class Calibration:
    """measured[chain, n, m] = chain_gains[chain] · exp(−j2π m Δf delay_s) · ideal[chain, n, m]."""

    chain_gains: tuple[complex, ...]
    delay_s: float = 0.0

    def __post_init__(self) -> None:
        gains = complex_array("chain_gains", self.chain_gains, ndim=1)
        if not gains.size or not gains.all():
            raise ValueError("chain_gains must hold one non-zero gain for each chain")
        object.__setattr__(self, "chain_gains", tuple(gains.tolist()))
        object.__setattr__(self, "delay_s", _checks.finite("delay_s", self.delay_s))
        if abs(self.delay_s) > _LONGEST_DELAY_S:
            _checks.question(f"delay_s is {self.delay_s:g} s, but radios delay by microseconds")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by `save` or by `python -m rt_tracker.calibrate`."""
        document = read_toml(Path(path), _FORMAT_VERSION)
        try:
            if "chain_gains" in document and "delay_s" not in document:
                raise ValueError("delay_s is missing; write delay_s = 0 if there is no delay")
            return cls._from_plain(document)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned TOML file."""
        write_toml(Path(path), _FORMAT_VERSION, self._to_plain())

    @classmethod
    def _from_plain(cls, table: dict[str, Any]) -> Self:
        if "chain_gains" not in table:
            raise ValueError("not a calibration: chain_gains is missing")
        _checks.known_keys(table, ("chain_gains", "delay_s"))
        return cls(**table)

    def _to_plain(self) -> dict[str, Any]:
        return {"delay_s": self.delay_s, "chain_gains": complex_to_plain(self.chain_gains)}
