"""ROS message definitions, read without ROS."""

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from exo_dynamics.resources import share_directory


@cache
def typestore() -> Typestore:
    """The standard messages and `exo_interfaces`."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for path in sorted((share_directory() / "exo_interfaces" / "msg").glob("*.msg")):
        store.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"exo_interfaces/msg/{path.stem}"))
    return store


def message_type(signal_type: type) -> str:
    """The message that carries a signal class."""
    return f"exo_interfaces/msg/{signal_type.__name__}"
