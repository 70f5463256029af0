"""The radio and the tracker's settings, validated once."""

import os
import re
from dataclasses import InitVar, dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np

from . import _checks
from ._calibration import Calibration
from ._grid import NR_PREFIX, build_grid, nr_slot_s
from ._toml import complex_array, complex_to_plain, read_toml, write_toml
from ._waveform import Waveform, implied_settings

SPEED_OF_LIGHT_MPS = 299_792_458.0
MAX_FRAME_SAMPLES = 2**26  # over all chains: 512 MiB, or 512 reference frames

_FORMAT_VERSION = 1
_COMMAND_TABLES = ("layout", "simulation", "waveform")  # of a config file, beside the fields
_ROUNDING = 1 + 1e-6  # limits admit values that passed through float32
_POSITIVE = (
    "carrier_hz",
    "subcarrier_spacing_hz",
    "max_range_m",
    "max_speed_mps",
    "refresh_period_s",
    "deadline_s",
    "element_spacing_wavelengths",
    "lost_after_s",
    "false_alarm_probability",
)
_USUAL = {  # anything else is more likely in GHz, kHz or ms
    "carrier_hz": (1e7, 1e13),
    "subcarrier_spacing_hz": (1e3, 1e10),
    "refresh_period_s": (0, 9.0),
}
_COUNTS = {
    "n_symbols": (1, 2**14),
    "n_subcarriers": (1, 2**17),
    "n_tx": (1, 4096),
    "n_rx": (1, 4096),
    "n_rf": (1, 16),
    "n_rf_tx": (1, 4096),
    "max_users": (1, 2**16),
    "max_search_slots": (0, 1024),
}
_CHOICES = {
    "combiner": ("slepian", "identity", "subarray"),
    "estimator": ("gated", "covariance"),
    "predictor": ("imm", "three_point"),
    "overrun_policy": ("flag", "shed"),
}


