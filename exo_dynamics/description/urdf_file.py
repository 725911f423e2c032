"""The one reader of URDF and xacro files."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from exo_core.errors import InputError
from exo_core.files.xml_file import read_xml_text


def read_urdf(
    path: Path, arguments: Mapping[str, str] | None = None, notes: list[str] | None = None
) -> ElementTree.Element:
    """The `<robot>` element of a URDF, or of a xacro file expanded with `arguments`.

    What had to be assumed, such as an include that was not found, is appended to `notes`. Without `notes`,
    nothing is assumed: it is an error.
    """
    text, assumed = read_xml_text(path), list[str]()
    if "xmlns:xacro" in text or "<xacro:" in text:
        from exo_dynamics.description.xacro_file import expand_xacro

        text = expand_xacro(path, arguments or {}, assumed)
    if notes is not None:
        notes += assumed
    elif assumed:
        raise InputError(f"{path}: {assumed[0]} Mend that, or let `exo init` write the description as plain URDF.")
    robot = _parse(text)
    if robot.tag != "robot":
        raise InputError(f"{path}: its top element is <{robot.tag}>, not <robot>. Give a URDF or xacro file.")
    return robot


def _parse(text: str) -> ElementTree.Element:
    """Parse with no regard to namespaces, as ROS does: Gazebo's tags often use prefixes that nobody declared."""
    from xml.parsers import expat

    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        kept = {name.replace(":", "_"): value for name, value in attributes.items() if not name.startswith("xmlns")}
        builder.start(tag.replace(":", "_"), kept)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.replace(":", "_"))
    parser.CharacterDataHandler = builder.data
    parser.Parse(text, True)
    return builder.close()
