"""The plant's sensors: quantised, noisy, biased and late."""

from collections import deque
from operator import itemgetter

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import InputError, choices_hint
from exo_core.kernels import in_place_kernel
from exo_core.signals import Sensors
from exo_dynamics.actuators.springs import SpringSet
from exo_dynamics.description.robot_file import SIDES
from exo_dynamics.robot import Robot
from exo_hardware.signal_names import absent_signals, signal_names
from exo_sim.plant.settings import PlantSettings

_NOISE_BLOCK = 512  # frames drawn at once
_UNQUANTISED = 1e-9
_FOOT_SENSORS = {"none": 0, "plates": 1, "soles": 2}
_SOLES = _FOOT_SENSORS["soles"]


class SensorModel:
    """A rigid drive has its encoder on the motor. A series elastic one has a second on the link.

    A spring with no torque sensor reports the torque that its two encoders imply, never the plant's own.
    """

    def __init__(self, robot: Robot, settings: PlantSettings, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._foot_sensor = _FOOT_SENSORS[robot.file.foot.sensor]
        self._has_link_encoder = np.array([drive.spring is not None for drive in robot.drives.values()])
        self._elastic = bool(self._has_link_encoder.any())
        self._passive = np.array([robot.passive_names.index(name) for name in robot.measured_passive_names], int)
        files = [robot.segments[name].file for name in robot.names]
        counts = [file.encoder_resolution for file in files]
        springs = [drive.spring for drive in robot.drives.values()]
        link_counts = [(each and each.link_resolution) or count for each, count in zip(springs, counts, strict=True)]
        unsensed = {joint: spring for joint, spring in enumerate(springs) if spring and not spring.torque_sensor}
        self._unsensed = np.array(list(unsensed), dtype=int)
        self._springs = SpringSet(list(unsensed.values())) if unsensed else None
        passive_counts = [robot.segments[name].file.encoder_resolution for name in robot.measured_passive_names]
        joints, motors, noise = len(files), len(files) if self._elastic else 0, settings.noise
        foot = [noise.foot_force] * 3 + [noise.foot_torque] * 3 if self._foot_sensor else 0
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
        self._bias[self._slices["link_torque"]] += _by_joint(robot, "torque_offset", settings.torque_offset, 0.0)
        self._torque_gain = _by_joint(robot, "torque_gain", settings.torque_gain, 1.0)
        self._exact_gain = bool((self._torque_gain == 1).all())
        for side in SIDES if self._foot_sensor else ():
            self._bias[self._slices[f"{side}_foot_wrench"]][2] += settings.foot_force_offset
        absent = absent_signals(robot)
        self._absent = [
            self._slices[field].start + index
            for field, names in signal_names(robot).items()
            for index, name in enumerate(names)
            if name in absent
        ]
        self._fields = itemgetter(*self._slices.values())
        self._errors, self._used = np.zeros((0, len(bias))), 0
        self._frames: deque[Array] = deque(maxlen=settings.sensor_delay + 1)

    def sample(self, joints: Array, passive: Array, imu: Array, poses: Array, feet: Array) -> None:
        """Measure once. The arrays are the plant's; `imu` starts with the gyro and the accelerometer."""
        if self._used == len(self._errors):
            draws = self._random.standard_normal((_NOISE_BLOCK, len(self._bias)))
            self._errors, self._used = self._bias + self._deviation * draws, 0
        frame, self._used = self._errors[self._used], self._used + 1
        if not self._exact_gain:
            frame[self._slices["link_torque"]] += (self._torque_gain - 1) * joints[4]
        _add_true_values(
            frame, self._resolution, self._has_link_encoder, self._passive, self._foot_sensor,
            joints, passive, imu, poses, feet,
        )  # fmt: skip
        if self._springs:
            deflection = frame[self._slices["motor_position"]] - frame[self._slices["position"]]
            frame[self._slices["link_torque"]][self._unsensed] = self._springs.torque(deflection[self._unsensed])
        if self._absent:
            frame[self._absent] = 0.0
        self._frames.append(frame)

    def read(self) -> Sensors:
        """The frame that has just arrived."""
        angle, speed, torque, motor_angle, motor_speed, passive, gyro, force, left, right = self._fields(
            self._frames[0]
        )
        return Sensors(
            position=angle,
            velocity=speed,
            link_torque=torque,
            motor_position=motor_angle,
            motor_velocity=motor_speed,
            passive_position=passive,
            angular_velocity=gyro,
            linear_acceleration=force,
            left_foot_wrench=left,
            right_foot_wrench=right,
        )


def _by_joint(robot: Robot, key: str, given: float | dict[str, float], default: float) -> Array:
    by_name = given if isinstance(given, dict) else dict.fromkeys(robot.names, given)
    for name in by_name:
        if name not in robot.names:
            raise InputError(f"plant.{key}: '{name}' is no driven joint. {choices_hint(name, robot.names)}")
    return np.array([by_name.get(name, default) for name in robot.names])


@in_place_kernel
def _add_true_values(
    frame: Array,
    resolution: Array,
    on_link: np.ndarray,
    measured_passive: np.ndarray,
    foot_sensor: int,
    joints: Array,
    passive: Array,
    imu: Array,
    poses: Array,
    feet: Array,
) -> None:
    """To a `frame` of errors, which is then quantised."""
    count, elastic = len(on_link), on_link.any()
    for joint in range(count):
        frame[joint] += joints[2 * on_link[joint], joint]
        frame[count + joint] += joints[2 * on_link[joint] + 1, joint]
        frame[2 * count + joint] += joints[4, joint]
        if elastic:
            frame[3 * count + joint] += joints[0, joint]
            frame[4 * count + joint] += joints[1, joint]
    at = len(frame) - 18
    for index, joint in enumerate(measured_passive):
        frame[at - len(measured_passive) + index] += passive[joint]
    for axis in range(6):
        frame[at + axis] += imu[axis]
    for part in range(4 if foot_sensor else 0):  # each foot's force and torque
        x, y, z = feet[part // 2, 3 * (part % 2) : 3 * (part % 2) + 3]
        if foot_sensor == _SOLES:  # into the sole's axes
            i, j, k, w = poses[1 + part // 2, 3:]
            a, b, c = 2 * (y * k - z * j), 2 * (z * i - x * k), 2 * (x * j - y * i)
            x, y, z = x + w * a + b * k - c * j, y + w * b + c * i - a * k, z + w * c + a * j - b * i
        for axis, value in enumerate((x, y, z)):
            frame[at + 6 + 3 * part + axis] += value
    for index in range(len(frame)):
        frame[index] = np.rint(frame[index] / resolution[index]) * resolution[index]
