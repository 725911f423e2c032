"""Reads the robot's true state out of MuJoCo's arrays."""

from functools import partial

import mujoco
import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, in_place_kernel, record
from exo_core.signals import Truth
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import BASE, Robot
from exo_sim.plant.drives import Drives

_JOINT = record(
    axis=(float, 3),
    torque_sensor=int,  # its place in MuJoCo's sensor data
    motor_angle=float,
    motor_speed=float,
    link_angle=float,
    link_speed=float,
    link_torque=float,
)
_PART = record(
    body=int,  # 0 is MuJoCo's world, and stands for a foot that the robot does not have
    offset=(float, 3),  # m from the body's origin
    pose=(float, 7),
    ground=(float, 6),  # the wrench from the ground, about the pose's position, in world axes
)
_QUATERNION = 3  # its start in a pose, which has w last; MuJoCo has it first
_MOMENT = 3  # its start in a wrench


class TrueState:
    """`joints` has a record for each driven joint, and `feet` one for the left and one for the right sole."""

    def __init__(self, robot: Robot, model: mujoco.MjModel, data: mujoco.MjData, drives: Drives) -> None:
        self.joints = joints = np.zeros(len(robot.names), _JOINT)
        joints["axis"] = [robot.segments[name].axis for name in robot.names]
        joints["torque_sensor"] = [model.sensor(name).adr[0] for name in robot.names]
        parts = np.zeros(1 + len(SIDES), _PART)
        parts["body"][0] = base = model.body(BASE).id
        self.feet = parts[1:]
        for side, sole in robot.soles.items():
            foot = self.feet[SIDES.index(side)]
            foot["body"] = model.body(sole.segment).id
            foot["offset"] = sole.offset
        self._passive = np.array([model.joint(name).qposadr[0] for name in robot.passive_names], dtype=np.int64)

        # Views are made once: each new one, also of MjData, costs as much as a kernel does.
        self._qpos = data.qpos
        self._com = data.subtree_com[base]
        self._link_angles = joints["link_angle"]
        self._link_torques = joints["link_torque"]
        self._motor_efforts = drives.table["effort"]
        self._base_pose, self._left_pose, self._right_pose = parts["pose"]
        self._left_wrench, self._right_wrench = self.feet["ground"]
        self._read_joints = partial(_read_joints, joints, drives.table, data.qpos, data.qvel, data.sensordata)
        self._read_poses = partial(_read_poses, parts, data.xpos, data.xquat, data.xmat)
        frames = data.xpos, data.xmat, data.xipos, self._com
        self._read_ground = partial(_read_ground, self.feet, *frames, data.cfrc_ext, data.xfrc_applied)

    def read_ground(self) -> None:
        """Call it right after a physics step: its forces belong to its frames, which then move on."""
        self._read_ground()

    def read(self) -> Truth:
        """The state now, with the ground's wrenches of the last `read_ground`. The scene adds the wearer's part."""
        self._read_joints()
        self._read_poses()
        return Truth(
            position=self._link_angles.copy(),
            passive_position=self._qpos[self._passive],
            link_torque=self._link_torques.copy(),
            motor_effort=self._motor_efforts.copy(),
            interaction_torque=np.zeros(len(self.joints)),
            base_pose=self._base_pose.copy(),
            left_foot_pose=self._left_pose.copy(),
            right_foot_pose=self._right_pose.copy(),
            left_foot_wrench=self._left_wrench.copy(),
            right_foot_wrench=self._right_wrench.copy(),
            com=self._com.copy(),
        )


@in_place_kernel
def _read_joints(joints: np.ndarray, drives: np.ndarray, qpos: Array, qvel: Array, sensordata: Array) -> None:
    for index in range(len(joints)):
        joint = joints[index]
        drive = drives[index]
        joint.motor_angle = joint.link_angle = qpos[drive.motor.qpos]
        joint.motor_speed = joint.link_speed = qvel[drive.motor.dof]
        if drive.elastic:
            joint.link_angle -= qpos[drive.spring.qpos]
            joint.link_speed -= qvel[drive.spring.dof]
        joint.link_torque = 0.0
        for axis in range(3):
            joint.link_torque += joint.axis[axis] * sensordata[joint.torque_sensor + axis]


@in_place_kernel
def _position(part: Record, xpos: Array, xmat: Array, axis: int) -> float:
    """One coordinate of a part in the world, m."""
    position = xpos[part.body, axis]
    for column in range(3):
        position += xmat[part.body, 3 * axis + column] * part.offset[column]
    return float(position)


@in_place_kernel
def _read_poses(parts: np.ndarray, xpos: Array, xquat: Array, xmat: Array) -> None:
    for part in parts:
        for axis in range(3):
            part.pose[axis] = _position(part, xpos, xmat, axis)
        for index in range(4):
            part.pose[_QUATERNION + index] = xquat[part.body, (index + 1) % 4]


@in_place_kernel
def _read_ground(
    feet: np.ndarray, xpos: Array, xmat: Array, xipos: Array, com: Array, external: Array, applied: Array
) -> None:
    """The contact wrench on each foot: all that acts on it, less what the scene applies.

    MuJoCo gives the first as (torque, force) about the robot's centre of mass, the second as (force, torque) about
    the foot's.
    """
    for foot in feet:
        if not foot.body:
            continue
        whole_torque = external[foot.body, :_MOMENT]
        whole_force = external[foot.body, _MOMENT:]
        scene_force = applied[foot.body, :_MOMENT]
        scene_torque = applied[foot.body, _MOMENT:]
        for axis in range(3):
            foot.ground[axis] = whole_force[axis] - scene_force[axis]
            moment = whole_torque[axis] - scene_torque[axis]
            second = (axis + 1) % 3
            third = (axis + 2) % 3
            for arm, force, sign in ((second, third, 1.0), (third, second, -1.0)):  # the cross products
                sole = _position(foot, xpos, xmat, arm)
                whole = (com[arm] - sole) * whole_force[force]
                moment += sign * (whole - (xipos[foot.body, arm] - sole) * scene_force[force])
            foot.ground[_MOMENT + axis] = moment
