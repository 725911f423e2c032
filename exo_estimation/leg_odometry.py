"""The pose and speed of a walking robot in 3-D, from IMU, encoders and foot force sensors."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.filters import lag_weight, low_pass
from exo_core.kernels import Record, formula, in_place_kernel, record
from exo_core.settings import Settings
from exo_core.signals import Sensors, State
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.vectors import (
    ANGULAR,
    LINEAR,
    ORIENTATION,
    TRANSLATION,
    Matrix,
    Vector,
    X,
    Y,
    Z,
    column,
    cross,
    minus,
    placed,
    plus,
    rpy_matrix,
    rpy_quaternion,
    scaled,
    store,
    times,
    transposed,
    vector,
)
from exo_dynamics.robot import Robot
from exo_estimation.base_estimator import ESTIMATE, BaseEstimator
from exo_estimation.contact import left_load_share
from exo_estimation.joint_filter import JointFilterSettings
from exo_estimation.tilt_filter import TILT, TiltFilterSettings, in_base_axes, roll_and_pitch, step_tilt

_LEVELLING_TIME = 0.5  # s
_SLIP_RATE = 0.1  # rad/s between the gyro's turning and the legs', above which a foot is pivoting
_LOWEST_COM = 0.1  # m over the floor, for the DCM's time constant

_FOOT = record(
    placement=(float, (4, 4)),  # of its last joint, in the base frame
    twist=(float, 6),  # of that joint against the base, in its own axes
    sole=(float, 3),  # m from that joint to the sole's midpoint
    axes_before=(float, (3, 3)),  # its `_Sole`, one period ago
    midpoint_before=(float, 3),
)
_BASE = record(
    tilt=TILT,
    estimate=ESTIMATE,
    feet=(_FOOT, 2),
    half_length=float,  # of a sole, m
    half_width=float,
    contact_force=float,  # N
    legs_weight=float,  # of the low-pass that pulls the IMU's velocity to the legs'
    levelling_weight=float,  # of the one that pulls the loaded soles to height 0
    yaw=float,  # rad
    imu_velocity=(float, 3),  # m/s in odom
    in_sole_axes=bool,  # whether the force sensors turn with the feet
    started=bool,
)


class _Sole(NamedTuple):
    """As seen from the base, in odom's axes."""

    axes: Matrix  # a row each for forward, left and up
    midpoint: Vector  # m


class _Contact(NamedTuple):
    """What a centre of pressure that stays still says of the base, in odom's axes."""

    point: Vector  # m from the base
    shift: Vector  # m that the base moved in the last period
    velocity: Vector  # of the base, m/s


class FloatingBaseSettings(Settings):
    """The `estimator` keys of a scenario that walks in 3-D."""

    joints: JointFilterSettings = JointFilterSettings(jerk=300.0)
    tilt: TiltFilterSettings = TiltFilterSettings(gyro_noise=3e-4, accelerometer_noise=0.005, velocity_noise=0.002)
    contact_force: float = Field(30.0, gt=0, description="The vertical force above which a foot is trusted, N")
    velocity_time: float = Field(0.03, gt=0, description="The accelerometer gives faster changes, the legs slower, s")
    level_ground: bool = Field(True, description="Pull the loaded soles to height 0, so that height cannot drift")


