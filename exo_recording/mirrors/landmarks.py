"""Where the displays draw a wearer's hips, knees and ankles, on a robot that may have only some of those joints."""

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.robot import BASE, Point, Robot

PARTS = ("hip", "knee", "ankle")
_LIMB = np.array([0, 0, -0.42])  # m from hip to knee, and from knee to ankle, where the robot does not show it


def landmarks(robot: Robot, side: str) -> list[Point]:
    """Hip, knee and ankle, each on the segment above it. A missing one is a limb's length from its neighbour."""
    origins = {name: origin for name, (origin, _) in robot.frames().items()}
    levels = {name: PARTS.index(name.split("_")[1]) for name in robot.segments if name.startswith(side)}
    flexion_last = sorted(levels, key=lambda name: name.endswith("flexion"))
    known = {levels[name]: origins[name] for name in flexion_last}
    if side in robot.ankles:
        known[PARTS.index("ankle")] = robot.locate(robot.ankles[side])
    points = []
    for level in range(len(PARTS)):
        _, nearest = min((abs(other - level), other) for other in known)
        above = [BASE, *(name for name in levels if levels[name] < level)][-1]
        if level == 0 and (hip := robot.segments.get(f"{side}_hip_flexion")):
            above = hip.parent
        points.append(Point(above, known[nearest] + (level - nearest) * _LIMB - origins[above]))
    return points


def hip_centre(robot: Robot) -> Array:
    """Midway between the hips of the robot's sides, m in the base frame."""
    return np.mean([robot.locate(landmarks(robot, side)[0]) for side in robot.sides], axis=0)
