"""Versioned TOML files, and the plain form that complex numbers take in TOML and JSON."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ._text import read_text

_MAX_BYTES = 16 * 2**20  # a 4096 x 16 combiner matrix takes 4 MiB
_HARD_SPACES = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f\u3000]""")  # outside of quotes


def read_toml(path: Path, version: int) -> dict[str, Any]:
    """The file's keys, less `format_version`, which may be absent but not newer than `version`."""
    document = _parse(path)
    found = document.pop("format_version", 1)
    if type(found) is not int:
        raise ValueError(f"{path}: format_version must be a whole number, got {found!r}")
    if not 1 <= found <= version:
        raise ValueError(
            f"{path}: format_version is {found!r}; this release reads up to version {version}"
        )
    return document


def _parse(path: Path) -> dict[str, Any]:
    """Forgives what cannot change a value: another code page in a comment, a pasted hard space."""
    text = read_text(path, _MAX_BYTES, errors="replace")
    try:
        document = tomllib.loads(_HARD_SPACES.sub(lambda match: match[1] or " ", text))
    except RecursionError:
        raise ValueError(f"{path}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = ": " + repr(text.split("\n")[int(number[1]) - 1][:80]) if number else ""
        raise ValueError(f"{path}: not valid TOML: {error}{line}") from None
    if "\N{REPLACEMENT CHARACTER}" in str(document):
        read_text(path, _MAX_BYTES)  # raises, naming the line and the byte
    return document


def write_toml(path: Path, version: int, document: dict[str, Any]) -> None:
    """Write through a temporary file, so that a failure leaves an existing file whole."""
    text = tomli_w.dumps({"format_version": version, **document})
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        temporary.write_text(text, encoding="utf-8")
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None


def complex_to_plain(values: Any) -> dict[str, Any]:
    """A complex array as a table of two real ones."""
    array = np.asarray(values, dtype=complex)
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def complex_array(name: str, values: Any, ndim: int) -> np.ndarray:
    """A finite complex array, from anything array-like or from `complex_to_plain`'s table."""
    try:
        if isinstance(values, dict):
            real, imag = np.array([values["real"], values["imag"]], dtype=float)
            values = real + 1j * imag
        array = np.asarray(values, dtype=complex)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} must be an array of numbers, or a table of 'real' and 'imag' of one shape"
        ) from None
    if array.ndim != ndim or not np.isfinite(array).all():
        raise ValueError(f"{name} must be a finite {ndim}-D array, got shape {array.shape}")
    return array
