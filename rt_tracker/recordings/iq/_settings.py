"""What a waveform adds to a configuration."""

from typing import Any

import numpy as np

from ... import _checks
from ..._config import Config
from ..._waveform import Waveform, implied_settings
from ...iq._shared import Grid
from .._settings import resolve_config
from .._source import Timeline

_FRONT_END_FIELDS = (
    "carrier_hz",
    "subcarrier_spacing_hz",
    "symbol_period_s",
    "n_symbols",
    "n_subcarriers",
    "max_range_m",
    "max_speed_mps",
)


def chain_count(given: dict[str, Any]) -> int:
    """How many chains the settings speak of. Bare samples cannot say."""
    digital = given.get("n_rx") if given.get("combiner") == "identity" else None
    return _checks.whole("n_rf", given.get("n_rf", digital or Config.n_rf), 1, 16)


def waveform_settings(known: dict[str, Any], waveform: Waveform) -> dict[str, Any]:
    """The fields that the waveform implies, and that are not `known` yet."""
    spacing_hz = known.get("subcarrier_spacing_hz", Config.subcarrier_spacing_hz)
    implied = implied_settings(waveform, spacing_hz)
    return {name: value for name, value in implied.items() if name not in known}


def front_end_config(known: dict[str, Any], waveform: Waveform, n_chains: int) -> Config:
    """Only what the front end reads, for all of a file's chains."""
    fields = {name: known[name] for name in _FRONT_END_FIELDS if name in known}
    fields |= waveform_settings(known, waveform) | {"combiner": "identity"}
    _, n_symbols, n_subcarriers = waveform.symbols.shape
    if (fields["n_symbols"], fields["n_subcarriers"]) != (n_symbols, n_subcarriers):
        raise ValueError(
            f"the symbols are [symbol, subcarrier] = {[n_symbols, n_subcarriers]}, against "
            f"n_symbols = {fields['n_symbols']} and n_subcarriers = {fields['n_subcarriers']}"
        )
    shape = (n_chains, n_symbols, n_subcarriers)
    return resolve_config(fields, {}, shape, Timeline(np.arange(0)))[0]


def stream_config(given: dict[str, Any], waveform: Waveform) -> tuple[Config, dict[str, str]]:
    """What a file of the stream would be replayed with, and where each field came from."""
    n_chains = chain_count(given)
    config = front_end_config(given, waveform, n_chains)
    grid, frames = Grid(config, waveform), np.arange(2)
    timeline = Timeline(frames, time_s=frames * grid.period / grid.sample_rate_hz)
    shape = (n_chains, config.n_symbols, config.n_subcarriers)
    return resolve_config(given, waveform_settings(given, waveform), shape, timeline)
