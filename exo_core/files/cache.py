"""Results that are slow to compute, such as optimised gaits, kept in the user's cache folder."""

import hashlib
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from exo_core.errors import InputError
from exo_core.files.resources import cache_directory
from exo_core.files.whole_file import whole_file

ResultT = TypeVar("ResultT")


class CachedFile:
    """A result's file, named after the `facts` (plain data) that it depends on.

    The cache only saves time. If a file is missing or damaged, or cannot be written, the result is computed again.
    """

    def __init__(self, kind: str, facts: Any, suffix: str) -> None:
        self._name = f"{kind}_{digest(facts)}{suffix}"

    def load(self, read: Callable[[Path], ResultT]) -> ResultT | None:
        """What `read` makes of the file, or None."""
        with suppress(InputError, OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return read(cache_directory() / self._name)
        return None

    def store(self, write: Callable[[Path], object]) -> None:
        """Let `write` make the file. It appears whole or not at all, since another run may be reading it."""
        with suppress(InputError, OSError), whole_file(cache_directory() / self._name) as draft:
            write(draft)


def digest(facts: Any) -> str:
    """A short text that changes with the plain data. Step-library files hold one, so it must stay as it is."""
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]
