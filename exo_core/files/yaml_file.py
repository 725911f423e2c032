"""The one reader of YAML files and of `--set` values. It builds plain data only, so a file cannot run code."""

import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from exo_core.errors import InputError
from exo_core.files.text_file import MEGABYTE, UNDECODED, decode, read_bytes

MAX_BYTES = 2 * MEGABYTE
MAX_DEPTH = 50
MAX_VALUES = 200_000  # with every alias written out

# YAML 1.2's scalars. PyYAML follows 1.1, where 1e3 is text, 010 is 8, 1:30 is 90 and `no` is false.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(?:[0-9]+(?:_[0-9]+)*|0x[0-9a-fA-F][0-9a-fA-F_]*|0o[0-7]+|0b[01][01_]*)",
    "float": r"[-+]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[-+]?\.(?i:inf)|\.(?i:nan)",
    "merge": r"<<",
}
_TAG = "tag:yaml.org,2002:"
_MENDS = {
    "cannot start any token": "Indent with spaces, not tabs; quote a value that starts with @ or %; delete ``` lines.",
    "could not determine a constructor": "Remove the tag: these files hold plain data only.",
    "nesting depth": f"Keep within the limit of {MAX_DEPTH} levels.",
    "another document": "Keep one document in the file.",
}
_USUAL_MEND = "Check the indentation, brackets and quotes there, and that a space follows each key's colon."

_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class PlainLoader(_Base):
    """Numbers as people write them, and no key given twice."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {
        None: [(_TAG + kind, re.compile(f"(?:{pattern})$")) for kind, pattern in _SCALARS.items()]
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        lines: dict[Hashable, int] = {}
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in lines:
                    raise _Refusal(key, f"the key '{key.value}' is also on line {lines[key.value]}. Keep one of them.")
                lines[key.value] = key.start_mark.line + 1
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: Any) -> None:
        super().flatten_mapping(node)
        # A merged key may be overridden. Drop it here, or merging this mapping again would look like a repeat.
        node.value = list(
            {key.value if isinstance(key.value, str) else key: (key, value) for key, value in node.value}.values()
        )

    def construct_decimal(self, node: Any) -> int:
        text = self.construct_scalar(node).replace("_", "")
        if len(text) > 100:
            raise _Refusal(node, "the number has more than 100 digits. Correct it.")
        return int(text, 10 if text.lstrip("+-").isdigit() else 0)


PlainLoader.add_constructor(_TAG + "int", PlainLoader.construct_decimal)


class _Refusal(Exception):
    def __init__(self, where: Any, reason: str) -> None:
        super().__init__(f"line {where.start_mark.line + 1}: {reason}")


def _check_extent(events: Iterable[Any]) -> None:
    """Refuse deep nesting and runaway aliases before anything is built."""
    values, sizes = 0, dict[str, int]()
    opened: list[tuple[str | None, int]] = []
    for event in events:
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor or ""] = values - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise _Refusal(event, f"the alias *{event.anchor} is inside its own anchor. Remove it.")
            values += sizes.get(event.anchor or "", 1)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
            if UNDECODED in event.value:
                raise _Refusal(event, f"'{event.value:.60}' is not in UTF-8. Save the file as UTF-8.")
        if len(opened) > MAX_DEPTH:
            raise _Refusal(event, f"nested deeper than the limit of {MAX_DEPTH} levels. Flatten it.")
        if values > MAX_VALUES:
            raise _Refusal(event, f"more than the limit of {MAX_VALUES:,} values, counting aliases. Shorten it.")


def parse_yaml(text: str, source: object, loader: type[PlainLoader] = PlainLoader) -> Any:
    """Parse YAML text; `source` names it in errors."""
    # Text pasted from a web page has no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(^|:|- ?)[ \xa0]+", lambda match: match[0].replace("\xa0", " "), text)
    try:
        _check_extent(yaml.parse(text, loader))
        return yaml.load(text, loader)
    except _Refusal as error:
        raise InputError(f"{source}, {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        mend = next((mend for cause, mend in _MENDS.items() if cause in str(error.problem)), _USUAL_MEND)
        start = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}{start}. {mend}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not YAML text: {' '.join(str(error).split())}. Check the file.") from None
    except (ValueError, LookupError, AttributeError, RecursionError) as error:  # as from `!!int x`
        raise InputError(f"{source}: a value cannot be built: {error}. Remove its tag or alias.") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file whose top level is a mapping."""
    data = parse_yaml(decode(read_bytes(path, MAX_BYTES)), path)
    if not isinstance(data, dict):
        found = "the file is empty" if data is None else f"it holds {data!r:.60}"
        raise InputError(f"{path}: {found}. Write lines of 'key: value' at the top level.")
    return data
