"""The text that can-utils' `candump` writes: its screen layouts, and the log files of -l and -L."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from exo_core.files.text_file import MEGABYTE, decode, read_bytes

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_START = r"\s*(?:\([^)]*\)\s*)?(?P<interface>\S+)\s+"
_IDENTIFIER = r"(?P<identifier>[0-9A-F]{3}|[0-9A-F]{8})"
_SCREEN = re.compile(
    rf"{_START}(?:[RT]X(?:\s+\S\s+\S)?\s+)?{_IDENTIFIER}\s+(?:\[(?P<size>\d\d?)\]|\{{(?P<code>[0-9A-F])\}})(?P<rest>.*)",
    re.IGNORECASE,
)
_LOG = re.compile(
    rf"{_START}{_IDENTIFIER}#(?:(?P<remote>R[0-9A-F]?)|(?:#[0-9A-F])?(?P<data>(?:[0-9A-F]{{2}}\.?)*))"
    r"(?:_[0-9A-F])?(?:\s+[RT])?\s*",
    re.IGNORECASE,
)
_DROPPED = re.compile(r"DROPCOUNT: dropped (\d+)")
_BYTE = re.compile(r"[0-9A-F]{2}|[01]{8}", re.IGNORECASE)
_ERROR_FLAG = 0x2000_0000

Kind = Literal["data", "remote", "extended", "error"]


class Frame(NamedTuple):
    """One CAN frame of a log."""

    line: int  # from 1
    interface: str
    identifier: int
    kind: Kind  # only `data` frames have an 11-bit identifier and content
    data: bytes


class Candump:
    """Iterate over it for its frames. `notes` then tells what was left out."""

    def __init__(self, path: Path) -> None:
        self._text = _COLOUR.sub("", decode(read_bytes(path, 500 * MEGABYTE)))
        self.notes: list[str] = []

    def __iter__(self) -> Iterator[Frame]:
        unread: list[int] = []
        dropped = 0
        sizes: dict[int, int] = {}
        frame = None
        self.notes = []
        for number, line in enumerate(io.StringIO(self._text), 1):
            if not line.strip():
                continue
            explains_error = frame is not None and frame.kind == "error" and line[0] in "\t "  # as with -e
            found = _parse(number, line.rstrip())
            # A log file does not give a frame's size, so a cut one shows only beside those before it.
            if not line.endswith("\n") and (found is None or len(found.data) < sizes.get(found.identifier, 0)):
                self.notes.append(f"The last line, {number}, is cut short, and was left out.")
            elif found:
                frame = found
                if "#" in line:
                    sizes[frame.identifier] = len(frame.data)
                yield frame
            elif count := _DROPPED.search(line):
                dropped += int(count[1])
            elif not explains_error:
                unread.append(number)
        if unread:
            self.notes.append(f"Lines that are no CAN frames were left out: {len(unread)}, from line {unread[0]} on.")
        if dropped:
            self.notes.append(f"candump itself says that it dropped {dropped} frames.")


def _parse(number: int, line: str) -> Frame | None:
    data: bytes | None
    if match := _SCREEN.fullmatch(line):
        is_remote = "remote request" in match["rest"][:20].lower()
        size = int(match["size"]) if match["size"] else min(8, int(match["code"], 16))
        data = b"" if is_remote else _screen_data(match["rest"], size)
    elif match := _LOG.fullmatch(line):
        is_remote = bool(match["remote"])
        data = bytes.fromhex((match["data"] or "").replace(".", ""))
    else:
        return None
    if data is None:
        return None
    identifier = int(match["identifier"], 16)
    kind: Kind = "remote" if is_remote else "data"
    if len(match["identifier"]) == 8:
        kind = "error" if identifier & _ERROR_FLAG else "extended"
    return Frame(number, match["interface"], identifier, kind, data)


def _screen_data(text: str, size: int) -> bytes | None:
    """In hexadecimal or, with -i, binary. With -S the last byte comes first, and backticks part them."""
    words = text.split()
    if size > 1 and words and "`" in words[0]:
        words[:1] = words[0].split("`")[::-1]
    if len(words) < size or not all(map(_BYTE.fullmatch, words[:size])):
        return None
    if len(words) > size and _BYTE.fullmatch(words[size]):
        return None
    return bytes(int(word, 16 if len(word) == 2 else 2) for word in words[:size])
