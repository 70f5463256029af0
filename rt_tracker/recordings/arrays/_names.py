"""The names that an array file's variables may have, and finding them."""

import difflib
import warnings
from typing import Any

from ... import _checks
from ..._config import FIELD_NAMES
from ..foreign import NO_SYMBOLS
from ._variables import Variable

TRUTH_NAMES = ("true_angle_rad", "true_range_m", "true_range_rate_mps")
ALIGNMENT_NAMES = ("alignment_angle_rad", "alignment_range_m")
RANGE_STD_NAME = "alignment_range_std_m"
DEPARTURE_NAMES = ("departure_user_id", "departure_before_frame")
WEIGHTS_NAME = "receive_weights"
REPORT_NAMES = ("report_user_id", "report_time_s", "report_angle_rad", "report_arrival_s")
VERSION_NAME, VERSION = "rt_tracker_format", 1  # a file without the variable is version 1

TIMES = {"time_s": 1, "time_ms": 10**3, "time_us": 10**6, "time_ns": 10**9}  # in a second
SCALARS = tuple(name for name in FIELD_NAMES if name not in ("combiner_matrix", "calibration"))
_NAMES = (
    *("samples", "symbols", "user_id", "look_angle_rad", "look_angle_deg", "is_search", "clipped"),
    *DEPARTURE_NAMES,
    *(WEIGHTS_NAME, "combiner_matrix", "calibration_chain_gains", "calibration_delay_s"),
    *(*TIMES, *TRUTH_NAMES, *ALIGNMENT_NAMES, RANGE_STD_NAME, *REPORT_NAMES, *SCALARS),
)
_MAX_LISTED = 12


class VariableFinder:
    """Finds variables by our names, in any group or struct, and remembers which were used."""

    def __init__(self, variables: list[Variable], renamed: dict[str, str]) -> None:
        _checks.known_keys(renamed, _NAMES)
        self._variables, self._renamed = variables, renamed
        self._roles: dict[str, str] = {}

    def find(self, ours: str) -> Variable | None:
        theirs = self._renamed.get(ours)
        if theirs is not None and (ours, theirs.lower()) == ("symbols", NO_SYMBOLS):
            return None
        matches = self._matches(theirs or ours)
        if theirs is None:  # a name that an option claims for something else is taken
            taken = [v.name for name in self._renamed.values() for v in self._matches(name)]
            matches = [v for v in matches if v.name not in taken and (v.size or ours == "samples")]
        elif not matches:
            raise ValueError(f"it has no variable {theirs!r}, only {self._listing()}")
        if len(matches) > 1:
            names = " or ".join(variable.name for variable in matches[:_MAX_LISTED])
            raise ValueError(f"{ours} could be {names}: choose with --variable {ours}=NAME")
        if matches:
            self._roles[matches[0].name] = ours
        return matches[0] if matches else None

    def only_candidate(self) -> Variable:
        """The samples, in a file that calls them something else but leaves no choice."""
        for name in ("symbols", WEIGHTS_NAME, "combiner_matrix"):  # complex too, but spoken for
            self.find(name)
        others = self.unused()
        candidates = [v for v in others if v.is_complex and len(v.shape) > 1 and v.size > 1]
        candidates = candidates or [v for v in others if len(v.shape) > 2]  # real, or I and Q
        if len(candidates) != 1:
            raise ValueError(
                f"it has no variable 'samples', only {self._listing()}; name one with --samples"
            )
        self._roles[candidates[0].name] = "samples"
        return candidates[0]

    def pass_over_pickles(self, optional: tuple[str, ...]) -> None:
        """`numpy.savez` pickles a field that is None."""
        for variable in [v for v in self._variables if v.name in optional and v.unusable]:
            warnings.warn(f"{variable} is taken as not set", stacklevel=2)
            self._variables.remove(variable)

    def unused(self) -> list[Variable]:
        return [variable for variable in self._variables if variable.name not in self._roles]

    def warn_of_near_misses(self, given: dict[str, Any]) -> None:
        """A variable called `carrier_ghz` or `timestamps` was surely meant to be read."""
        found = {*self._roles.values(), *given}
        if found & set(TIMES):
            found |= set(TIMES)
        if found & {"look_angle_rad", "look_angle_deg"}:
            found |= {"look_angle_rad", "look_angle_deg"}
        wanted = [name for name in _NAMES if name not in found]
        for variable in self.unused()[:100]:
            leaf = variable.name.rpartition("/")[2].lower()
            nearest = difflib.get_close_matches(leaf, wanted, n=1, cutoff=0.73)
            if nearest and variable.size and leaf not in _NAMES:
                warnings.warn(
                    f"the variable {variable.name!r} is ignored; if it is {nearest[0]}, in that "
                    f"unit, say --variable {nearest[0]}={variable.name}",
                    stacklevel=2,
                )

    def describe(self) -> list[str]:
        return [f"{v}: {self._roles.get(v.name, 'not used')}" for v in self._variables]

    def _matches(self, name: str) -> list[Variable]:
        path = name.strip("/")
        for wanted in (path, path.replace(".", "/")):
            if exact := [v for v in self._variables if v.name == wanted]:
                return exact[:1]
        return [v for v in self._variables if f"/{v.name.lower()}".endswith(f"/{wanted.lower()}")]

    def _listing(self) -> str:
        listed = [str(variable) for variable in self._variables[:_MAX_LISTED]]
        return ", ".join(listed + ["..."] * (len(self._variables) > _MAX_LISTED)) or "nothing"
