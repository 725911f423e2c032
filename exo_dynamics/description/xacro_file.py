"""Expanding xacro with the xacro library, kept to arithmetic and to stated limits."""

import glob
import importlib.util
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, cast
from xml.dom import expatbuilder

from exo_core.errors import InputError
from exo_core.files.text_file import MEGABYTE, decode, read_bytes
from exo_core.files.xml_file import read_xml_text
from exo_core.files.yaml_file import MAX_BYTES, PlainLoader, parse_yaml
from exo_dynamics.description.ros_packages import find_in_package
from exo_dynamics.description.xacro_expression import Interpreter, Refused

MAX_NESTING = 150  # of elements, macros and includes together
MAX_NODES = 150_000  # elements, attributes, texts and comments that macros copy
MAX_CALLS = 10_000  # of macros, includes and blocks
MAX_FILES = 500
MAX_CHARACTERS = 20 * MEGABYTE
_YAML_UNITS = {
    "radians": 1.0,
    "degrees": math.pi / 180,
    "meters": 1.0,
    "millimeters": 1e-3,
    "foot": 0.3048,
    "inches": 0.0254,
}


def expand_xacro(path: Path, arguments: Mapping[str, str], notes: list[str]) -> str:
    """The URDF text of a xacro file. What had to be assumed is appended to `notes`."""
    return _Expansion(path, notes).run(arguments)


