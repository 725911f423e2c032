"""A URDF's links and joints, placed in one frame for given joint angles."""

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError, choices_hint
from exo_core.rotations import about_axis, from_rpy
from exo_dynamics.inertia import Inertia
from exo_dynamics.robot import Shape


@dataclass(frozen=True)
class PlacedLink:
    """A link with the joint that carries it. Every vector is in the frame that `place_links` was given."""

    name: str
    parent: str | None
    joint: str | None
    joint_type: str
    origin: Array
    axis: Array
    limits: tuple[float, float] | None  # rad, in the URDF's sign
    inertia: Inertia
    shapes: tuple[Shape, ...]


def place_links(
    urdf: Element, base_link: str, base_rotation: Array, angles: Mapping[str, float], source: object
) -> list[PlacedLink]:
    """`base_link` and all below it, parents first. `angles` are by URDF joint name, rad; the default is 0."""
    links = {link.get("name", ""): link for link in urdf.findall("link")}
    if base_link not in links:
        raise InputError(f"{source}: there is no link '{base_link}'. Set base.link. {choices_hint(base_link, links)}")
    children: dict[str, list[Element]] = {}
    for each in urdf.findall("joint"):
        children.setdefault(_child(each, "parent").get("link", ""), []).append(each)

    placed: dict[str, PlacedLink] = {}
    pending: list[tuple[str, str | None, Element, Array, Array]] = [
        (base_link, None, Element("joint", type="fixed"), np.zeros(3), base_rotation)
    ]
    while pending:
        name, parent, joint, origin, rotation = pending.pop()
        if name in placed or name not in links:
            cause = "has two parents" if name in placed else "is not defined"
            raise InputError(f"{source}: link '{name}', child of joint '{joint.get('name')}', {cause}. Mend the URDF.")
        try:
            placed[name], rotation = _place(links[name], parent, joint, origin, rotation, angles)
        except ValueError as error:
            raise InputError(f"{source}: link '{name}' or its joint: {error}. Mend the URDF.") from None
        for below in reversed(children.get(name, [])):
            pending.append((_child(below, "child").get("link", ""), name, below, placed[name].origin, rotation))
    return list(placed.values())


def _place(
    link: Element, parent: str | None, joint: Element, origin: Array, rotation: Array, angles: Mapping[str, float]
) -> tuple[PlacedLink, Array]:
    origin, rotation = _frame(joint, origin, rotation)
    axis = _numbers(_child(joint, "axis"), "xyz", "1 0 0")
    kind, limits = joint.get("type", ""), None
    if kind in ("revolute", "continuous"):
        if not axis.any():
            raise ValueError("its axis is zero")
        axis /= np.linalg.norm(axis)
        rotation = rotation @ about_axis(axis, angles.get(joint.get("name", ""), 0.0))
    if kind == "revolute":
        lower, upper = (float(_numbers(_child(joint, "limit"), end, "0")[0]) for end in ("lower", "upper"))
        limits = (lower, upper)
    shapes = tuple(
        Shape(*_frame(visual, origin, rotation), shape.tag, dict(shape.attrib))
        for visual in link.findall("visual")
        for shape in _child(visual, "geometry")
    )
    inertia = _inertia(_child(link, "inertial"), origin, rotation)
    name = link.get("name", "")
    return PlacedLink(name, parent, joint.get("name"), kind, origin, rotation @ axis, limits, inertia, shapes), rotation


def _inertia(inertial: Element, origin: Array, rotation: Array) -> Inertia:
    mass = float(_numbers(_child(inertial, "mass"), "value", "0")[0])
    if mass < 0:
        raise ValueError(f"its mass is {mass} kg, which is negative")
    entries = _child(inertial, "inertia")
    tensor = np.array([[_numbers(entries, "i" + "".join(sorted(a + b)), "0")[0] for a in "xyz"] for b in "xyz"])
    return Inertia(mass, np.zeros(3), tensor).moved(*_frame(inertial, origin, rotation))


def _frame(element: Element, origin: Array, rotation: Array) -> tuple[Array, Array]:
    local = _child(element, "origin")
    return origin + rotation @ _numbers(local, "xyz", "0 0 0"), rotation @ from_rpy(_numbers(local, "rpy", "0 0 0"))


def _child(element: Element, tag: str) -> Element:
    found = element.find(tag)
    return Element(tag) if found is None else found


def _numbers(element: Element, key: str, default: str) -> Array:
    text = element.get(key, default)
    values = np.array([float(word) for word in text.split()])
    if len(values) != len(default.split()) or not np.isfinite(values).all():
        raise ValueError(f'<{element.tag} {key}="{text}"> should hold {len(default.split())} finite numbers')
    return values
