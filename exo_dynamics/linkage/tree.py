"""Symbolic kinematics of the open tree that is left when every loop is cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from exo_core.rotations import about_axis
from exo_dynamics.linkage.description import Description, Loop


@dataclass(frozen=True)
class Frame:
    """Where a body is and how fast it turns, as expressions of the joints."""

    rotation: ca.SX
    origin: ca.SX  # m
    angular_velocity: ca.SX  # rad/s, in the frame's own axes

    def point(self, at: Sequence[float]) -> ca.SX:
        """The place (m) of a point that is at `at` in this frame."""
        return self.origin + self.rotation @ ca.DM(at)


class Tree:
    """`position` and `velocity` are symbols for every joint, in the order of `joints`."""

    def __init__(self, description: Description) -> None:
        self.description = description
        self.joints = list(description.joints)
        self.position = ca.SX.sym("position", len(self.joints))
        self.velocity = ca.SX.sym("velocity", len(self.joints))
        self.size = self._loop_size()
        # A joint's motion in these units is comparable between hinges and slides, and between large and small loops.
        self.units = np.array([1.0 if joint.type == "revolute" else self.size for joint in description.joints.values()])

    def frame(self, body: str, skip: int = 0) -> Frame:
        """The body's frame in the ground's, or in that of its ancestor `skip` levels below the ground."""
        rotation, origin, angular_velocity = ca.SX.eye(3), ca.SX.zeros(3), ca.SX.zeros(3)
        for name in self.description.lineage(body)[skip:]:
            link = self.description.bodies[name]
            origin = origin + rotation @ ca.DM(link.at)
            if link.joint is None:
                continue
            index, axis = self.joints.index(link.joint.name), ca.DM(link.joint.axis)
            position = self.position[index]
            if link.joint.type == "prismatic":
                origin = origin + rotation @ axis * position
            else:
                turn = about_axis(link.joint.axis, position)
                rotation = rotation @ turn
                angular_velocity = turn.T @ angular_velocity + axis * self.velocity[index]
        return Frame(rotation, origin, angular_velocity)

    def gap(self, loop: Loop) -> ca.SX:
        """Zero when the loop is closed: the offset between its ends over `size`, then that between their axes.

        It is taken in the ends' last common ancestor, so that it depends on the loop's own joints alone.
        """
        first, second = loop.between
        one, other = (self.frame(end.body, self._shared_ancestors(loop)) for end in loop.between)
        rows = [(one.point(first.at) - other.point(second.at)) / self.size]
        if first.axis and second.axis:
            rows.append(one.rotation @ ca.DM(first.axis) - other.rotation @ ca.DM(second.axis))
        return ca.vertcat(*rows)

    def members(self, loop: Loop) -> list[str]:
        """The bodies that move within the loop."""
        shared = self._shared_ancestors(loop)
        return [body for end in loop.between for body in self.description.lineage(end.body)[shared:]]

    def rate(self, expression: ca.SX) -> ca.SX:
        """The part of an expression's time derivative that comes from the joints' positions."""
        return ca.jtimes(expression, self.position, self.velocity)

    def _shared_ancestors(self, loop: Loop) -> int:
        first, second = (set(self.description.lineage(end.body)) for end in loop.between)
        return len(first & second)

    def _loop_size(self) -> float:
        """The longest link in any loop, m."""
        description = self.description
        offsets = [end.at for loop in description.loops.values() for end in loop.between]
        for loop in description.loops.values():
            members = self.members(loop)
            offsets += [description.bodies[name].at for name in members if description.bodies[name].parent in members]
        return max((float(np.linalg.norm(offset)) for offset in offsets), default=0.0) or 1.0
