"""A `Robot` as plain URDF, under exo's names and signs: for Pinocchio, and for `robot_description`."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from exo_core.rotations import to_rpy
from exo_dynamics.inertia import Inertia
from exo_dynamics.robot import BASE, Robot, Shape


def to_urdf(robot: Robot) -> str:
    """Beside the segments it has the frames `imu_link`, `left_ankle`, `left_sole` and their right twins, where
    the robot has those parts.
    """
    root = Element("robot", name=robot.name)
    SubElement(SubElement(root, "material", name="exo"), "color", rgba="0.35 0.42 0.5 1")
    _link(root, BASE, robot.base_inertia, robot.base_shapes)
    links = {BASE: BASE} | {name: segment.link for name, segment in robot.segments.items()}
    for name, segment in robot.segments.items():
        _link(root, segment.link, segment.inertia, segment.shapes)
        joint = _joint(root, name, "revolute", links[segment.parent], segment.link, segment.offset)
        SubElement(joint, "axis", xyz=_text(segment.axis))
        drive = segment.file.drive
        effort, speed = (drive.max_effort, drive.max_speed) if drive else (0.0, 100.0)
        limits = {"lower": segment.lower, "upper": segment.upper, "effort": effort, "velocity": speed}
        SubElement(joint, "limit", {key: _text([value]) for key, value in limits.items()})
    if (imu := robot.file.imu).present:
        SubElement(root, "link", name="imu_link")
        _joint(root, "imu_mount", "fixed", BASE, "imu_link", imu.position, np.radians(imu.rpy_deg))
    for kind, points in (("ankle", robot.ankles), ("sole", robot.soles)):
        for side, point in points.items():
            SubElement(root, "link", name=f"{side}_{kind}")
            _joint(root, f"{side}_{kind}_mount", "fixed", links[point.segment], f"{side}_{kind}", point.offset)
    indent(root)
    return tostring(root, encoding="unicode")


def _text(values: Iterable[float]) -> str:
    return " ".join(repr(float(value)) for value in values)


def _joint(
    root: Element, name: str, kind: str, parent: str, child: str, xyz: Iterable[float], rpy: Iterable[float] = (0, 0, 0)
) -> Element:
    joint = SubElement(root, "joint", name=name, type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    SubElement(joint, "origin", xyz=_text(xyz), rpy=_text(rpy))
    return joint


def _link(root: Element, name: str, inertia: Inertia, shapes: Iterable[Shape]) -> None:
    link = SubElement(root, "link", name=name)
    inertial = SubElement(link, "inertial")
    SubElement(inertial, "origin", xyz=_text(inertia.com))
    SubElement(inertial, "mass", value=_text([inertia.mass]))
    entries = {f"i{'xyz'[i]}{'xyz'[j]}": _text([inertia.tensor[i, j]]) for i in range(3) for j in range(i, 3)}
    SubElement(inertial, "inertia", entries)
    for shape in shapes:
        visual = SubElement(link, "visual")
        SubElement(visual, "origin", xyz=_text(shape.position), rpy=_text(to_rpy(shape.rotation)))
        SubElement(SubElement(visual, "geometry"), shape.kind, dict(shape.attributes))
        SubElement(visual, "material", name="exo")
