"""The pose and speed of a walking robot in 3-D, from IMU, encoders and foot force sensors."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.kernels import kernel
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.tilt_filter import STATE, TiltFilter, TiltFilterSettings, step_tilt

_LEVELLING_TIME = 0.5  # s
_SLIP_RATE = 0.1  # rad/s between the gyro's turning and the legs', above which a foot is pivoting


class FloatingBaseSettings(Settings):
    joints: JointFilterSettings = JointFilterSettings(jerk=300.0)
    tilt: TiltFilterSettings = TiltFilterSettings(gyro_noise=3e-4, accelerometer_noise=0.005, velocity_noise=0.002)
    contact_force: float = Field(30.0, gt=0, description="The vertical force above which a foot is trusted, N")
    velocity_time: float = Field(0.03, gt=0, description="The accelerometer gives faster changes, the legs slower, s")
    level_ground: bool = Field(True, description="Pull the loaded soles to height 0, so that height cannot drift")


class FloatingBaseEstimator:
    """Leg odometry about each foot's centre of pressure, which stays still even while the foot rolls over an edge.

    `robot` includes whatever it carries. Passive joints with no encoder are taken to be at zero. The odom frame starts
    on the ground below the base, heading forward.
    """

    def __init__(self, robot: Robot, settings: FloatingBaseSettings | None = None) -> None:
        import pinocchio as pin

        from exo_dynamics.models.rigid_body import build_model

        settings, foot = settings or FloatingBaseSettings(), robot.file.foot
        if foot.sensor == "none":
            raise InputError(f"{robot.path}: the floating-base estimator needs the feet's wrenches. Set foot.sensor.")
        measured = (*robot.names, *robot.measured_passive_names)
        self._robot, self._centre_of_mass = robot, pin.centerOfMass
        # With the root free, the base's mass counts in the centre of mass. It stays at the origin.
        self._model = model = build_model(robot, "free", measured)
        self._data = model.createData()
        self._q, self._v = pin.neutral(model), np.zeros(model.nv)
        self._order = np.array([model.joints[model.getJointId(name)].idx_v for name in measured])
        self._positions = self._order + 1
        frames = [model.frames[model.getFrameId(robot.segments[sole.segment].link)] for sole in robot.soles.values()]
        # These stay views of the data, and looking them up costs more than the kinematics do.
        self._feet = [(self._data.oMi[frame.parentJoint], self._data.v[frame.parentJoint]) for frame in frames]
        self._soles = np.array(
            [frame.placement.act(sole.offset) for frame, sole in zip(frames, robot.soles.values(), strict=True)]
        )
        self._imu = np.vstack((robot.imu_rotation, robot.file.imu.position))
        constants = (
            robot.period,
            settings.contact_force,
            min(robot.period / settings.velocity_time, 1.0),
            robot.period / _LEVELLING_TIME if settings.level_ground else 0.0,
            (foot.heel + foot.toe) / 2,
            foot.width / 2,
            float(foot.sensor == "soles"),
        )
        self._constants = np.array(constants)
        self._joints = JointFilter(robot.period, settings.joints)
        self._tilt = TiltFilter(robot.period, settings.tilt)
        self._placements, self._twists = np.zeros((2, 4, 4)), np.zeros((2, 6))
        self.reset()

    def reset(self) -> None:
        self._joints.reset()
        self._tilt.reset()
        self._memory = np.zeros((4, 3))  # see `_fuse`
        self._soles_before = np.zeros((2, 4, 3))
        self._passive_before: Array | None = None

    def step(self, sensors: Sensors) -> State:
        joints = self._filter_joints(sensors)
        data, driven = self._data, len(sensors.position)
        self._q[self._positions], self._v[self._order] = joints[0], joints[1]
        com = self._centre_of_mass(self._model, data, self._q, self._v, False)
        for side, (placement, twist) in enumerate(self._feet):
            self._placements[side], self._twists[side] = placement.homogeneous, twist.vector
        out, left, right = np.zeros(43), sensors.left_foot_wrench, sensors.right_foot_wrench
        _estimate(
            out, self._constants, self._memory, self._soles_before, self._tilt.memory, self._imu, self._placements,
            self._twists, self._soles, com, data.vcom[0], sensors.angular_velocity, sensors.linear_acceleration,
            left, right,
        )  # fmt: skip
        pitch, pitch_rate, share = out[37:40].tolist()
        return State(
            time=sensors.time,
            position=joints[0, :driven],
            velocity=joints[1, :driven],
            acceleration=joints[2, :driven],
            link_torque=sensors.link_torque,
            motor_position=sensors.motor_position,
            motor_velocity=sensors.motor_velocity,
            passive_position=sensors.passive_position,
            base_pose=out[:7],
            base_twist=out[7:13],
            left_foot_wrench=out[13:19],
            right_foot_wrench=out[19:25],
            com=out[25:28],
            com_velocity=out[28:31],
            dcm=out[31:34],
            cop=out[34:37],
            base_pitch=pitch,
            base_pitch_rate=pitch_rate,
            left_load_share=share,
            gyro_bias=out[40:],
            requested_torque=sensors.requested_torque,
        )

    def _filter_joints(self, sensors: Sensors) -> Array:
        passive = sensors.passive_position
        if not passive.size:
            return self._joints.step(sensors.position, sensors.velocity)
        rates = (passive - (passive if self._passive_before is None else self._passive_before)) / self._robot.period
        self._passive_before = passive
        return self._joints.step(np.concatenate((sensors.position, passive)), np.concatenate((sensors.velocity, rates)))


@kernel
def _estimate(
    out: Array,
    constants: Array,
    memory: Array,
    soles_before: Array,
    tilt: Array,
    imu: Array,
    placements: Array,
    twists: Array,
    sole_offsets: Array,
    com: Array,
    com_velocity: Array,
    angular_velocity: Array,
    linear_acceleration: Array,
    left_wrench: Array,
    right_wrench: Array,
) -> None:
    """One cycle; `out` is laid out as `step` reads it. `imu` has the IMU's rotation, and then its place."""
    gyro, accelerometer = _turned(imu, angular_velocity), _turned(imu, linear_acceleration)
    # A run starts standing, so the lower sole tells the first tilt better than one accelerometer sample does.
    lower = placements[int(placements[1, 2, 3] < placements[0, 2, 3])]
    step_tilt(tilt, gyro, accelerometer if memory[3, 1] else GRAVITY * lower[:3, 2], memory[2])
    in_base, wrenches = np.empty((6, 3)), np.empty((2, 6))
    for i in range(3):
        out[40 + i] = bias = tilt[STATE, 3 + i]
        in_base[:, i] = tilt[STATE, i], gyro[i] - bias, accelerometer[i], imu[3, i], com[i], com_velocity[i]
    for i in range(6):
        wrenches[0, i], wrenches[1, i] = left_wrench[i], right_wrench[i]
    _fuse(out, constants, memory, soles_before, in_base, placements, twists, sole_offsets, wrenches)


