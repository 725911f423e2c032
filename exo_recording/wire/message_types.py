"""ROS message definitions, read without ROS."""

from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from exo_core.files.resources import share_directory

OWN_SIGNAL = "exo_interfaces/msg/OwnSignal"


@cache
def typestore() -> Typestore:
    """The standard messages and `exo_interfaces`."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in sorted((share_directory() / "exo_interfaces" / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"exo_interfaces/msg/{path.stem}"))
    return store


def message_type(signal_type: type) -> str:
    """The message that carries a signal class: that of its name, or `OWN_SIGNAL` if it has none."""
    named = f"exo_interfaces/msg/{signal_type.__name__}"
    is_exos = signal_type.__module__.startswith(("exo_core.", "exo_fsm.", "exo_planner."))
    return named if is_exos and named in typestore().fielddefs else OWN_SIGNAL


def serialise(message: str, fields: dict[str, Any]) -> bytes:
    """Any message, slowly. A nested message is a dict, or its fields in order; what is left out is zero or empty."""
    return bytes(typestore().serialize_cdr(_built(Nodetype.NAME, message, fields), message))


def _built(node: Nodetype, detail: Any, value: Any) -> Any:
    if node == Nodetype.BASE:
        return value if value is not None else "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        fields = typestore().fielddefs[detail][1]
        if not isinstance(value, dict):
            value = {} if value is None else dict(zip((name for name, _ in fields), value, strict=True))
        return typestore().types[detail](*(_built(kind[0], kind[1], value.get(name)) for name, kind in fields))
    inner, length = detail
    items = [
        _built(inner[0], inner[1], item)
        for item in ([None] * (length * (node == Nodetype.ARRAY)) if value is None else value)
    ]
    return np.array(items, inner[1][0]) if inner[0] == Nodetype.BASE and inner[1][0] != "string" else items
