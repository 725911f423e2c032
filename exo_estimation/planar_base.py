"""The base's motion in the sagittal plane, from the IMU and the legs. Points are x + iz, as in `sagittal_leg`.

A method chooses the three Kalman filters, and says how the feet stand. Height is from the ground.
"""

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import Record, formula
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.sagittal_leg import ORIGIN, Moving, Turning, carried, store_planar_pose, turned
from exo_dynamics.models.vectors import Vector, X, Z, store, vector
from exo_dynamics.robot import Robot
from exo_estimation.base_estimator import ESTIMATE
from exo_estimation.kalman import TRACK, step_track
from exo_estimation.tilt_filter import TILT

PLANAR_BASE = {
    "tilt": TILT,
    "estimate": ESTIMATE,
    "x": TRACK,
    "z": TRACK,
    "pitch": TRACK,
    "ankle_height": float,  # m over the ground, with a flat foot
    "followed": complex,  # m from the base: the point whose x and z are filtered
    "walks": bool,  # then x is the legs' velocity added up from the start; otherwise it is from the ankles
    "odometry": float,  # m: that sum
}


def planar_base(robot: Robot, fields: np.dtype, updates: tuple[Array, Array, Array]) -> np.ndarray:
    """An array of one record. Its `fields` are `PLANAR_BASE` and a method's own. `updates` are for x, z and pitch."""
    base = np.zeros(1, fields)
    for name, update in zip(("x", "z", "pitch"), updates, strict=True):
        base[name]["update"] = update
    base["ankle_height"] = robot.file.foot.depth
    return base


@formula
def step_planar_base(base: Record, pitch: Turning, ankle: Moving, force: Vector) -> None:
    """Fill in the estimate's pose, twist and acceleration, and give the tilt filter the legs' velocity.

    `ankle` is the point that stands still, as seen from the base. `force` is the accelerometer's reading in base axes
    (m/s²). The caller has already stepped the pitch's own filter.
    """
    tilt = base.tilt
    imu = carried(ORIGIN, complex(tilt.imu_position[X], tilt.imu_position[Z]), pitch)
    by_legs = turned(imu.velocity - ankle.velocity, -pitch.angle)
    store(tilt.measured_velocity, (by_legs.real, 0.0, by_legs.imag))

    point = carried(ORIGIN, base.followed, pitch)
    place = 1j * base.ankle_height - ankle.position + point.position
    velocity = point.velocity - ankle.velocity
    felt = turned(complex(force[X], force[Z]), pitch.angle) - 1j * GRAVITY
    acceleration = felt - imu.acceleration + point.acceleration
    base.odometry += velocity.real * tilt.period
    forward = base.followed.real + base.odometry if base.walks else place.real
    x, x_speed, x_acceleration = step_track(base.x, (forward, velocity.real, acceleration.real))
    z, z_speed, z_acceleration = step_track(base.z, (place.imag, velocity.imag, acceleration.imag))

    estimate = base.estimate
    angle, rate, turning = vector(base.pitch.estimate)
    store_planar_pose(estimate.base_pose, complex(x, z) - point.position, angle)
    _store_planar(estimate.base_twist, complex(x_speed, z_speed) - point.velocity, rate)
    _store_planar(estimate.base_acceleration, complex(x_acceleration, z_acceleration) - point.acceleration, turning)
    estimate.base_pitch = angle
    estimate.base_pitch_rate = rate
    store(estimate.gyro_bias, tilt.bias)


@formula
def _store_planar(twist: Array, linear: complex, angular: float) -> None:
    store(twist, (linear.real, 0.0, linear.imag, 0.0, angular, 0.0))
