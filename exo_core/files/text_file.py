"""Opening the files that users bring: their size, and their encoding."""

import codecs
import stat
from pathlib import Path

from exo_core.errors import InputError

MEGABYTE = 1_000_000
UNDECODED = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, max_bytes: int, count: int = -1) -> bytes:
    """The first `count` bytes (or all) of an ordinary file no larger than `max_bytes`."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is a folder, a pipe or a device. Give the path of a file.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path}: its size of {status.st_size / MEGABYTE:,.1f} MB is over the limit of "
                f"{max_bytes / MEGABYTE:,.0f} MB for this kind of file. Check that it is the right file, or shorten it."
            )
        with path.open("rb") as file:
            return file.read(max_bytes if count < 0 else count)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:200:2], start[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def decode(content: bytes, unmarked: str = "utf-8") -> str:
    """Text with `\\n` line ends. Bytes that do not decode become `UNDECODED`, which is harmless in a comment."""
    text = content.decode(marked_encoding(content) or unmarked, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_legacy(content: bytes) -> str:
    """As `decode`, but unmarked text that is not UTF-8 is read as Windows-1252, like a motion file."""
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return decode(content, "cp1252")
    return decode(content)
