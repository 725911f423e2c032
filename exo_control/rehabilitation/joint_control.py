"""From the task stacks' solution to the drives' targets (Brunet 2023, eqs. 3 and 8)."""

import numpy as np

from exo_control.drive_table import DRIVE, drive_table, effort_limit, effort_range
from exo_control.rehabilitation.task_stacks import PLANNED, TaskStacks
from exo_control.rehabilitation.tasks import ANGLES
from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_core.signals import Command, State
from exo_dynamics.actuators.friction import smooth_friction
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.models.whole_body import BASE, LEG
from exo_dynamics.robot import Robot
from exo_planner.rehabilitation.joint_gains import JointGains

_STOP_MARGIN = 0.025  # rad that joint targets keep from the hard stops
_RATE_SHARE = 0.5  # of the drives' fastest change of torque
_STRAYED = 0.35  # rad

_GAINS = record(stiffness=float, damping=float)  # Nm/rad and Nms/rad
_JOINT = record(
    drive=DRIVE,
    support=_GAINS,
    guide=_GAINS,
    feedforward=float,  # Nm: the model's motor torque, without friction
    target=float,  # rad
    target_speed=float,  # rad/s
    effort=float,  # Nm, as last commanded
)


class JointControl:
    """Joint impedance about the model robot, and on the swing leg about its guide, within what the drives can do."""

    def __init__(self, robot: Robot, support: JointGains, guide: JointGains) -> None:
        self._names = robot.names
        self._joints = np.zeros(len(robot.names), _JOINT)
        self._joints["drive"] = drive_table(robot, _RATE_SHARE, _STOP_MARGIN)
        for name, gains in (("support", support), ("guide", guide)):
            self._joints[name]["stiffness"], self._joints[name]["damping"] = gains.arrays(robot.names)
        self._effort, self._target, self._speed = (self._joints[name] for name in ("effort", "target", "target_speed"))

    def start(self, effort: Array) -> None:
        """Take over from these torques, Nm."""
        self._effort[:] = effort

    def halted(self, fault: str) -> Command:
        """The last torques again, with the reason for going no further."""
        return Command(effort=self._effort.copy(), fault=fault)

    def step(self, state: State, stacks: TaskStacks, tangent: Array, left_to_patient: float) -> Command:
        """After `stacks.advance`. The patient is left this share of the inertial torque along the swing's `tangent`."""
        _set_targets(self._joints, stacks.record, stacks.mass, stacks.configuration, tangent, left_to_patient)
        strayed = _follow_targets(self._joints, stacks.record, state.position, state.velocity)
        if strayed >= 0:
            return self.halted(f"balance is lost: {self._names[strayed]} is over {_STRAYED} rad from its target")
        return Command(effort=self._effort.copy(), position=self._target.copy(), velocity=self._speed.copy())


@in_place_kernel
def _set_targets(
    joints: np.ndarray, stacks: np.ndarray, mass: Array, configuration: Array, tangent: Array, left_to_patient: float
) -> None:
    stack = stacks[0]
    acceleration = stack.accelerations[PLANNED, BASE:]
    for index, joint in enumerate(joints):
        joint.feedforward = stack.forces[BASE + index] + joint.drive.rotor_inertia * acceleration[index]
        joint.target = configuration[ANGLES][index]
        joint.target_speed = stack.next_velocity[BASE + index]
    if stack.goal.swing < 0:
        return
    first = LEG * stack.goal.swing
    leg = joints[first : first + LEG]
    along = length = 0.0
    for index, joint in enumerate(leg):
        joint.target = stack.goal.swing_position[index]
        joint.target_speed = stack.goal.swing_velocity[index]
        length += tangent[index] ** 2
        along += tangent[index] * joint.drive.rotor_inertia * acceleration[first + index]
        for other in range(first, first + LEG):
            along += tangent[index] * mass[BASE + first + index, BASE + other] * acceleration[other]
    for index, joint in enumerate(leg):
        joint.feedforward -= left_to_patient * along / length * tangent[index]


@in_place_kernel
def _follow_targets(joints: np.ndarray, stacks: np.ndarray, position: Array, speed: Array) -> int:
    """Sets each joint's effort and returns -1; or only returns a joint that has strayed too far from its target."""
    for index, joint in enumerate(joints):
        if not abs(joint.target - position[index]) < _STRAYED:
            return index
    for index, joint in enumerate(joints):
        gains = joint.guide if index // LEG == stacks[0].goal.swing else joint.support
        _follow(joint, gains, position[index], speed[index])
    return -1


@in_place_kernel
def _follow(joint: Record, gains: Record, position: float, speed: float) -> None:
    drive = joint.drive
    if not drive.lower <= joint.target <= drive.upper:
        joint.target = min(max(joint.target, drive.lower), drive.upper)
        joint.target_speed = 0.0
    model = joint.feedforward + smooth_friction(joint.target_speed, drive.coulomb_friction, drive.viscous_friction)
    wanted = impedance(gains.stiffness, gains.damping, joint.target - position, joint.target_speed - speed, model)
    least, most = effort_range(joint.effort, drive.effort_step, effort_limit(drive.max_effort, drive.max_power, speed))
    joint.effort = min(max(wanted, least), most)