@dataclass(frozen=True, kw_only=True)
class Config:
    """The defaults are the reference system. docs/configuration.md describes every field."""

    carrier_hz: float = 60e9
    subcarrier_spacing_hz: float = 1e6
    symbol_period_s: float = None  # type: ignore[assignment]  # None: 1/Δf + 2·max_range_m/c
    n_symbols: int = 64
    n_subcarriers: int = 512

    n_tx: int = 64
    n_rx: int = 64
    n_rf: int = 4
    n_rf_tx: int = 4
    element_spacing_wavelengths: float = 0.5
    combiner: str = "slepian"
    time_bandwidth: float | None = None  # of the Slepian sequences; None: n_rf / 2
    combiner_matrix: Any = None  # measured Ψ, [n_rx, n_rf]; reads back as nested tuples
    calibration: Calibration | None = None  # or the path of a calibration file

    min_range_m: float = 1.0
    max_range_m: float = 100.0
    max_speed_mps: float = 30.0

    refresh_period_s: float = 0.1
    deadline_s: float = 1e-3
    overrun_policy: str = "flag"
    max_users: int = 64

    estimator: str = "gated"
    false_alarm_probability: float = 1e-3
    predictor: str = "imm"
    lost_after_s: float = 2.0
    max_search_slots: int = 16

    slot_period_s: float | None = None  # None: a slot is as long as a frame
    slot_pattern: str = "D"  # it repeats from time 0, and only D slots can sense

    # dataclasses.replace passes this on, so that a period that was derived is derived again.
    _derived_period_s: InitVar[float | None] = None

    def __post_init__(self, _derived_period_s: float | None) -> None:
        for name in _POSITIVE:
            self._set(name, _checks.positive(name, getattr(self, name)))
        for name, (low, high) in _COUNTS.items():
            self._set(name, _checks.whole(name, getattr(self, name), low, high))
        for name, choices in _CHOICES.items():
            self._set(name, _checks.one_of(name, getattr(self, name), choices))
        if self.symbol_period_s is None or self.symbol_period_s == _derived_period_s:
            prefix_s = 2 * self.max_range_m / SPEED_OF_LIGHT_MPS
            self._set("symbol_period_s", 1 / self.subcarrier_spacing_hz + prefix_s)
            self._set("_derived_period_s", self.symbol_period_s)
        self._check_frame()
        self._check_slots()
        self._check_array()
        self._check_limits()
        self._check_calibration()
        for name, (least, most) in _USUAL.items():
            if not least <= (value := getattr(self, name)) <= most:
                _checks.question(f"{name} is {value:g}, outside {least:g} to {most:g}")

    @property
    def wavelength_m(self) -> float:
        """λ, at the carrier."""
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    @property
    def frame_duration_s(self) -> float:
        """N·T₀: a frame's time on the air."""
        return self.n_symbols * self.symbol_period_s

    @classmethod
    def nr_fr2(cls, n_symbols: int = 14, **changes: Any) -> Self:
        """5G NR FR2: 28 GHz, and 264 resource blocks at 120 kHz, or at 60, 480 or 960 kHz."""
        usual = {"carrier_hz": 28e9, "subcarrier_spacing_hz": 120e3, "n_subcarriers": 3168}
        return cls(**_nr_settings(n_symbols, usual | changes))

    @classmethod
    def nr_fr1(cls, n_symbols: int = 14, **changes: Any) -> Self:
        """5G NR FR1: 3.5 GHz, and 273 resource blocks at 30 kHz, or at 15 or 60 kHz."""
        usual = {"carrier_hz": 3.5e9, "subcarrier_spacing_hz": 30e3, "n_subcarriers": 3276}
        return cls(**_nr_settings(n_symbols, usual | changes))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML file. Fields that it leaves out take their defaults."""
        settings, tables = read_config_file(Path(path))
        try:
            if tables["waveform"]:
                spacing_hz = settings.get("subcarrier_spacing_hz", cls.subcarrier_spacing_hz)
                waveform = Waveform._from_table(tables["waveform"])
                settings = implied_settings(waveform, spacing_hz) | settings
            return cls(**settings)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned TOML file that `load` reads back equal."""
        write_toml(Path(path), _FORMAT_VERSION, to_plain(self))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_frame(self) -> None:
        self._set("symbol_period_s", _checks.positive("symbol_period_s", self.symbol_period_s))
        if self.symbol_period_s * self.subcarrier_spacing_hz * _ROUNDING < 1:
            raise ValueError(
                f"symbol_period_s must be at least 1/subcarrier_spacing_hz = "
                f"{1 / self.subcarrier_spacing_hz:g} s, got {self.symbol_period_s:g}"
            )
        if self.n_rf * self.n_symbols * self.n_subcarriers > MAX_FRAME_SAMPLES:
            raise ValueError(
                f"n_rf · n_symbols · n_subcarriers must be at most {MAX_FRAME_SAMPLES}, got "
                f"{self.n_rf} · {self.n_symbols} · {self.n_subcarriers}"
            )

    def _check_slots(self) -> None:
        if self.slot_period_s is not None:
            self._set("slot_period_s", _checks.positive("slot_period_s", self.slot_period_s))
        pattern = self.slot_pattern
        if not (isinstance(pattern, str) and re.fullmatch("[DSUF]{1,5120}", pattern)):
            raise ValueError(
                "slot_pattern must be letters such as 'DDDSU': D for downlink, and S, U or F for "
                f"special, uplink or flexible slots, got {pattern!r}"
            )
        build_grid(self)

    def _check_array(self) -> None:
        if self.n_rf > self.n_rx:
            raise ValueError(f"n_rf must be at most n_rx = {self.n_rx}, got {self.n_rf}")
        if self.combiner == "identity" and self.n_rf != self.n_rx:
            raise ValueError(
                f"combiner 'identity' needs n_rf == n_rx, got {self.n_rf} and {self.n_rx}"
            )
        if self.combiner == "subarray" and self.n_rx % self.n_rf:
            raise ValueError(
                f"combiner 'subarray' needs n_rx to be a multiple of n_rf, got {self.n_rx} and "
                f"{self.n_rf}; give other blocks as a combiner_matrix"
            )
        if not 0.05 <= self.element_spacing_wavelengths <= 16:
            raise ValueError(
                "element_spacing_wavelengths must be from 0.05 to 16 (it is not in metres), "
                f"got {self.element_spacing_wavelengths:g}"
            )
        if self.time_bandwidth is not None:
            product = _checks.positive("time_bandwidth", self.time_bandwidth)
            if product >= self.n_rx / 2:
                raise ValueError(
                    f"time_bandwidth must be below n_rx/2 = {self.n_rx / 2:g}, got {product:g}"
                )
            self._set("time_bandwidth", product)
        if self.combiner_matrix is not None:
            matrix = complex_array("combiner_matrix", self.combiner_matrix, ndim=2)
            if matrix.shape != (self.n_rx, self.n_rf):
                raise ValueError(
                    f"combiner_matrix must be [n_rx, n_rf] = {(self.n_rx, self.n_rf)}, "
                    f"got {matrix.shape}"
                )
            if np.linalg.matrix_rank(matrix) < self.n_rf:
                raise ValueError("combiner_matrix must have independent columns")
            self._set("combiner_matrix", tuple(map(tuple, matrix.tolist())))

    def _check_limits(self) -> None:
        self._set("min_range_m", _checks.finite("min_range_m", self.min_range_m))
        if not 0 <= self.min_range_m < self.max_range_m:
            raise ValueError(
                f"min_range_m must be from 0 to below max_range_m = {self.max_range_m:g}, "
                f"got {self.min_range_m:g}"
            )
        if self.max_range_m > unambiguous_range_m(self) * _ROUNDING:
            raise ValueError(
                f"max_range_m must be at most c/(2·subcarrier_spacing_hz) = "
                f"{unambiguous_range_m(self):g} m, where ranges alias, got {self.max_range_m:g}"
            )
        if self.n_symbols > 1 and self.max_speed_mps > unambiguous_speed_mps(self) * _ROUNDING:
            raise ValueError(
                f"max_speed_mps must be at most λ/(4·symbol_period_s) = "
                f"{unambiguous_speed_mps(self):g} m/s, where speeds alias, "
                f"got {self.max_speed_mps:g}"
            )
        if self.false_alarm_probability > 0.1:
            raise ValueError(
                f"false_alarm_probability must be at most 0.1, got {self.false_alarm_probability:g}"
            )

    def _check_calibration(self) -> None:
        given: Any = self.calibration
        if given is None:
            return
        if isinstance(given, str | os.PathLike):
            given = Calibration.load(given)
        elif isinstance(given, dict):
            given = Calibration._from_plain(given)
        elif not isinstance(given, Calibration):
            raise ValueError(f"calibration must be a Calibration or a path, got {given!r}")
        if len(given.chain_gains) != self.n_rf:
            raise ValueError(
                f"calibration holds {len(given.chain_gains)} chains, but n_rf is {self.n_rf}"
            )
        self._set("calibration", given)


