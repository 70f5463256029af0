"""How a real radio differs from the one that its configuration describes."""

from dataclasses import dataclass, fields
from typing import Any

from .. import _checks
from .._config import Config
from .._toml import complex_array
from ._body import within

# What the program that fetches the frames can get wrong. A name that ends in "_samples" spoils
# the samples and leaves the symbols as they were sent.
MISTAKES = (
    "fft_order",
    "fft_order_samples",
    "swapped_iq",
    "swapped_iq_samples",
    "swapped_iq_converter",  # before the demodulator, which also mirrors the band
    "stale_symbols",  # those of the frame before
    "shifted_symbols",  # by one OFDM symbol
)

_LIMITS = {
    "lent_share": (0, 1),
    "frequency_offset_hz": (-1e7, 1e7),
    "phase_walk_rad": (0, 10),
    "phase_step_rad": (-10, 10),
    "timing_drift_ppm": (-1000, 1000),
}
_OPTIONAL_LIMITS = {"full_scale_db": (-20, 200), "element_spacing_wavelengths": (0.05, 16)}
_OPTIONAL_COUNTS = {"fft_size": (1, 2**18), "phase_bits": (1, 16), "codebook_beams": (2, 2**16)}
_PER_CHAIN = ("chain_losses_db", "chain_gains", "chain_order")


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """Faults that the simulated radio has and the tracker is not told of. The default is none.

    Levels are in dB over the noise of one resource element on one chain.
    """

    # The resource grid. The symbols of unused elements are handed over as zeros.
    unused_subcarriers: Any = ()  # indices, on which nothing is sent
    unused_symbols: Any = ()
    lent_share: float = 0.0  # of the resource blocks, drawn each frame: they carry unknown data
    comb: int = 1  # only every comb-th subcarrier is sent
    staggered: bool = False  # the comb moves up by one subcarrier with each symbol

    # Rows of (subcarrier, level_db, share of the frames). A tone between two subcarriers spills
    # over the band, and one on n_subcarriers // 2 is the DC spike.
    tones: Any = ()

    # The receiver's oscillator and clock against the transmitter's, common to all chains.
    frequency_offset_hz: float = 0.0
    phase_walk_rad: float = 0.0  # the deviation of a Wiener process after one symbol period
    phase_step_rad: float = 0.0  # once in each frame, between two symbols
    timing_drift_ppm: float = 0.0  # 0.001 delays every echo by 1 ns more each second

    # One value for each chain.
    chain_losses_db: Any = ()  # ahead of the amplifier, so the noise stays: 100 is a dead chain
    chain_gains: Any = ()  # complex, after it: −1 is an inverted chain, and 0 a silent one
    chain_order: Any = ()  # the chain that each output really carries

    full_scale_db: float | None = None  # I and Q clip at the RMS that a signal of this level has
    fft_size: int | None = None  # the converter's samples in a symbol; None: n_subcarriers

    element_spacing_wavelengths: float | None = None  # the true one
    phase_bits: int | None = None  # both arrays have phase shifters and no attenuators
    codebook_beams: int | None = None  # they steer only to this many angles, even in sin φ

    mistake: str | None = None  # one of MISTAKES

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            self._set(name, within(name, getattr(self, name), low, high))
        for name, (low, high) in _OPTIONAL_LIMITS.items():
            if getattr(self, name) is not None:
                self._set(name, within(name, getattr(self, name), low, high))
        for name, (low, high) in _OPTIONAL_COUNTS.items():
            if getattr(self, name) is not None:
                self._set(name, _checks.whole(name, getattr(self, name), low, high))
        self._set("comb", _checks.whole("comb", self.comb, 1, 2**17))
        if not isinstance(self.staggered, bool):
            raise ValueError(f"staggered must be true or false, got {self.staggered!r}")
        if self.mistake is not None:
            _checks.one_of("mistake", self.mistake, MISTAKES)
        self._check_lists()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _list(self, name: str) -> list[Any]:
        try:
            return list(getattr(self, name))
        except TypeError:
            raise ValueError(f"{name} must be a list, got {getattr(self, name)!r}") from None

    def _check_lists(self) -> None:
        for name in ("unused_subcarriers", "unused_symbols", "chain_order"):
            self._set(name, tuple(_checks.whole(name, i, 0, 2**17) for i in self._list(name)))
        if sorted(self.chain_order) != list(range(len(self.chain_order))):
            raise ValueError(f"chain_order must name each chain once, got {self.chain_order}")
        name = "chain_losses_db"
        self._set(name, tuple(within(name, loss, 0, 300) for loss in self._list(name)))
        gains = self._list("chain_gains")
        self._set("chain_gains", tuple(gains and complex_array("chain_gains", gains, 1).tolist()))
        self._set("tones", rows_of_three("tones", self.tones, "subcarrier, level_db, share"))
        for _, level_db, share in self.tones:
            within("a tone's level_db", level_db, -100, 120)
            within("a tone's share of the frames", share, 0, 1)


_FIELDS = tuple(field.name for field in fields(Impairments))


def as_impairments(value: Any) -> Impairments:
    """From Impairments, or their fields as a config file gives them."""
    if isinstance(value, dict):
        _checks.known_keys(value, _FIELDS)
        return Impairments(**value)
    if not isinstance(value, Impairments):
        raise ValueError(f"impairments must be Impairments or a table of its fields, got {value!r}")
    return value


def check_against(faults: Impairments, config: Config) -> None:
    """Refuse what names a part that this radio does not have."""
    for name in _PER_CHAIN:
        if (count := len(getattr(faults, name))) not in (0, config.n_rf):
            raise ValueError(f"{name} holds {count} chains, but n_rf is {config.n_rf}")
    for name, indices, count in (
        ("unused_symbols", faults.unused_symbols, config.n_symbols),
        ("unused_subcarriers", faults.unused_subcarriers, config.n_subcarriers),
        ("a tone's subcarrier", [tone[0] for tone in faults.tones], config.n_subcarriers),
    ):
        for index in indices:
            within(name, index, 0, count - 1)
    if (faults.fft_size or config.n_subcarriers) < config.n_subcarriers:
        raise ValueError(
            f"fft_size must be at least n_subcarriers = {config.n_subcarriers}, "
            f"got {faults.fft_size}"
        )


def rows_of_three(name: str, rows: Any, columns: str) -> tuple[tuple[float, ...], ...]:
    """A table of finite numbers."""
    try:
        table = tuple(tuple(_checks.finite(name, value) for value in row) for row in rows)
        if all(len(row) == 3 for row in table):
            return table
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a list of [{columns}] rows of numbers, got {rows!r}")
