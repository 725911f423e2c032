"""The simulated robot in its scene."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import tostring

import mujoco
import numpy as np

from exo_core.arrays import Array
from exo_core.rotations import from_rpy, pitch_of
from exo_core.signals import Command, Sensors
from exo_dynamics.robot import Robot
from exo_sim.plant.drives import Drives, elasticities, stiffest
from exo_sim.plant.mjcf import physics_steps, robot_mjcf
from exo_sim.plant.sensors import SensorModel
from exo_sim.plant.settings import PlantSettings
from exo_sim.plant.true_state import TrueState
from exo_sim.scenes.scene import Scene

_LIGHTEST_LINK = 0.02  # kg·m² that a spring may find behind it; bounds the step at which it integrates stably
_BAD_ACCELERATION = int(mujoco.mjtWarning.mjWARN_BADQACC)


class Plant:
    """MuJoCo shares no dynamics code with the controllers' models. `truth` is for metrics; stages get `sensors`."""

    def __init__(self, robot: Robot, scene: Scene, settings: PlantSettings | None = None, seed: int = 0) -> None:
        self.settings = settings = settings or PlantSettings()
        self.robot, self.scene = scene.carried_by(robot.scaled(settings.mass_scale)), scene
        springs = {} if scene.drives_removed else elasticities(robot, settings.drive_stiffness)
        longest = min([scene.longest_step, *((_LIGHTEST_LINK / stiffest(each)) ** 0.5 for each in springs.values())])
        self._steps = physics_steps(robot.period, longest)
        friction_scale = 0.0 if scene.drives_removed else settings.friction_scale
        imu = from_rpy(np.radians(settings.imu_error_deg)) @ robot.imu_rotation
        mjcf = robot_mjcf(self.robot, scene.base, robot.period / self._steps, friction_scale, springs, imu)
        for joint in mjcf.iter("joint"):
            if scene.drives_removed and joint.get("name") in robot.names:
                joint.set("armature", "0")
        scene.build(mjcf)
        self.model = model = mujoco.MjModel.from_xml_string(tostring(mjcf, encoding="unicode"))
        self.data = data = mujoco.MjData(model)
        self.drives = Drives(robot, model, springs)
        self._apply_drives = self.drives.acting_on(data)
        self._state = TrueState(robot, model, data, self.drives)
        self._sensors = SensorModel(robot, settings, seed, self._state, data.sensordata)
        self._all_off = ["off"] * len(robot.names)
        self.cycle = 0
        self._divergences = data.warning.number

        scene.start(self)
        self._step_physics(Command(effort=np.zeros(len(robot.names))), self._all_off, steps=0)

    @property
    def time(self) -> float:
        """s."""
        return self.cycle * self.robot.period

    def joint_ranges(self) -> list[tuple[str, float, float]]:
        """Each joint's name with its lower and upper hard stop, rad."""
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
        self.drives.command(command, self._all_off if scene.drives_removed else modes)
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
        self._state.read_ground()
        mujoco.mj_step1(model, data)
        self.truth = self._state.read()
        scene.end_cycle(self, self.truth)
        if self._divergences.item(_BAD_ACCELERATION):
            scene.fall = "the simulation diverged"
        self._sensors.sample(self.truth.passive_position)