@kernel
def _fuse(
    out: Array,
    constants: Array,
    memory: Array,
    soles_before: Array,
    in_base: Array,
    placements: Array,
    twists: Array,
    sole_offsets: Array,
    wrenches: Array,
) -> None:
    """Rows of `memory`: the base's position and the IMU's velocity in odom; its velocity by the legs, in base axes;
    (yaw, whether started, the left foot's share). Rows of `in_base`: up, rate of turn, specific force, the IMU's place,
    the CoM and its velocity. A sole is its three axes and its midpoint, seen from the base.
    """
    period, contact_force, blend, levelling, half_length, half_width, in_sole_axes = constants
    up, yaw, started = in_base[0], memory[3, 0], memory[3, 1] > 0
    roll, pitch = math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(up[1], up[2]))
    rotation = _rotation(roll, pitch, yaw)
    rate = _turned(rotation, in_base[1])
    loads = (max(wrenches[0, 2] - contact_force, 0.0), max(wrenches[1, 2] - contact_force, 0.0))
    load = loads[0] + loads[1]
    soles = _soles(rotation, placements, sole_offsets)

    turn = rate[2] * period
    if started and load > 0:
        legs_turn = legs_rate = 0.0
        for foot in range(2):
            now, before = soles[foot, 0], soles_before[foot, 0]
            legs_turn += loads[foot] / load * math.asin(now[0] * before[1] - now[1] * before[0])
            legs_rate -= loads[foot] / load * _turned(soles[foot].T, twists[foot, 3:])[2]
        if abs(legs_rate - rate[2]) < _SLIP_RATE:  # the gyro's bias about the vertical is not observable
            turn, rate[2] = legs_turn, legs_rate
    yaw += turn if started else 0.0
    rotation = _rotation(roll, pitch, yaw)
    soles = _soles(rotation, placements, sole_offsets)

    shift, legs_velocity, contact = np.zeros(3), np.zeros(3), np.zeros(3)
    for foot in range(2):
        axes = soles[foot].T
        for part in (0, 3):
            measured = wrenches[foot, part : part + 3]
            turned = _turned(axes, measured)
            for i in range(3):
                out[13 + 6 * foot + part + i] = turned[i] if in_sole_axes else measured[i]
        if loads[foot] > 0:
            wrench, weight = out[13 + 6 * foot :], loads[foot] / load
            moment, normal = _turned(soles[foot], wrench[3:]), max(_turned(soles[foot], wrench)[2], contact_force)
            forward = min(max(-moment[1] / normal, -half_length), half_length)
            sideways = min(max(moment[0] / normal, -half_width), half_width)
            in_foot, point = sole_offsets[foot].copy(), np.empty(3)
            in_foot[0] += forward
            in_foot[1] += sideways
            for i in range(3):
                point[i] = soles[foot, 3, i] + forward * soles[foot, 0, i] + sideways * soles[foot, 1, i]
                was = soles_before[foot, 3, i] + forward * soles_before[foot, 0, i]
                shift[i] += weight * (was + sideways * soles_before[foot, 1, i] - point[i])
                contact[i] += weight * point[i]
            speed = _carried(_turned(axes, _carried(twists[foot], twists[foot, 3:], in_foot)), rate, point)
            for i in range(3):
                legs_velocity[i] -= weight * speed[i]

    position, imu_velocity = memory[0], memory[1]
    arm, force = _turned(rotation, in_base[3]), _turned(rotation, in_base[2])
    force[2] -= GRAVITY
    by_legs = _carried(legs_velocity, rate, arm)
    for i in range(3):
        imu_velocity[i] += force[i] * period
        imu_velocity[i] += blend * (by_legs[i] - imu_velocity[i]) if load > 0 else 0.0
    velocity = _carried(imu_velocity, arm, rate)
    floor = contact[2] if load > 0 else min(soles[0, 3, 2], soles[1, 3, 2])
    if started:
        for i in range(3):
            position[i] += shift[i] if load > 0 else velocity[i] * period
        position[2] -= levelling * (position[2] + floor) if load > 0 else 0.0
    else:
        position[2] = -floor
    aid = _turned(rotation.T, by_legs if load > 0 else imu_velocity)
    if load > 0 or not started:
        memory[3, 2] = loads[0] / load if load > 0 else 0.5
    memory[3, 0], memory[3, 1] = yaw, 1.0

    com = _turned(rotation, in_base[4])
    com_velocity = _carried(_turned(rotation, in_base[5]), rate, com)
    time_constant = math.sqrt(max(com[2] - floor, 0.1) / GRAVITY)
    for i in range(3):
        memory[2, i] = aid[i]
        for foot in range(2):
            for row in range(4):
                soles_before[foot, row, i] = soles[foot, row, i]
        out[i], out[7 + i], out[10 + i] = position[i], velocity[i], rate[i]
        out[25 + i], out[28 + i] = position[i] + com[i], velocity[i] + com_velocity[i]
        out[31 + i] = out[25 + i] + (out[28 + i] * time_constant if i < 2 else 0.0)
        out[34 + i] = position[i] + (contact[i] if load > 0 else com[i])
    out[36] = position[2] + floor
    cr, sr, cp, sp = math.cos(roll / 2), math.sin(roll / 2), math.cos(pitch / 2), math.sin(pitch / 2)
    cy, sy = math.cos(yaw / 2), math.sin(yaw / 2)
    out[3], out[4] = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    out[5], out[6] = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
    out[37], out[38], out[39] = pitch, math.cos(yaw) * rate[1] - math.sin(yaw) * rate[0], memory[3, 2]


