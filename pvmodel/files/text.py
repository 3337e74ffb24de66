"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from pvmodel.errors import InputError

MEGABYTE = 1_000_000

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    limit = max_megabytes * MEGABYTE
    try:
        too_big = path.stat().st_size > limit
        if not too_big:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe or a device reports no size
            too_big = len(data) > limit
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from error
    if too_big:
        raise InputError(f"{path}: larger than the limit of {max_megabytes} MB")
    return data


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or a Western code page, and end every line with a line feed."""
    encoding = _wide_encoding(data)
    if encoding:
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    head = data[:400]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return None
