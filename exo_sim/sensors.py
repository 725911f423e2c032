"""The plant's sensors: quantised, noisy, biased and late."""

from collections import deque

import numpy as np

from exo_dynamics.arrays import Array
from exo_dynamics.robot import Robot
from exo_dynamics.rotations import from_quaternion
from exo_dynamics.signals import Sensors, Truth
from exo_dynamics.springs import SpringSet
from exo_sim.plant_settings import PlantSettings

_NOISE_BLOCK = 512  # frames drawn at once
_UNQUANTISED = 1e-9


class SensorModel:
    """A rigid drive has its encoder on the motor. A series elastic one has a second on the link.

    A spring with no torque sensor reports the torque that its two encoders imply, never the plant's own.
    """

    def __init__(self, robot: Robot, settings: PlantSettings, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._foot_sensor = robot.file.foot.sensor
        self._has_link_encoder = np.array([drive.spring is not None for drive in robot.drives.values()])
        self._elastic = bool(self._has_link_encoder.any())
        self._passive = [robot.passive_names.index(name) for name in robot.measured_passive_names]
        files = [robot.segments[name].file for name in robot.names]
        counts = [file.encoder_resolution for file in files]
        springs = [drive.spring for drive in robot.drives.values()]
        link_counts = [(each and each.link_resolution) or count for each, count in zip(springs, counts, strict=True)]
        unsensed = {joint: spring for joint, spring in enumerate(springs) if spring and not spring.torque_sensor}
        self._unsensed = np.array(list(unsensed), dtype=int)
        self._springs = SpringSet(list(unsensed.values())) if unsensed else None
        passive_counts = [robot.segments[name].file.encoder_resolution for name in robot.measured_passive_names]
        joints, motors, noise = len(files), len(files) if self._elastic else 0, settings.noise
        foot = [noise.foot_force] * 3 + [noise.foot_torque] * 3 if self._foot_sensor != "none" else 0
        channels = {  # size, noise, bias, resolution
            "position": (joints, 0, 0, link_counts),
            "velocity": (joints, noise.velocity, 0, _UNQUANTISED),
            "link_torque": (joints, noise.torque, 0, [file.torque_resolution for file in files]),
            "motor_position": (motors, 0, 0, counts[:motors]),
            "motor_velocity": (motors, noise.velocity, 0, _UNQUANTISED),
            "passive_position": (len(passive_counts), 0, 0, passive_counts),
            "angular_velocity": (3, noise.gyro, noise.gyro_bias, _UNQUANTISED),
            "linear_acceleration": (3, noise.accelerometer, noise.accelerometer_bias, _UNQUANTISED),
            "left_foot_wrench": (6, foot, 0, _UNQUANTISED),
            "right_foot_wrench": (6, foot, 0, _UNQUANTISED),
        }
        self._deviation, bias, self._resolution = (
            np.concatenate([np.broadcast_to(np.asarray(row[column], float), row[0]) for row in channels.values()])
            for column in (1, 2, 3)
        )
        self._bias = bias * self._random.standard_normal(len(bias))
        ends = np.cumsum([row[0] for row in channels.values()]).tolist()
        self._slices = {name: slice(start, end) for name, start, end in zip(channels, [0, *ends], ends, strict=False)}
        self._errors: list[Array] = []
        self._frames: deque[Array] = deque(maxlen=settings.sensor_delay + 1)

    def sample(self, truth: Truth, motor: Array, link_velocity: Array, imu: Array) -> None:
        """Measure once. `motor` holds the motors' angles and speeds; `imu` the gyro and accelerometer."""
        joints: tuple[Array, ...] = (motor[0], motor[1], truth.link_torque)
        if self._elastic:
            on_link = self._has_link_encoder
            link = np.where(on_link, truth.position, motor[0]), np.where(on_link, link_velocity, motor[1])
            joints = (*link, truth.link_torque, motor[0], motor[1])
        passive = truth.passive_position[self._passive] if self._passive else truth.passive_position[:0]
        feet = (
            self._foot(truth.left_foot_wrench, truth.left_foot_pose),
            self._foot(truth.right_foot_wrench, truth.right_foot_pose),
        )
        if not self._errors:
            draws = self._random.standard_normal((_NOISE_BLOCK, len(self._bias)))
            self._errors = list(self._bias + self._deviation * draws)
        frame = np.concatenate((*joints, passive, imu, *feet)) + self._errors.pop()
        frame = np.rint(frame / self._resolution) * self._resolution
        if self._springs:
            deflection = frame[self._slices["motor_position"]] - frame[self._slices["position"]]
            frame[self._slices["link_torque"]][self._unsensed] = self._springs.torque(deflection[self._unsensed])
        self._frames.append(frame)

    def read(self) -> Sensors:
        """The frame that has just arrived."""
        frame = self._frames[0]
        return Sensors(**{name: frame[part] for name, part in self._slices.items()})  # type: ignore[arg-type]

    def _foot(self, wrench: Array, pose: Array) -> Array:
        if self._foot_sensor == "soles":
            return (wrench.reshape(2, 3) @ from_quaternion(pose[3:])).ravel()
        return wrench if self._foot_sensor == "plates" else np.zeros(6)
