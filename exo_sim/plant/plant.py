"""The simulated robot in its scene."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import tostring

import mujoco
import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_core.rotations import from_rpy, pitch_of
from exo_core.signals import Command, Sensors, Truth
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import BASE, Robot
from exo_sim.plant.drives import Drives, elasticities
from exo_sim.plant.mjcf import mount_imu, physics_steps, robot_mjcf
from exo_sim.plant.sensors import SensorModel
from exo_sim.plant.settings import PlantSettings
from exo_sim.scenes.scene import Scene

_LIGHTEST_LINK = 0.02  # kg·m² that a spring may find behind it; bounds the step at which it integrates stably
_BAD_ACCELERATION = int(mujoco.mjtWarning.mjWARN_BADQACC)


class Plant:
    """MuJoCo shares no dynamics code with the controllers' models. `truth` is for metrics; stages get `sensors`."""

    def __init__(self, robot: Robot, scene: Scene, settings: PlantSettings | None = None, seed: int = 0) -> None:
        self.settings = settings = settings or PlantSettings()
        self.robot, self.scene = scene.carried_by(robot.scaled(settings.mass_scale)), scene
        springs = {} if scene.drives_removed else elasticities(robot, settings.drive_stiffness)
        longest = min([scene.longest_step, *((_LIGHTEST_LINK / spring.stiffest) ** 0.5 for spring in springs.values())])
        self._steps = physics_steps(robot.period, longest)
        damping = {name: spring.damping for name, spring in springs.items()}
        friction_scale = 0.0 if scene.drives_removed else settings.friction_scale
        mjcf = robot_mjcf(self.robot, scene.base, robot.period / self._steps, friction_scale, damping)
        for joint in mjcf.iter("joint"):
            if scene.drives_removed and joint.get("name") in robot.names:
                joint.set("armature", "0")
        mount_imu(mjcf, from_rpy(np.radians(settings.imu_error_deg)) @ robot.imu_rotation)
        scene.build(mjcf)
        self.model = model = mujoco.MjModel.from_xml_string(tostring(mjcf, encoding="unicode"))
        self.data = data = mujoco.MjData(model)
        self.drives = Drives(robot, model, springs)
        self._sensors = SensorModel(robot, settings, seed)
        self.cycle = 0

        self._passive = np.array([model.joint(name).qposadr[0] for name in robot.passive_names], dtype=np.int64)
        self._axes = np.array([robot.segments[name].axis for name in robot.names], dtype=float)
        soles = [robot.soles.get(side) for side in SIDES]
        bodies = np.array([model.body(BASE).id, *(model.body(sole.segment).id if sole else 0 for sole in soles)])
        feet = bodies, np.array([sole.offset if sole else np.zeros(3) for sole in soles], dtype=float)
        # Each attribute access on MjData makes a new view, which costs as much as the kernels do.
        self._qpos, self._sensordata = data.qpos, data.sensordata
        self._apply_drives = self.drives.acting_on(data)
        self._joints = (
            self.drives.addresses,
            self._axes,
            self.drives.motor_effort,
            data.qpos,
            data.qvel,
            data.sensordata,
        )
        self._frames = (*feet, data.xpos, data.xquat, data.xmat, data.subtree_com)
        self._loads = (*feet, data.xpos, data.xmat, data.xipos, data.subtree_com, data.cfrc_ext, data.xfrc_applied)
        self._divergences = data.warning.number

        scene.start(self)
        self._step_physics(Command(effort=np.zeros(len(robot.names))), ["off"] * len(robot.names), steps=0)

    @property
    def time(self) -> float:
        """s."""
        return self.cycle * self.robot.period

    def joint_ranges(self) -> list[tuple[str, float, float]]:
        return [(name, segment.lower, segment.upper) for name, segment in self.robot.segments.items()]

    def place(self, angles: Mapping[str, float], base_pose: Array | None = None) -> None:
        """Put joints (rad, by name) and the base (a pose in the world) somewhere, with the springs relaxed."""
        for name, angle in angles.items():
            self.data.joint(name).qpos = angle
        if base_pose is not None and self.scene.base == "planar":
            self.data.qpos[:3] = base_pose[0], base_pose[2], pitch_of(base_pose[3:])
        elif base_pose is not None:
            self.data.qpos[:7] = base_pose[[0, 1, 2, 6, 3, 4, 5]]

    def sensors(self) -> Sensors:
        """The frame that reaches the robot's computer now."""
        return self._sensors.read()

    def step(self, command: Command, modes: Sequence[str] | None = None) -> None:
        """Advance one period. `modes` (off, effort, velocity or position, per joint) replaces the robot file's."""
        self.cycle += 1
        self._step_physics(command, modes, self._steps)

    def _step_physics(self, command: Command, modes: Sequence[str] | None, steps: int) -> None:
        model, data, scene, drive = self.model, self.data, self.scene, self._apply_drives
        self.drives.command(command, ["off"] * len(self._axes) if scene.drives_removed else modes)
        if steps == 0:
            mujoco.mj_step1(model, data)
            scene.apply_forces(self)
            drive()
            mujoco.mj_forward(model, data)
        for step in range(steps):
            if step:
                mujoco.mj_step1(model, data)
            scene.apply_forces(self)
            drive()
            mujoco.mj_step2(model, data)
        # Forces belong to the frames of the step that made them, so they are read before the frames move on.
        feet = np.zeros((2, 6))
        _ground_wrenches(feet, *self._loads)
        mujoco.mj_step1(model, data)
        self._observe(feet)

    def _observe(self, feet: Array) -> None:
        joints, poses = np.zeros((7, len(self._axes))), np.empty((4, 7))
        _joint_states(joints, *self._joints)
        _poses(poses, *self._frames)
        self.truth = truth = Truth(
            position=joints[2],
            passive_position=self._qpos[self._passive],
            link_torque=joints[4],
            motor_effort=joints[5],
            interaction_torque=joints[6],
            base_pose=poses[0],
            left_foot_pose=poses[1],
            right_foot_pose=poses[2],
            left_foot_wrench=feet[0],
            right_foot_wrench=feet[1],
            com=poses[3, :3],
        )
        self.scene.end_cycle(self, truth)
        if self._divergences.item(_BAD_ACCELERATION):
            self.scene.fall = "the simulation diverged"
        self._sensors.sample(joints, truth.passive_position, self._sensordata, poses, feet)