class _Expansion:
    """One run of a private copy of xacro, whose module state and hooks nobody else in the process shares."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        spec = importlib.util.find_spec("xacro")
        if spec is None or spec.loader is None:
            raise ModuleNotFoundError("No module named 'xacro'", name="xacro")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        self.xacro = xacro = cast(Any, module)
        self.path, self.notes, self.interpreter = path, notes, Interpreter()
        self.depth = self.calls = self.nodes = self.files = self.characters = 0
        self.optional = self.incomplete = False
        self.eval_all, self.eval_text = xacro.eval_all, xacro.eval_text
        xacro.eval_all, xacro.eval_text, xacro.eval_extension = self._element, self._text, self._substitution
        xacro.safe_eval = self._expression
        self.process_include, xacro.process_include = xacro.process_include, self._include
        xacro.parse, xacro.get_include_files = self._parse, self._included_files
        xacro.warning = xacro.print_location = xacro.remove_previous_comments = _silent
        self.handle_macro_call, xacro.handle_macro_call = xacro.handle_macro_call, self._call
        xacro.replace_node = _replace_node
        xacro._global_symbols = self._symbols()

    def run(self, arguments: Mapping[str, str]) -> str:
        xacro = self.xacro
        xacro.init_stacks(str(self.path.absolute()))
        try:
            document = self._parse(None, str(self.path))
            xacro.process_doc(document, mappings=dict(arguments))
            return str(document.documentElement.toxml())
        except Exception as error:  # xacro passes on whatever an expression raises
            cause: Any = error
            while getattr(cause, "exc", None) is not None:
                cause = cause.exc
            if isinstance(cause, InputError):
                raise cause from None
            macro = f", macro '{xacro.macrostack[-1].body.getAttribute('name')}'" if xacro.macrostack else ""
            if isinstance(cause, RecursionError):
                reason = "macros, includes or properties nest beyond the limit. Look for one that uses itself"
            elif isinstance(cause, Refused):
                reason = f"{cause}. Simplify it, or, if you trust the file, expand it with `xacro` and give the URDF"
            else:
                reason = f"{' '.join(str(error).split()):.400}. Correct the xacro"
            place = f"{(xacro.filestack or [self.path])[-1]}{macro}"
            raise InputError(" ".join([f"{place}: {reason}.", *self.notes])) from None

    def _symbols(self) -> dict[str, Any]:
        xacro, python, mathematics = self.xacro, self.interpreter.functions(), self.interpreter.mathematics()

        def fatal(*words: object) -> None:
            raise xacro.XacroException(" ".join(map(str, words)))

        def tokenize(text: str, sep: str = ",; ", skip_empty: bool = True) -> list[str]:
            return [word for word in re.split(f"[{re.escape(sep)}]", text) if word or not skip_empty]

        files = {"load_yaml": self._load_yaml, "abs_filename": xacro.abs_filename_spec, "dotify": xacro.YamlDictWrapper}
        own = files | dict.fromkeys(("message", "warning", "error", "print_location"), _silent)
        own |= {"fatal": fatal, "tokenize": tokenize, "arg": self._argument}
        return python | mathematics | files | {"python": python, "math": mathematics, "xacro": own}

    def _element(self, node: Any, macros: Any, symbols: Any) -> None:
        self.depth += 1
        # A macro's body is copied whole, even the parts that a condition then drops.
        copied = [node] if node.parentNode is None else []
        self.calls += len(copied)
        for each in copied:
            copied += each.childNodes
            self.nodes += 1 + len(each.attributes or ())
        if self.depth > MAX_NESTING:
            raise Refused(f"macros and includes nest deeper than the limit of {MAX_NESTING}; one may use itself")
        if self.calls > MAX_CALLS or self.nodes > MAX_NODES:
            raise Refused(f"its macros pass the limit of {MAX_CALLS:,} calls or {MAX_NODES:,} XML nodes")
        self.eval_all(node, macros, symbols)
        self.depth -= 1

    def _call(self, node: Any, macros: Any, symbols: Any) -> bool:
        """A missing include, often for Gazebo or ros2_control, takes the calls of its macros with it."""
        prefix, _, name = node.tagName.partition(":")
        if self.incomplete and prefix == "xacro" and name != "call":
            try:
                self.xacro.resolve_macro(name, macros, symbols)
            except KeyError:
                self._note(f"The macro '{name}' is not defined without it, and its calls were left out.")
                _replace_node(node, None)
                return True
        return bool(self.handle_macro_call(node, macros, symbols))

    def _text(self, text: str, symbols: Any) -> Any:
        if text.count("$") > 1000:
            raise Refused("one text holds more than the limit of 1,000 expressions")
        result = self.eval_text(text, symbols) if "$" in text else text
        if not isinstance(result, str):
            return result
        self._count(len(result))
        return result.replace("file://package://", "package://")  # as in file://$(find NAME)/mesh.stl

    def _expression(self, text: str, symbols: Any, _: None = None) -> Any:
        value = self.interpreter.evaluate(text, symbols)
        self._count(len(str(value)))
        return value

    def _count(self, characters: int) -> None:
        self.characters += characters
        if self.characters > MAX_CHARACTERS:
            raise Refused(f"it expands to more than the limit of {MAX_CHARACTERS // MEGABYTE} MB")

    def _open(self, reader: Callable[[Path], str], name: str) -> str:
        self.files += 1
        if self.files > MAX_FILES:
            raise Refused(f"it includes more than the limit of {MAX_FILES} files")
        text = reader(Path(name))
        self._count(len(text))
        return text

    def _parse(self, _: None, filename: str) -> Any:
        return expatbuilder.parseString(self._open(read_xml_text, filename), namespaces=False)

    def _locate(self, name: str) -> Path:
        """A file that the description refers to, perhaps as `package://NAME/…`."""
        current = Path(self.xacro.filestack[-1])
        if match := re.fullmatch(r"package://([^/]+)/*(.*)", name):
            return (
                find_in_package(match[1], match[2], current)
                or find_in_package(match[1], match[2], self.path)
                or Path(name)
            )
        return current.parent / name.removeprefix("file://")

    def _include(self, element: Any, *context: Any) -> None:
        self.optional = element.getAttribute("optional") in ("true", "True", "1")
        self.process_include(element, *context)

    def _included_files(self, name: str, symbols: Any) -> Iterator[str]:
        wanted = str(self._text(name, symbols))
        path = self._locate(wanted)
        if not path.exists() and re.search(r"[*[?]", path.name):
            yield from sorted(glob.glob(os.path.join(glob.escape(str(path.parent)), path.name)))
        elif path.exists():
            yield str(path.absolute())
        elif not self.optional:
            self.incomplete = True
            self._note(f"{wanted} is included, but was not found.")

    def _load_yaml(self, name: str) -> Any:
        class Loader(PlainLoader):
            pass

        def quantity(unit: float) -> Callable[[Any, Any], float]:
            symbols = self.xacro._global_symbols
            return lambda loader, node: unit * float(self.interpreter.evaluate(loader.construct_scalar(node), symbols))

        for tag, unit in _YAML_UNITS.items():
            Loader.add_constructor(f"!{tag}", quantity(unit))
        path = self._locate(name)
        if path.suffix.lower() not in (".yaml", ".yml", ".json"):
            raise Refused(f"load_yaml is given {path}, which is not named like YAML")
        text = self._open(lambda file: decode(read_bytes(file, MAX_BYTES)), str(path))
        return self.xacro.YamlListWrapper.wrap(parse_yaml(text, path, Loader))

    def _argument(self, name: str) -> str:
        arguments = self.xacro.substitution_args_context["arg"]
        if name not in arguments:
            raise InputError(
                f"{self.path}: the xacro argument '{name}' has no default. Give it one, or a value (`exo init --arg`)."
            )
        self._count(len(arguments[name]))
        return str(arguments[name])

    def _substitution(self, text: str) -> str:
        """`$(…)`. A package stays a `package://` address until a file in it is needed."""
        command, _, rest = text[2:-1].strip().partition(" ")
        words = rest.split()
        if command in ("find", "find-pkg-share") and len(words) == 1:
            return f"package://{words[0]}"
        if command == "arg" and len(words) == 1:
            return self._argument(words[0])
        if command == "dirname":
            return str(Path(self.xacro.filestack[-1]).parent)
        if command == "cwd":
            return str(self.path.absolute().parent)
        if command == "optenv" and words:
            # The description ends up in every bag, so it may not copy the environment into itself.
            self._note(f"$(optenv {words[0]}) can only take its default: the environment is not read.")
            return " ".join(words[1:])
        if command == "eval":
            given = self.xacro.substitution_args_context["arg"]
            names = {name: self.xacro.Table._eval_literal(value) for name, value in given.items()}
            names |= {"true": True, "false": False, "arg": lambda name: names[name]}
            return str(self._expression(rest, self.xacro._global_symbols | names))
        raise Refused(f"{text:.60} is none of $(find), $(arg), $(eval), $(dirname) and $(optenv)")

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _replace_node(node: Any, by: Any, content_only: bool = False) -> None:
    """Xacro's own, in one splice. It inserts node by node, which takes minutes on a file that nears the limits."""
    given = [] if by is None else by if isinstance(by, list) else [by]
    new = [child for each in given for child in each.childNodes] if content_only else given
    parent = node.parentNode
    index = parent.childNodes.index(node)
    parent.childNodes[index : index + 1] = new
    for before, after in pairwise([node.previousSibling, *new, node.nextSibling]):
        if before is not None:
            before.nextSibling = after
        if after is not None:
            after.previousSibling, after.parentNode = before, parent


def _silent(*_: object, **__: object) -> str:
    return ""
