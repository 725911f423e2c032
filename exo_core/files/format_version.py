"""Refuses a stored file that a later exo wrote."""

from collections.abc import Mapping
from typing import Any

from exo_core.errors import InputError


def refuse_newer(data: Mapping[str, Any], newest: int, source: object) -> None:
    """Call it before `data` is laid over or under another file's, which would hide its version or its name."""
    if isinstance(version := data.get("version"), int | float) and version > newest:
        raise InputError(
            f"{source}: it is version {version} of the format, which is newer than this exo reads. Update exo."
        )
