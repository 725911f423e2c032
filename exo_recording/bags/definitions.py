"""The definition by which a bag's message is read. Messages grow, so it need not be the installed one."""

from functools import cache
from pathlib import Path

import yaml
from rosbags.typesys import TypesysError, get_types_from_msg

from exo_recording.bags.bag_writer import FORMAT_VERSION
from exo_recording.wire.blocks import installed_layouts
from exo_recording.wire.cdr import Layouts
from exo_recording.wire.message_types import typestore

_LONGEST = 1 << 17  # characters


def recorded_layouts(message: str, embedded: str, version: int | None, sample: bytes) -> Layouts:
    """By the `embedded` definition. Without one, or if `sample` does not fit it, by the bag's format `version`.

    It does not fit where an old bag was played and recorded again. Raises ValueError if there is no definition.
    """
    candidates = [_embedded(message, embedded)] if embedded else []
    if message in typestore().fielddefs and not (candidates and _fits(candidates[0], sample)):
        versions = [FORMAT_VERSION, *reversed(_released())] if version is None else [version]
        candidates += [_of_version(message, each) for each in versions]
    if not candidates:
        raise ValueError(f"the bag does not define {message}")
    return next((layouts for layouts in candidates if _fits(layouts, sample)), candidates[0])


def _fits(layouts: Layouts, sample: bytes) -> bool:
    try:
        layouts.layout_of(sample)
    except ValueError:
        return False
    return True


def _embedded(message: str, text: str) -> Layouts:
    """The text is parsed, and never executed."""
    store = typestore()
    if message in store.fielddefs and text == store.generate_msgdef(message, ros_version=2)[0]:
        return installed_layouts(message)
    if len(text) > _LONGEST:
        raise ValueError("its definition is too long")
    try:
        return Layouts({**store.fielddefs, **get_types_from_msg(text, message)}, message)
    except (TypesysError, KeyError, TypeError, RecursionError, AssertionError) as error:
        raise ValueError(f"its definition cannot be used: {error!s:.200}") from None


def _of_version(message: str, version: int) -> Layouts:
    definitions = dict(typestore().fielddefs)
    for name, fields in _released().get(version, {}).items():
        if message.endswith(f"/{name}") or name == "CycleStamp":
            definitions |= get_types_from_msg(fields.replace(", ", "\n"), f"exo_interfaces/msg/{name}")
    return Layouts(definitions, message)


@cache
def _released() -> dict[int, dict[str, str]]:
    return yaml.safe_load(Path(__file__).with_name("released_messages.yaml").read_text(encoding="utf-8"))