FIELD_NAMES = tuple(field.name for field in fields(Config))


def _nr_settings(n_symbols: int, given: dict[str, Any]) -> dict[str, Any]:
    """What TS 38.211 derives from the spacing. The normal prefix bounds the range."""
    spacing_hz = _checks.positive("subcarrier_spacing_hz", given["subcarrier_spacing_hz"])
    derived = {
        "symbol_period_s": 1 / spacing_hz + NR_PREFIX / spacing_hz,
        "n_symbols": _checks.whole("n_symbols", n_symbols, 2, 2**14),
        "max_range_m": SPEED_OF_LIGHT_MPS * (NR_PREFIX / spacing_hz) / 2,
        "slot_period_s": None if "symbol_period_s" in given else nr_slot_s(spacing_hz),
    }
    return derived | given


def unambiguous_range_m(config: Config) -> float:
    """The range at which the phase turns once from one subcarrier to the next."""
    return SPEED_OF_LIGHT_MPS / (2 * config.subcarrier_spacing_hz)


def unambiguous_speed_mps(config: Config) -> float:
    """The speed at which the phase makes half a turn from one symbol to the next."""
    return config.wavelength_m / (4 * config.symbol_period_s)


def slots_per_period(config: Config) -> int:
    """How many frames fit in a refresh period."""
    return build_grid(config).per_period


def user_capacity(config: Config) -> int:
    """How many users can hold a slot at once."""
    return min(config.max_users, slots_per_period(config))


def to_plain(config: Config) -> dict[str, Any]:
    """The fields as values that TOML and JSON can hold. `Config(**plain)` is equal to `config`."""
    plain = {name: getattr(config, name) for name in FIELD_NAMES}
    if config.combiner_matrix is not None:
        plain["combiner_matrix"] = complex_to_plain(config.combiner_matrix)
    if config.calibration is not None:
        plain["calibration"] = config.calibration._to_plain()
    if config.slot_pattern == Config.slot_pattern:
        del plain["slot_pattern"]
    return {name: value for name, value in plain.items() if value is not None}


def read_config_file(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The `Config` fields that a file sets, and its tables for the commands, by name."""
    settings = read_toml(path, _FORMAT_VERSION)
    tables = {name: settings.pop(name, {}) for name in _COMMAND_TABLES}
    try:
        _checks.known_keys(settings, FIELD_NAMES + _COMMAND_TABLES)
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise ValueError(f"{name} must be a table, written [{name}]")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if isinstance(settings.get("calibration"), str):
        settings["calibration"] = Calibration.load(path.parent / settings["calibration"])
    if isinstance(tables["waveform"].get("symbols"), str):
        tables["waveform"]["symbols"] = path.parent / tables["waveform"]["symbols"]
    return settings, tables
