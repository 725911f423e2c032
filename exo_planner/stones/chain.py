"""The robot as one chain that stands on its left sole and swings its right leg, in CasADi.

A step of the left leg is the mirror image. Joints are signed by role, so mirroring only swaps the legs' angles.
A *pose* is the standing leg's driven joints, the swinging leg's, then the standing ankle's inversion, in rad.
Positions are from the standing sole's midpoint, in its axes.
"""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_dynamics.description.robot_file import SIDES, JointFile, Passive
from exo_dynamics.inertia import Inertia
from exo_dynamics.models.kinematics import Frame
from exo_dynamics.robot import BASE, Robot, Segment
from exo_fsm.stones.step_signals import OUTWARD

ROLES = ("hip_abduction", "hip_flexion", "knee_flexion", "ankle_dorsiflexion")
ABDUCTION, FLEXION, KNEE, ANKLE = range(4)
SWING, INVERSION, POSE_SIZE = 4, 8, 9  # places in a pose
POSE_JOINTS = (*(f"{side}_{role}" for side in SIDES for role in ROLES), "left_ankle_inversion")

Expression = Any  # a CasADi SX


def pose_order(swinging: str) -> np.ndarray:
    """Takes the robot's joints (and the inversion) to a pose's order, and back again."""
    return np.arange(POSE_SIZE) if swinging == "right" else np.array([4, 5, 6, 7, 0, 1, 2, 3, 8])


def joint_name(index: int, swinging: str) -> str:
    """Of a place in a pose."""
    if index == INVERSION:
        return "left_ankle_inversion" if swinging == "right" else "right_ankle_inversion"
    return POSE_JOINTS[pose_order(swinging)[index]]


class StanceChain:
    """`robot` carries the pilot. A locked ankle counts as free: its foot then rolls onto an edge by that angle."""

    def __init__(self, robot: Robot) -> None:
        if robot.names != POSE_JOINTS[:INVERSION]:
            raise InputError(
                f"{robot.path}: stepping needs a drive at {', '.join(ROLES)} of each leg, in that order and no other. "
                f"This robot drives {', '.join(robot.names)}. Choose a robot such as symbitron."
            )
        self.robot = robot = _with_ankle_hinges(robot)
        self.foot, self.segments = robot.file.foot, robot.segments
        # One step serves both legs, so each joint gets the narrower of its own range and its twin's.
        twins = [[self.segments[joint_name(index, side)] for side in SIDES] for index in range(POSE_SIZE)]
        self.lower = np.array([max(segment.lower for segment in pair) for pair in twins])
        self.upper = np.array([min(segment.upper for segment in pair) for pair in twins])
        self.stance_width = robot.stance_width
        self.half_foot = (self.foot.toe + self.foot.heel) / 2
        self.ankle_x = self.foot.heel - self.half_foot  # m from the sole's midpoint

    def frames(self, pose: Expression, passive: dict[str, Expression] | None = None) -> dict[str, Frame]:
        """By segment, and `sole` for the swinging one. Without its angle in `passive`, that sole is level sideways."""
        angles = {name: pose[index] for index, name in enumerate(POSE_JOINTS)} | (passive or {})
        standing = Frame(ca.SX(-self.robot.soles["left"].offset), ca.SX.eye(3))
        frames = self.robot.frames(angles, standing, root="left_ankle_inversion")
        name = "right_ankle_inversion"
        if name not in angles:
            above = frames[self.segments[name].parent]
            frames[name] = above.child(self.segments[name], -ca.atan2(above.rotation[2, 1], above.rotation[2, 2]))
        return frames | {"sole": Frame(frames[name].point(self.robot.soles["right"].offset), frames[name].rotation)}

    def outline(self, pose: Expression) -> dict[str, Expression]:
        """What the constraints are about: points (m), and the trunk's lean and roll (their sines)."""
        frames = self.frames(pose)
        sole, trunk = frames["sole"], frames[BASE].rotation
        return {
            "toe": sole.point([self.half_foot, 0, 0]),
            "heel": sole.point([-self.half_foot, 0, 0]),
            "com": self.robot.centre_of_mass(frames),
            "knee": frames["left_knee_flexion"].origin,
            "tilt": ca.vertcat(-trunk[2, 0], trunk[2, 1]),
        }


class Compiled:
    """A CasADi function on NumPy arrays, at a few microseconds a call. The next call overwrites its results."""

    def __init__(self, inputs: list[Expression], outputs: list[Expression]) -> None:
        self._function = ca.Function("f", inputs, [ca.densify(each) for each in outputs], {"cse": True})
        self._buffer, self._evaluate = self._function.buffer()
        self._inputs = [np.zeros(each.shape[::-1]) for each in inputs]  # CasADi stores by column
        self._outputs = [np.zeros(each.numel()) for each in outputs]
        for index, array in enumerate(self._inputs):
            self._buffer.set_arg(index, memoryview(array))  # type: ignore[arg-type, call-arg]
        for index, array in enumerate(self._outputs):
            self._buffer.set_res(index, memoryview(array))  # type: ignore[arg-type, call-arg]

    def __call__(self, *values: Any) -> list[Array]:
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        self._evaluate()
        return self._outputs


def _with_ankle_hinges(robot: Robot) -> Robot:
    segments, soles = dict(robot.segments), {}
    for side, outward in OUTWARD.items():
        name, ankle = f"{side}_ankle_inversion", f"{side}_ankle_dorsiflexion"
        axis, free = np.array([-outward, 0, 0]), JointFile(passive=Passive())
        segments.setdefault(name, Segment(name, ankle, np.zeros(3), axis, -0.35, 0.35, Inertia(), (), free))
        soles[side] = replace(robot.soles[side], segment=name)
    return replace(robot, segments=segments, soles=soles)
