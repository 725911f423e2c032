"""Forward kinematics in 3-D, for any tree of hinges.

The same code serves one pose, many poses at once and CasADi expressions: an angle is a number, an array with one
value for each pose, or an expression. Use it through `Robot.frames`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from exo_core.arrays import Array
from exo_core.rotations import about_axis


@dataclass(frozen=True)
class Hinge:
    """The part of a `Segment` that the kinematics read."""

    joint: str
    parent: str  # the parent segment's joint, or the base
    offset: Array  # from the parent's origin, in the parent's axes, m
    axis: Array  # a unit vector, in the parent's axes


class Frame(NamedTuple):
    """Where a segment is. For many poses, each part has one more axis in front."""

    origin: Any  # m
    rotation: Any  # turns a vector from the segment's axes into those that `origin` is given in

    def point(self, offset: Any) -> Any:
        """The place (m) of a point that is at `offset` in this frame."""
        return self.origin + self.rotation @ offset

    def child(self, hinge: Hinge, angle: Any) -> "Frame":
        """The frame behind a hinge on this segment, at `angle` (rad)."""
        return Frame(self.point(hinge.offset), self.rotation @ about_axis(hinge.axis, angle))

    def parent(self, hinge: Hinge, angle: Any) -> "Frame":
        """The frame before this segment's own hinge: the inverse of `child`."""
        rotation = self.rotation @ about_axis(hinge.axis, -angle)
        return Frame(self.origin - rotation @ hinge.offset, rotation)


def place_tree(hinges: Mapping[str, Hinge], angles: Mapping[str, Any], root: str, frame: Frame) -> dict[str, Frame]:
    """Every segment's frame, given that of the segment `root`. Hinges not in `angles` (rad) are at zero.

    In `hinges`, a parent comes before its children.
    """
    frames = {root: frame}
    while root in hinges:
        frames[hinges[root].parent] = frames[root].parent(hinges[root], angles.get(root, 0.0))
        root = hinges[root].parent
    for name, hinge in hinges.items():
        if name not in frames:
            frames[name] = frames[hinge.parent].child(hinge, angles.get(name, 0.0))
    return frames