class FloatingBaseEstimator(BaseEstimator):
    """Leg odometry about each foot's centre of pressure, which stays still even while the foot rolls over an edge.

    `robot` includes whatever it carries. Passive joints with no encoder are taken to be at zero. The odom frame starts
    on the ground below the base, heading forward.
    """

    def __init__(self, robot: Robot, settings: FloatingBaseSettings | None = None) -> None:
        import pinocchio as pin

        from exo_dynamics.models.rigid_body import build_model

        settings = settings or FloatingBaseSettings()
        foot = robot.file.foot
        if foot.sensor == "none":
            raise InputError(f"{robot.path}: the floating-base estimator needs the feet's wrenches. Set foot.sensor.")
        measured = (*robot.names, *robot.measured_passive_names)
        self._period = robot.period
        self._centre_of_mass = pin.centerOfMass
        # With the root free, the base's mass counts in the centre of mass. It stays at the origin.
        self._model = model = build_model(robot, "free", measured)
        self._data = model.createData()
        self._q = pin.neutral(model)
        self._v = np.zeros(model.nv)
        self._in_q = np.array([model.joints[model.getJointId(name)].idx_q for name in measured])
        self._in_v = np.array([model.joints[model.getJointId(name)].idx_v for name in measured])

        base = np.zeros(1, _BASE)
        self._feet = []
        for own, side in zip(base[0]["feet"], robot.soles, strict=True):
            frame = model.frames[model.getFrameId(f"{side}_sole")]
            own["sole"] = frame.placement.translation
            # These stay views of the data, and looking them up costs more than the kinematics do.
            joint = frame.parentJoint
            self._feet.append((own["placement"], self._data.oMi[joint], own["twist"], self._data.v[joint]))
        base["half_length"] = (foot.heel + foot.toe) / 2
        base["half_width"] = foot.width / 2
        base["contact_force"] = settings.contact_force
        base["legs_weight"] = lag_weight(settings.velocity_time, robot.period)
        base["levelling_weight"] = lag_weight(_LEVELLING_TIME, robot.period) if settings.level_ground else 0.0
        base["in_sole_axes"] = foot.sensor == "soles"
        super().__init__(robot, settings.joints, settings.tilt, base)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._passive_before: Array | None = None

    def step(self, sensors: Sensors) -> State:
        """One cycle. The feet's wrenches are given in odom's axes."""
        joints = self._filter_joints(sensors)
        self._q[self._in_q] = joints[0]
        self._v[self._in_v] = joints[1]
        com = self._centre_of_mass(self._model, self._data, self._q, self._v, False)
        for own_placement, placement, own_twist, twist in self._feet:
            own_placement[:] = placement.homogeneous
            own_twist[:] = twist.vector
        _estimate(
            self._base,
            com,
            self._data.vcom[0],
            sensors.angular_velocity,
            sensors.linear_acceleration,
            sensors.left_foot_wrench,
            sensors.right_foot_wrench,
        )
        return self._state(sensors, joints[:, : len(sensors.position)], np.zeros(0))

    def _filter_joints(self, sensors: Sensors) -> Array:
        passive = sensors.passive_position
        if not passive.size:
            return self._joints.step(sensors.position, sensors.velocity)
        rates = (passive - (passive if self._passive_before is None else self._passive_before)) / self._period
        self._passive_before = passive
        return self._joints.step(np.concatenate((sensors.position, passive)), np.concatenate((sensors.velocity, rates)))


@in_place_kernel
def _estimate(
    bases: np.ndarray,
    com: Array,
    com_velocity: Array,
    angular_velocity: Array,
    linear_acceleration: Array,
    left_wrench: Array,
    right_wrench: Array,
) -> None:
    """One cycle. `com` and `com_velocity` are in the base frame."""
    base = bases[0]
    estimate = base.estimate
    left_foot, right_foot = base.feet[0], base.feet[1]
    grounded = max(left_wrench[Z], right_wrench[Z]) > base.contact_force
    share = left_load_share(left_wrench[Z], right_wrench[Z], estimate.left_load_share, base.contact_force, 0.0)
    estimate.left_load_share = share

    gyro, force = in_base_axes(base.tilt, angular_velocity, linear_acceleration)
    # A run starts standing, so the lower sole tells the first tilt better than one accelerometer sample does.
    lower = right_foot if right_foot.placement[Z, TRANSLATION] < left_foot.placement[Z, TRANSLATION] else left_foot
    rate = step_tilt(base.tilt, gyro, force if base.started else scaled(column(lower.placement, Z), GRAVITY))
    rotation, rate = _step_orientation(base, rate, grounded)

    left_sole, right_sole = _sole(left_foot, rotation), _sole(right_foot, rotation)
    _store_wrench(base, estimate.left_foot_wrench, left_wrench, left_sole)
    _store_wrench(base, estimate.right_foot_wrench, right_wrench, right_sole)
    left = _step_contact(base, left_foot, left_sole, estimate.left_foot_wrench, rate)
    right = _step_contact(base, right_foot, right_sole, estimate.right_foot_wrench, rate)
    contact = _Contact(
        _blend(right.point, left.point, share),
        _blend(right.shift, left.shift, share),
        _blend(right.velocity, left.velocity, share),
    )
    floor = contact.point[Z] if grounded else min(left_sole.midpoint[Z], right_sole.midpoint[Z])

    velocity = _step_velocity(base, rotation, rate, force, contact.velocity, grounded)
    _step_position(base, contact.shift if grounded else scaled(velocity, base.tilt.period), floor, grounded)
    base.started = True

    arm = times(rotation, com)
    store(estimate.com, plus(estimate.base_pose, arm))
    store(estimate.com_velocity, plus(velocity, plus(times(rotation, com_velocity), cross(rate, arm))))
    time_constant = math.sqrt(max(arm[Z] - floor, _LOWEST_COM) / GRAVITY)
    store(estimate.dcm, plus(estimate.com, (estimate.com_velocity[X], estimate.com_velocity[Y], 0.0), time_constant))
    pressure = contact.point if grounded else arm
    store(estimate.cop, plus(estimate.base_pose, (pressure[X], pressure[Y], floor)))


