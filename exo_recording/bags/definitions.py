"""The definition by which a bag's message is read. Messages grow, so it need not be the installed one."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import yaml
from rosbags.typesys import TypesysError, get_types_from_msg

from exo_recording.wire.blocks import installed_layouts
from exo_recording.wire.cdr import Layouts
from exo_recording.wire.message_types import typestore

_LONGEST = 1 << 17  # characters


def embedded_layouts(message: str, text: str) -> Layouts:
    """By the definition inside a bag, which is parsed and never executed. Raises ValueError if it cannot be used."""
    store = typestore()
    if message in store.fielddefs and text == store.generate_msgdef(message, ros_version=2)[0]:
        return installed_layouts(message)
    if len(text) > _LONGEST:
        raise ValueError("its definition is too long")
    try:
        return Layouts({**store.fielddefs, **get_types_from_msg(text, message)}, message)
    except (TypesysError, KeyError, TypeError, RecursionError, AssertionError) as error:
        raise ValueError(f"its definition cannot be used: {error!s:.200}") from None


def released_layouts(message: str, version: int | None, sample: bytes) -> Layouts:
    """For a bag with no definitions: by its format's version or, where it has lost that too, by a message's size."""
    if message not in typestore().fielddefs:
        raise ValueError(f"the bag does not define {message}")
    if version is not None:
        return _of_version(message, version)
    for layouts in (installed_layouts(message), *(_of_version(message, each) for each in reversed(_released()))):
        with suppress(ValueError):
            layouts.layout_of(sample)
            return layouts
    return installed_layouts(message)


def _of_version(message: str, version: int) -> Layouts:
    definitions = dict(typestore().fielddefs)
    for name, fields in _released().get(version, {}).items():
        if message.endswith(f"/{name}") or name == "CycleStamp":
            definitions |= get_types_from_msg(fields.replace(", ", "\n"), f"exo_interfaces/msg/{name}")
    return Layouts(definitions, message)


@cache
def _released() -> dict[int, dict[str, str]]:
    return yaml.safe_load(Path(__file__).with_name("released_messages.yaml").read_text(encoding="utf-8"))
