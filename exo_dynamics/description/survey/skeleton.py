"""A URDF's tree at one pose, with what the search for legs asks of it."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.description.survey.limits import ControlLimits
from exo_dynamics.description.urdf_tree import PlacedLink, place_links
from exo_dynamics.inertia import Inertia

WIDEST_RANGE = math.radians(300)  # a wider one is a placeholder
MAX_LINKS = 2000
MAX_TURNING_JOINTS = 300


class Skeleton:
    """The links from `base` down, each with the joint that carries it. Collision shapes count among the shapes."""

    def __init__(
        self,
        urdf: Element,
        source: Path,
        base: str | None = None,
        rotation: Array | None = None,
        angles: Mapping[str, float] | None = None,
    ) -> None:
        self.urdf, self.source = urdf, source
        self.joints = {joint.get("name", ""): joint for joint in urdf.findall("joint")}
        start = np.eye(3) if rotation is None else rotation
        placed = place_links(_marked(urdf), base or _root(urdf, source), start, angles or {}, source)
        self.control_limits = ControlLimits(urdf, source)
        self.stops = {link.name: link.limits for link in placed}  # by link: `<limit>` as it is written
        placed = [self._with_a_range(link) for link in placed]
        self.links = {link.name: link for link in placed}
        self.children: dict[str | None, list[PlacedLink]] = {}
        for link in placed:
            self.children.setdefault(link.parent, []).append(link)
        self.turning = [link for link in placed if link.joint_type in ("revolute", "continuous")]
        if len(self.turning) > MAX_TURNING_JOINTS:
            raise InputError(f"{source}: more than the limit of {MAX_TURNING_JOINTS} revolute joints. Fix some.")

    def posed(self, base: str, rotation: Array, angles: Mapping[str, float]) -> "Skeleton":
        """The same URDF from the link `base` down, turned by `rotation`, with its joints at `angles` (rad)."""
        return Skeleton(self.urdf, self.source, base, rotation, angles)

    def above(self, link: PlacedLink) -> Iterator[PlacedLink]:
        """From the parent up to the root."""
        while link.parent is not None:
            link = self.links[link.parent]
            yield link

    def below(self, link: PlacedLink, *stops: PlacedLink | None) -> list[PlacedLink]:
        """`link` and all that it carries, short of `stops`."""
        found, names = [link], {stop.name for stop in stops if stop}
        for each in found:
            found += [child for child in self.children.get(each.name, []) if child.name not in names]
        return found

    def inertia(self, link: PlacedLink, *stops: PlacedLink | None) -> Inertia:
        """Of `link` and all that it carries, short of `stops`, in the skeleton's frame."""
        return sum((each.inertia for each in self.below(link, *stops)), Inertia())

    def _with_a_range(self, link: PlacedLink) -> PlacedLink:
        """Where `<limit>` tells nothing, the other limits show which way a joint bends."""
        if link.limits and 0 < link.limits[1] - link.limits[0] < WIDEST_RANGE:
            return link
        bounds = self.control_limits.of(link.joint, "position")
        stated = [(bound.lower, bound.upper) for bound in bounds]
        stated += [link.limits] if link.limits and link.limits[0] < link.limits[1] else []
        lower = max((ends[0] for ends in stated), default=-math.inf)
        upper = min((ends[1] for ends in stated), default=math.inf)
        return replace(link, limits=(lower, upper)) if 0 < upper - lower < math.inf else link

    def number(self, link: PlacedLink, tag: str, key: str) -> float | None:
        """A positive figure of the link's joint, such as its `<limit effort>`. Exporters write 0 for unknown."""
        element = self.joints[link.joint or ""].find(tag)
        return positive(None if element is None else element.get(key))


def positive(text: str | None) -> float | None:
    """The size of a number in a URDF; None if it is zero, infinite or no number."""
    try:
        value = abs(float(text or 0))
    except ValueError:
        return None
    return value if 0 < value < np.inf else None


def words(name: str | None) -> str:
    """`leftHuman_thigh2` as `left human thigh`."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name or "")).lower()


def frame(link: PlacedLink) -> Array:
    """The rotation of the link's own frame."""
    return link.shapes[-1].rotation


def _marked(urdf: Element) -> Element:
    """A copy whose visuals include the collision shapes, and end with a marker of the link's frame."""
    marked = deepcopy(urdf)
    for link in marked.findall("link"):
        for collision in link.findall("collision"):
            collision.tag = "visual"
        SubElement(SubElement(SubElement(link, "visual"), "geometry"), "frame")
    return marked


def _root(urdf: Element, source: Path) -> str:
    links = [link.get("name", "") for link in urdf.findall("link")]
    if not links:
        raise InputError(
            f"{source}: it has no links. If it only defines macros, give the xacro file that includes and calls them."
        )
    if len(links) > MAX_LINKS:
        raise InputError(f"{source}: more than the limit of {MAX_LINKS} links. Merge some.")
    for tag in ("link", "joint"):
        for name, count in Counter(element.get("name", "") for element in urdf.findall(tag)).items():
            if count > 1 or not name:
                raise InputError(f"{source}: {count} {tag}s have the name '{name}'. Give each its own.")
    parents = {}
    for joint in urdf.findall("joint"):
        parent, child = joint.find("parent"), joint.find("child")
        if parent is None or child is None:
            raise InputError(f"{source}: joint '{joint.get('name')}' lacks its <parent> or <child>. Add it.")
        if parent.get("link") in links:
            parents[child.get("link")] = parent.get("link", "")
        elif parent.get("link") != "world":  # Gazebo knows that one undeclared
            raise InputError(
                f"{source}: joint '{joint.get('name')}' hangs from '{parent.get('link')}', which is no link. "
                "Mend the URDF."
            )
    tops = Counter[str]()
    for name in links:
        for _ in links:
            if name not in parents:
                break
            name = parents[name]
        else:
            raise InputError(f"{source}: the joints around link '{name}' form a loop, but a URDF is a tree. Cut it.")
        tops[name] += 1
    return tops.most_common(1)[0][0]
