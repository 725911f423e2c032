"""The floating base over two planted feet: Vantilt 2019, modelling step 1."""

import cmath

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.double_support import leg_vectors
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import steady_gain
from exo_estimation.tilt_filter import TiltFilter, TiltFilterSettings

# For x, z and pitch, in m or rad: the density of the white jerk, then the noise of position, speed and acceleration.
_NOISES = ((3.0, 0.002, 0.01, 0.3), (3.0, 0.002, 0.01, 0.3), (5.0, 0.001, 0.005, 3.0))


class FloatingBaseFilter:
    """A constant-acceleration Kalman filter that fuses the IMU with the contact constraints (eqs. 3 and 4).

    The legs give x, z and their speeds, and the pitch acceleration; the IMU gives the rest. The origin is on the
    floor, midway between the ankles.
    """

    def __init__(self, robot: Robot, settings: TiltFilterSettings) -> None:
        t = robot.period
        transition = np.array([[1, t, t * t / 2], [0, 1, t], [0, 0, 1]])
        kick = np.array([t**3 / 6, t * t / 2, t])  # of a jerk that is held over one period
        jerk = np.outer(kick, kick) / t
        self._gains = np.array(
            [steady_gain(transition, np.eye(3), row[0] ** 2 * jerk, np.diag(row[1:]) ** 2) for row in _NOISES]
        )
        self._memory = (np.eye(3) - self._gains) @ transition
        self._legs, self._ankle_height = leg_vectors(robot).tolist(), robot.file.foot.depth
        self._imu_rotation, self._imu = robot.imu_rotation, complex(*robot.file.imu.position[::2])
        self.tilt = TiltFilter(robot.period, settings)
        self.reset()

    def reset(self) -> None:
        self.tilt.reset()
        self._estimate: Array | None = None  # by coordinate: position, speed and acceleration, as a column
        self._imu_velocity = np.zeros(3)
        self._pitch_acceleration = 0.0

    def step(self, joints: Array, angular_velocity: Array, linear_acceleration: Array) -> Array:
        """`joints` as from `JointFilter`; the IMU's readings in its own axes. Rows and columns as `joints`."""
        gyro, accelerometer = self._imu_rotation @ angular_velocity, self._imu_rotation @ linear_acceleration
        if self._estimate is None:  # flat feet tell the first pitch better than one shaken sample does
            flat = float(joints[0] @ (1, -1, 1, 1, -1, 1)) / 2
            accelerometer = GRAVITY * np.array([-np.sin(flat), 0.0, np.cos(flat)])
        self.tilt.step(gyro, accelerometer, self._imu_velocity)
        up, rate = self.tilt.up, float(gyro[1] - self.tilt.gyro_bias[1])
        pitch = cmath.phase(complex(up[2], -up[0]))
        turn = cmath.exp(-1j * pitch)

        angles, speeds, accelerations = joints.tolist()
        place, velocity, pitch_acceleration = 1j * self._ankle_height, 0j, 0.0
        for hip, (pelvis, thigh, shank, _) in zip((0, 3), self._legs, strict=True):
            pelvis, thigh = pelvis * turn, thigh * turn * cmath.exp(1j * angles[hip])
            shank *= turn * cmath.exp(1j * (angles[hip] - angles[hip + 1]))
            thigh_rate = rate - speeds[hip]
            place -= (pelvis + thigh + shank) / 2
            velocity += 0.5j * (pelvis * rate + thigh * thigh_rate + shank * (thigh_rate + speeds[hip + 1]))
            pitch_acceleration += (accelerations[hip] - accelerations[hip + 1] + accelerations[hip + 2]) / 2

        at_imu = velocity / turn - 1j * rate * self._imu
        self._imu_velocity = np.array([at_imu.real, 0.0, at_imu.imag])
        felt = complex(accelerometer[0], accelerometer[2]) + (1j * self._pitch_acceleration + rate * rate) * self._imu
        acceleration = felt * turn - 1j * GRAVITY
        measured = np.array(
            [
                (place.real, velocity.real, acceleration.real),
                (place.imag, velocity.imag, acceleration.imag),
                (pitch, rate, pitch_acceleration),
            ]
        )[..., None]
        if self._estimate is None:
            self._estimate = measured * [[1], [1], [0]]
        self._estimate = self._memory @ self._estimate + self._gains @ measured
        self._pitch_acceleration = float(self._estimate[2, 2, 0])
        return self._estimate[..., 0].T
