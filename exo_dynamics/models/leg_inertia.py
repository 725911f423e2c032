"""What each drive has to accelerate. It bounds the gains that stay stable across the cycle's delay."""

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.robot import Robot


def joint_inertias(robot: Robot) -> tuple[Array, Array]:
    """The least and the most of each driven joint, kg·m², with the base held and nobody in the robot.

    The least is the rotor's and, with no spring between them, the next link's. The most is the whole straight leg's.
    """
    origins = {name: origin for name, (origin, _) in robot.frames().items()}
    order = list(robot.segments)

    def about(joint: str, link: str) -> float:
        body, axis = robot.segments[link].inertia, robot.segments[joint].axis
        arm = np.cross(axis, origins[link] + body.com - origins[joint])
        return float(axis @ body.tensor @ axis + body.mass * arm @ arm)

    least, most = [], []
    for joint, drive in robot.drives.items():
        side = joint.split("_")[0]
        below = [link for link in order[order.index(joint) :] if link.startswith(side)]
        least.append(drive.rotor_inertia + (0.0 if drive.spring else about(joint, joint)))
        most.append(drive.rotor_inertia + sum(about(joint, link) for link in below))
    return np.array(least), np.array(most)
