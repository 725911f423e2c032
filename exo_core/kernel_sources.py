"""The source files from which a module can take code or constants: all that it imports from exo, at any depth."""

import hashlib
import importlib.util
import os
import re
import time
from functools import cache
from typing import NamedTuple

# Parsing would take a millisecond a file. A match inside a string or a comment only adds a file.
_IMPORT = re.compile(r"\n[ \t]*(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:\\\n|.)+)")
_NAME = re.compile(r"[\w.]+")
_COMMENT = re.compile(r"#.*")
_STARTED = time.time_ns()


class Source(NamedTuple):
    """One module's file."""

    path: str
    digest: bytes
    imports: tuple[str, ...]  # each name that may be a module's


def source_digest(module: str) -> str | None:
    """A text that changes with the content of any of the module's `sources`.

    None if it has no file, or if one was saved while this process ran: what was imported may then be older.
    """
    reached = sources(module).values()
    if not reached or any(_changed_lately(source.path) for source in reached):
        return None
    return hashlib.sha256(b"".join(source.digest for source in reached)).hexdigest()[:16]


@cache
def sources(module: str) -> dict[str, Source]:
    """By name: the module, and every one that it reaches through imports within exo's packages and its own."""
    own_package = module.partition(".")[0]
    reached: dict[str, Source] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        followed = name.startswith("exo_") or name.partition(".")[0] in ("exo", own_package)
        if followed and name not in reached and (source := _read(name)):
            reached[name] = source
            waiting += source.imports
    return reached


def _changed_lately(path: str) -> bool:
    try:
        return _STARTED < os.stat(path).st_mtime_ns <= time.time_ns()
    except OSError:
        return True


@cache
def _read(module: str) -> Source | None:
    """None for a name that is no module with a source file."""
    path = _path_of(module)
    if path is None:
        return None
    with open(path, "rb") as file:
        content = file.read()
    package = module if path.endswith("__init__.py") else module.rpartition(".")[0]
    imports: list[str] = []
    for origin, listed in _IMPORT.findall("\n" + _COMMENT.sub("", content.decode(errors="replace"))):
        names = _NAME.findall(listed)
        if origin.startswith(".") and package:
            origin = importlib.util.resolve_name(origin, package)
        imports += [origin, *(f"{origin}.{name}" for name in names)] if origin else names
    return Source(path, hashlib.sha256(content).digest(), tuple(imports))


def _path_of(module: str) -> str | None:
    """It imports nothing, unlike `find_spec` for a name with dots."""
    top, *inner = module.split(".")
    for stem in _stems(top):
        for ending in (f"{os.sep}__init__.py", ".py"):
            if os.path.isfile(path := os.path.join(stem, *inner) + ending):
                return path
    return None


@cache
def _stems(top: str) -> list[str]:
    """A package's folders, or a lone module's path without its ending."""
    try:
        spec = importlib.util.find_spec(top)
    except ValueError:  # `__main__`
        return []
    if spec is None:
        return []
    return list(spec.submodule_search_locations or [os.path.splitext(spec.origin or "")[0]])