@in_place_kernel
def _joint_states(
    joints: Array, addresses: np.ndarray, axes: Array, efforts: Array, qpos: Array, qvel: Array, sensordata: Array
) -> None:
    """Into the rows of `joints`: motor angle and speed, link angle and speed, link-side torque, motor torque."""
    for joint in range(len(axes)):
        motor_q, motor_v, spring_q, spring_v, _ = addresses[joint]
        joints[0, joint] = joints[2, joint] = qpos[motor_q]
        joints[1, joint] = joints[3, joint] = qvel[motor_v]
        if spring_q >= 0:
            joints[2, joint] -= qpos[spring_q]
            joints[3, joint] -= qvel[spring_v]
        for axis in range(3):
            joints[4, joint] += axes[joint, axis] * sensordata[6 + 3 * joint + axis]
        joints[5, joint] = efforts[joint]


@in_place_kernel
def _point(origin: Array, rotation: Array, offset: Array, axis: int) -> float:
    row = 3 * axis
    return origin[axis] + rotation[row] * offset[0] + rotation[row + 1] * offset[1] + rotation[row + 2] * offset[2]


@in_place_kernel
def _poses(
    poses: Array, bodies: np.ndarray, soles: Array, xpos: Array, xquat: Array, xmat: Array, subtree_com: Array
) -> None:
    """Into the rows of `poses`: the base, the left sole, the right sole, and the centre of mass."""
    for row in range(3):
        body = bodies[row]
        for axis in range(3):
            poses[row, axis] = _point(xpos[body], xmat[body], soles[row - 1], axis) if row else xpos[body, axis]
            poses[row, 3 + axis] = xquat[body, 1 + axis]
        poses[row, 6] = xquat[body, 0]
        poses[3, row] = subtree_com[bodies[0], row]


@in_place_kernel
def _ground_wrenches(
    wrenches: Array,
    bodies: np.ndarray,
    soles: Array,
    xpos: Array,
    xmat: Array,
    xipos: Array,
    centres: Array,
    total: Array,
    applied: Array,
) -> None:
    """The contact wrench on each foot, about its sole's midpoint: all that acts on it, less what the scene applies.

    MuJoCo gives the first as (torque, force) about the robot's centre of mass, the second as (force, torque) about
    the foot's.
    """
    for foot in range(2):
        body = bodies[foot + 1]
        for i in range(3 if body else 0):
            wrenches[foot, i] = total[body, 3 + i] - applied[body, i]
            wrenches[foot, 3 + i] = total[body, i] - applied[body, 3 + i]
            for arm, force, sign in (((i + 1) % 3, (i + 2) % 3, 1.0), ((i + 2) % 3, (i + 1) % 3, -1.0)):
                sole = _point(xpos[body], xmat[body], soles[foot], arm)
                moment = (centres[bodies[0], arm] - sole) * total[body, 3 + force]
                wrenches[foot, 3 + i] += sign * (moment - (xipos[body, arm] - sole) * applied[body, force])