@kernel
def _rotation(roll: float, pitch: float, yaw: float) -> Array:
    cr, sr, cp, sp = math.cos(roll), math.sin(roll), math.cos(pitch), math.sin(pitch)
    cy, sy = math.cos(yaw), math.sin(yaw)
    rotation = np.empty((3, 3))
    rotation[0, 0], rotation[0, 1], rotation[0, 2] = cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr
    rotation[1, 0], rotation[1, 1], rotation[1, 2] = sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr
    rotation[2, 0], rotation[2, 1], rotation[2, 2] = -sp, cp * sr, cp * cr
    return rotation


@kernel
def _soles(rotation: Array, placements: Array, offsets: Array) -> Array:
    soles = np.zeros((2, 4, 3))
    for foot in range(2):
        for i in range(3):
            for row in range(4):
                for k in range(3):
                    soles[foot, row, i] += rotation[i, k] * placements[foot, k, row]
            for row in range(3):
                soles[foot, 3, i] += soles[foot, row, i] * offsets[foot, row]
    return soles


@kernel
def _turned(matrix: Array, vector: Array) -> Array:
    """The product of the first three rows and columns."""
    result = np.empty(3)
    for i in range(3):
        result[i] = matrix[i, 0] * vector[0] + matrix[i, 1] * vector[1] + matrix[i, 2] * vector[2]
    return result


@kernel
def _carried(velocity: Array, rate: Array, arm: Array) -> Array:
    """velocity + rate × arm."""
    result = np.empty(3)
    for i in range(3):
        result[i] = velocity[i] + rate[(i + 1) % 3] * arm[(i + 2) % 3] - rate[(i + 2) % 3] * arm[(i + 1) % 3]
    return result
