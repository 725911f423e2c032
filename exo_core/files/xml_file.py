"""XML text that is safe to parse: bounded in size and depth, and free of entities."""

import re
from pathlib import Path
from xml.parsers import expat

from exo_core.errors import InputError
from exo_core.files.text_file import MEGABYTE, UNDECODED, decode, read_bytes

MAX_BYTES = 10 * MEGABYTE
MAX_DEPTH = 50
MAX_ELEMENTS = 50_000


def read_xml_text(path: Path, max_bytes: int = MAX_BYTES, max_elements: int = MAX_ELEMENTS) -> str:
    """The file's text, well formed and without its XML declaration."""
    content = read_bytes(path, max_bytes)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", content)
    encoding = declared[1].decode() if declared else "utf-8"
    try:
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        text = decode(content, "utf-8" if encoding.lower().startswith(("utf", "uni")) else encoding)
    except (LookupError, ValueError):
        raise InputError(f"{path}, line 1: unknown encoding '{encoding}'. Save the file as UTF-8.") from None
    # Editors leave blank lines above the declaration, which XML forbids. Keep them, for the line numbers.
    text = re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Export it again.")
    _check(text, path, max_elements)
    return text


def _check(text: str, path: Path, max_elements: int) -> None:
    parser = expat.ParserCreate()
    depth = elements = 0

    def refuse(reason: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {reason}.")

    def start(_: str, attributes: dict[str, str]) -> None:
        nonlocal depth, elements
        depth, elements = depth + 1, elements + 1
        if depth > MAX_DEPTH:
            refuse(f"nested deeper than the limit of {MAX_DEPTH} elements. Check that it is the right file")
        if elements > max_elements:
            refuse(f"more than the limit of {max_elements:,} elements. Check that it is the right file")
        if UNDECODED in attributes.get("name", ""):
            refuse(f"the name '{attributes['name']:.60}' is not in the file's encoding. Save the file as UTF-8")

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = lambda name, *_: refuse(f"the entity '{name}' is refused. Write its text out")
    parser.AttlistDeclHandler = lambda name, *_: refuse(f"default attributes for '{name}' are refused. Write them out")
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        line = text.split("\n")[error.lineno - 1].strip()
        raise InputError(
            f"{path}, line {error.lineno}: not valid XML: {expat.ErrorString(error.code)}, in '{line:.80}'. Correct it."
        ) from None
