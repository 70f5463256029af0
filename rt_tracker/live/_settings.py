"""A configuration file for a stream: completed just as replay completes it for a file of IQ."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from .._config import Config, read_config_file
from .._waveform import Waveform
from ..recordings._shared import ASSUMED, RADIO, Layout, describe, stream_config

_LAYOUT_OPTIONS = {"chain_order", "look_angle_deg"}


class Settings(NamedTuple):
    config: Config
    waveform: Waveform
    chain_order: list[int] | None  # the stream's chains in array order
    look_angle_rad: float  # until a tag gives one

    @property
    def sample_rate_hz(self) -> float:
        return self.waveform.fft_size * self.config.subcarrier_spacing_hz


def read_settings(path: Path, changes: dict[str, Any] | None = None) -> Settings:
    """`changes` are `Config` fields, which override the file's."""
    fields, tables = read_config_file(path)
    waveform = Waveform.load(path)
    try:
        if others := sorted(set(tables["layout"]) - _LAYOUT_OPTIONS):
            raise ValueError(f"[layout]: {others[0]} does not apply to a stream")
        layout = Layout.from_options(tables["layout"])
        config, origins = stream_config(fields | (changes or {}), waveform)
        order = layout.chosen_chains(config.n_rf)
        if order is not None and len(order) != config.n_rf:
            raise ValueError(f"[layout]: chain_order must list all {config.n_rf} chains")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    scales = [name for name in RADIO if name != "n_rx" or config.combiner != "identity"]
    if assumed := [f"{n} = {describe(config, n)}" for n in scales if origins[n] == ASSUMED]:
        warnings.warn(f"{path} leaves these to be assumed: {', '.join(assumed)}", stacklevel=2)
    return Settings(config, waveform, order, math.radians(layout.look_angle_deg or 0))
