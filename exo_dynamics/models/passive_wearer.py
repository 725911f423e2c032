"""A wearer who is strapped in and does not move: their mass, as loads for `Robot.carrying`."""

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.anthropometry import BodySegment, Wearer
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.inertia import Inertia
from exo_dynamics.robot import BASE, Robot

# Winter's table has no inertia about a segment's long axis. These shares of the transverse one are assumed.
_AXIAL_SHARE = {"trunk": 0.25, "thigh": 0.2, "shank": 0.12, "foot": 0.2}
_UP = np.array([0.0, 0, 1])


def wearer_loads(robot: Robot, wearer: Wearer, com_offset: tuple[float, float] = (0.0, 0.0)) -> dict[str, Inertia]:
    """By segment (a joint's name, or BASE), each in that segment's frame.

    Trunk, head and arms stand upright on the base. Each leg is as long as the robot's, and stands on its sole.
    `com_offset` (m forward and to the left) moves the whole body's centre of mass, by moving the trunk's.
    """
    robot.require_legs("carrying a wearer")
    origins = {name: origin for name, (origin, _) in robot.frames().items()}
    trunk = wearer.segment("trunk")
    loads = {BASE: _rod("trunk", trunk, np.array([*com_offset, 0.0]) * wearer.mass / trunk.mass, _UP)}
    for side in SIDES:
        knee_joint, sole = f"{side}_knee_flexion", robot.soles[side]
        points = robot.leg_points(side)
        points[:, 1] = robot.locate(sole)[1]
        hip, knee, ankle = points
        limbs = [("thigh", robot.segments[knee_joint].parent, hip, knee), ("shank", knee_joint, knee, ankle)]
        bodies = []
        for name, segment, start, end in limbs:
            length = float(np.linalg.norm(end - start))
            bodies.append((segment, _rod(name, wearer.segment(name, length), start, (end - start) / length)))
        foot = wearer.segment("foot")
        heel = ankle - [foot.length / 4, 0, robot.file.foot.depth / 2]
        bodies.append((sole.segment, _rod("foot", foot, heel, np.array([1.0, 0, 0]))))
        for segment, body in bodies:
            loads[segment] = loads.get(segment, Inertia()) + body.moved(-origins[segment])
    return loads


def _rod(name: str, segment: BodySegment, start: Array, direction: Array) -> Inertia:
    tensor = segment.inertia * (np.eye(3) - (1 - _AXIAL_SHARE[name]) * np.outer(direction, direction))
    return Inertia(segment.mass, start + segment.com_distance * direction, tensor)
