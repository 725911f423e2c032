"""What every estimator of a floating base is made of.

    encoders --> joint filters --+--> legs --> base's motion --> State
    IMU ------> tilt filter -----+      |
                     ^------------------+  the IMU's velocity, by the legs

The legs' part is `planar_base` in the sagittal plane, and `leg_odometry` in 3-D.
"""

from operator import itemgetter

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import record
from exo_core.signals import Sensors, State
from exo_dynamics.robot import Robot
from exo_estimation.joint_filter import JointFilter, JointFilterSettings
from exo_estimation.tilt_filter import TiltFilterSettings, set_up_tilt

# The fields of `State` that a kernel fills in, with their sizes.
_ARRAYS = {
    "base_pose": 7,
    "base_twist": 6,
    "base_acceleration": 6,
    "gyro_bias": 3,
    "left_foot_wrench": 6,
    "right_foot_wrench": 6,
    "com": 3,
    "com_velocity": 3,
    "dcm": 3,
    "cop": 3,
}
_NUMBERS = ("base_pitch", "base_pitch_rate", "base_interaction_torque", "left_load_share")
ESTIMATE = record(**{name: (float, size) for name, size in _ARRAYS.items()}, **dict.fromkeys(_NUMBERS, float))
# Slicing a flat copy is several times faster than copying the record and reading its fields.
_ENDS = np.cumsum([0, *_ARRAYS.values()]).tolist()
_split = itemgetter(*map(slice, _ENDS, [*_ENDS[1:], None]))


class BaseEstimator:
    """Holds the joint filters, and the one record on which a subclass's kernel works.

    That record has a `tilt` (`TILT`) and an `estimate` (`ESTIMATE`). `reset` puts all of it back as it was at first.
    """

    def __init__(self, robot: Robot, joints: JointFilterSettings, tilt: TiltFilterSettings, base: np.ndarray) -> None:
        """`base` is an array of one record, with the subclass's own fields filled in."""
        set_up_tilt(base["tilt"], robot.period, tilt, robot.imu_rotation, robot.file.imu.position)
        base["estimate"]["left_load_share"] = 0.5
        self._joints = JointFilter(robot.period, joints)
        self._base = base
        self._at_start = base.copy()
        self._estimate = base["estimate"].view(float)

    def reset(self) -> None:
        """Forget all that was measured."""
        self._joints.reset()
        self._base[:] = self._at_start

    def _state(self, sensors: Sensors, joints: Array, interaction_torque: Array) -> State:
        """The kernel's estimate, with `joints` from the joint filters. The rest is passed on from the sensors."""
        pose, twist, acceleration, bias, left, right, com, com_velocity, dcm, cop, rest = _split(self._estimate.copy())
        pitch, pitch_rate, at_base, share = rest.tolist()
        return State(
            time=sensors.time,
            position=joints[0],
            velocity=joints[1],
            acceleration=joints[2],
            link_torque=sensors.link_torque,
            interaction_torque=interaction_torque,
            motor_position=sensors.motor_position,
            motor_velocity=sensors.motor_velocity,
            passive_position=sensors.passive_position,
            base_pose=pose,
            base_twist=twist,
            base_acceleration=acceleration,
            base_pitch=pitch,
            base_pitch_rate=pitch_rate,
            base_interaction_torque=at_base,
            gyro_bias=bias,
            left_load_share=share,
            left_foot_wrench=left,
            right_foot_wrench=right,
            com=com,
            com_velocity=com_velocity,
            dcm=dcm,
            cop=cop,
            requested_torque=sensors.requested_torque,
        )
