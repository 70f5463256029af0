"""Decoding of the text files that people write: configurations, calibrations and routes."""

import codecs
from pathlib import Path

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int, errors: str = "strict") -> str:
    """A file's text, as `decode_text` gives it."""
    with path.open("rb") as file:
        raw = file.read(max_bytes + 1)
    if len(raw) > max_bytes:
        raise ValueError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB")
    return decode_text(path, raw, errors)


def decode_text(path: Path, raw: bytes, errors: str = "strict") -> str:
    """Text with Unix line ends, from UTF-8 unless a byte-order mark says otherwise."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line}: byte 0x{error.object[error.start]:02x} is not valid text; "
            "save the file as UTF-8"
        ) from None
    if "\0" in text:
        raise ValueError(f"{path}: not text, or UTF-16 with no byte-order mark; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