@formula
def _step_orientation(base: Record, rate_in_base: Vector, grounded: bool) -> tuple[Matrix, Vector]:
    """The base's rotation and its rate of turn (rad/s), in odom.

    The gyro's bias about the vertical is not observable, so the yaw follows the loaded feet unless they pivot.
    """
    estimate = base.estimate
    roll, pitch = roll_and_pitch(base.tilt)
    rotation = rpy_matrix(roll, pitch, base.yaw)
    rate = times(rotation, rate_in_base)
    turn = rate[Z] * base.tilt.period
    if base.started and grounded:
        share = estimate.left_load_share
        left_turn, left_rate = _yawing(base.feet[0], rotation)
        right_turn, right_rate = _yawing(base.feet[1], rotation)
        legs_rate = share * left_rate + (1 - share) * right_rate
        if abs(legs_rate - rate[Z]) < _SLIP_RATE:
            turn = share * left_turn + (1 - share) * right_turn
            rate = rate[X], rate[Y], legs_rate
    if base.started:
        base.yaw += turn
    store(estimate.base_pose, rpy_quaternion(roll, pitch, base.yaw), ORIENTATION)
    store(estimate.base_twist, rate, ANGULAR)
    store(estimate.gyro_bias, base.tilt.bias)
    estimate.base_pitch = pitch
    estimate.base_pitch_rate = math.cos(base.yaw) * rate[Y] - math.sin(base.yaw) * rate[X]
    return rpy_matrix(roll, pitch, base.yaw), rate


@formula
def _yawing(foot: Record, rotation: Matrix) -> tuple[float, float]:
    """If this foot kept its heading: by how much the base turned in the last period (rad), and how fast (rad/s)."""
    axes = _sole(foot, rotation).axes
    return math.asin(cross(axes[X], foot.axes_before[X])[Z]), -times(transposed(axes), vector(foot.twist, ANGULAR))[Z]


@formula
def _sole(foot: Record, rotation: Matrix) -> _Sole:
    forward, left, up = transposed(foot.placement)
    midpoint = placed(foot.placement, foot.sole)
    return _Sole((times(rotation, forward), times(rotation, left), times(rotation, up)), times(rotation, midpoint))


@formula
def _store_wrench(base: Record, in_odom: Array, measured: Array, sole: _Sole) -> None:
    for half in (LINEAR, ANGULAR):
        part = vector(measured, half)
        store(in_odom, times(transposed(sole.axes), part) if base.in_sole_axes else part, half)


@formula
def _step_contact(base: Record, foot: Record, sole: _Sole, wrench: Array, rate: Vector) -> _Contact:
    """Leg odometry about one foot's centre of pressure. `wrench` and the base's `rate` are in odom's axes."""
    moment = times(sole.axes, vector(wrench, ANGULAR))
    normal = max(times(sole.axes, wrench)[Z], base.contact_force)
    forward = min(max(-moment[Y] / normal, -base.half_length), base.half_length)
    sideways = min(max(moment[X] / normal, -base.half_width), base.half_width)
    on_sole = forward, sideways, 0.0
    point = plus(sole.midpoint, times(transposed(sole.axes), on_sole))
    before = plus(foot.midpoint_before, times(transposed(foot.axes_before), on_sole))
    by_joints = plus(foot.twist, cross(vector(foot.twist, ANGULAR), plus(foot.sole, on_sole)))
    speed = plus(times(transposed(sole.axes), by_joints), cross(rate, point))

    store(foot.midpoint_before, sole.midpoint)
    for axis in range(3):
        store(foot.axes_before[axis], sole.axes[axis])
    return _Contact(point, minus(before, point), scaled(speed, -1.0))


@formula
def _step_velocity(
    base: Record, rotation: Matrix, rate: Vector, force: Vector, by_legs: Vector, grounded: bool
) -> Vector:
    """The base's, m/s in odom: a complementary filter at the IMU. It also tells the tilt filter what the legs give."""
    lever = cross(rate, times(rotation, base.tilt.imu_position))
    acceleration = minus(times(rotation, force), (0.0, 0.0, GRAVITY))
    integrated = plus(base.imu_velocity, acceleration, base.tilt.period)
    measured = plus(by_legs, lever) if grounded else integrated
    store(base.imu_velocity, _blend(integrated, measured, base.legs_weight))
    store(base.tilt.measured_velocity, times(transposed(rotation), measured))
    velocity = minus(base.imu_velocity, lever)
    store(base.estimate.base_twist, velocity)
    return velocity


@formula
def _step_position(base: Record, shift: Vector, floor: float, grounded: bool) -> None:
    """Move the base by `shift`. `floor` is the ground's height as seen from the base. Both are in m."""
    pose = base.estimate.base_pose
    store(pose, plus(pose, shift) if base.started else (0.0, 0.0, -floor))
    if grounded:
        pose[Z] = low_pass(pose[Z], -floor, base.levelling_weight)


@formula
def _blend(a: Vector, b: Vector, share: float) -> Vector:
    """From `a` at a share of 0 to `b` at 1."""
    return plus(a, minus(b, a), share)
