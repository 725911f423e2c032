"""The one reader of URDF and xacro files."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from exo_dynamics.errors import InputError


def read_urdf(path: Path, arguments: Mapping[str, str] | None = None) -> ElementTree.Element:
    """The `<robot>` element of a URDF, or of a xacro file expanded with `arguments`."""
    import xacro

    try:
        return ElementTree.fromstring(xacro.process_file(str(path), mappings=dict(arguments or {})).toxml())
    except Exception as error:
        raise InputError(f"{path}: {error}") from None
