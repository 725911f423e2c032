"""The drives take the empty legs through a row of poses, and hold each while the gauges are read."""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.errors import HardwareError
from exo_core.signals import Sensors
from exo_core.trajectories.easing import cosine_ramp, cosine_ramp_rate
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.anthropometry import GRAVITY
from exo_dynamics.models.hung_model import HungModel
from exo_dynamics.models.leg_inertia import joint_inertias
from exo_dynamics.robot import Robot
from exo_hardware.calibration.guide import weight_points
from exo_hardware.calibration.hanging_legs import HangingLegs, with_weights
from exo_hardware.calibration.session import Session, Trace

# By role: the range that is used (°), and the share of it in each pose. The legs never swing towards each other.
_TOUR = {
    "hip_abduction": ((0, 14), (0.5, 1.0, 0.0, 1.0, 0.0, 0.6, 1.0, 0.0)),
    "hip_rotation": ((0, 0), (0.0,) * 8),
    "hip_flexion": ((-25, 70), (0.6, 1.0, 0.7, 1.0, 0.5, 0.25, 0.0, 0.0)),
    "knee_flexion": ((0, 85), (0.0, 0.0, 0.3, 1.0, 1.0, 0.7, 0.4, 0.0)),
    "ankle_dorsiflexion": ((-15, 15), (0.0, 1.0, 0.0, 0.5, 1.0, 0.0, 0.5, 1.0)),
    "ankle_inversion": ((-12, 12), (0.5, 0.0, 1.0, 0.5, 0.0, 1.0, 0.0, 1.0)),
}
_RIGHT_LEG_LAG = 3  # poses, so that a gauge on the wrong leg shows
_CLEARANCE = math.radians(3)  # from a hard stop
_LOAD_SHARE = 0.55  # of the torque that a controller may use
_WEIGHT_SHARE = 0.2  # of the uppermost drive's max_effort, that a weight adds with the leg level
_HEAVIEST_WEIGHT = 5.0  # kg
_MEAN_SPEED = 0.5  # rad/s
_SHORTEST_MOVE, _SETTLING_TIME, _READING_TIME = 1.0, 0.6, 0.6  # s
_ELASTIC_READING_TIME = 3.5  # s: behind a spring a leg swings on, so a reading must span several swings
_SOFT_ERROR = 0.25  # rad at which the spring gives the whole of its share of the torque
_SPRING_SHARE = 0.35  # of max_effort
_BLOCKED = 0.45  # rad behind the target
_DAMPING_RATIO = 0.7
_STABLE_DAMPING = 0.2  # Nms/rad = this × inertia / period


def suggested_weight(robot: Robot) -> float:
    """kg for each leg, that the drives lift with ease."""
    origins, weights = robot.frames(), [_HEAVIEST_WEIGHT]
    for point in weight_points(robot)[1]:
        leg = [name for name in robot.names if name.startswith(point.segment.split("_")[0])]
        lifting = next((name for name in leg if name.endswith("flexion")), leg[0])
        start = np.zeros(3) if lifting.endswith("hip_flexion") else origins[lifting].origin
        reach = float(np.linalg.norm(robot.locate(point) - start))
        weights.append(round(_WEIGHT_SHARE * robot.drives[lifting].max_effort / (GRAVITY * reach), 1))
    return min(weights)


def plan_poses(robot: Robot, effort_share: float, weight: float) -> list[Array]:
    """rad. A pose whose load, with `weight` (kg) on each leg, is too much for a drive is taken only partly."""
    lowest, highest = robot.lower + _CLEARANCE, robot.upper - _CLEARANCE
    hanging, columns = np.clip(0.0, lowest, highest), []
    for joint, name in enumerate(robot.names):
        side, role = name.split("_", 1)
        span, shares = _TOUR[role]
        low, high = np.clip(np.radians(span), lowest[joint], highest[joint])
        columns.append(np.roll(low + (high - low) * np.array(shares), _RIGHT_LEG_LAG * (side == "right")))
    legs, allowed = HangingLegs(robot, weight), _LOAD_SHARE * effort_share * robot.per_drive("max_effort")

    def bearable(pose: Array) -> Array:
        for share in np.linspace(1, 0, 11):
            part = hanging + share * (pose - hanging)
            if (np.abs(legs.link_torques(dict(zip(robot.names, part, strict=True)))) <= allowed).all():
                break
        return part

    return [*map(bearable, np.column_stack(columns)), hanging]


class PoseTour:
    """A soft spring and the model's gravity torque. It uses no gauge; the fit takes the angles that were reached."""

    def __init__(self, robot: Robot, poses: list[Array], weight: float) -> None:
        self._robot, self._poses, self._model = robot, poses, HungModel(with_weights(robot, weight))
        least, most = joint_inertias(robot)
        stable = _STABLE_DAMPING * least / robot.period
        wanted = _SPRING_SHARE * robot.per_drive("max_effort") / _SOFT_ERROR
        self._stiffness = np.minimum(wanted, (stable / 2) ** 2 / least)
        self._damping = np.minimum(2 * _DAMPING_RATIO * np.sqrt(self._stiffness * most), stable)
        self._speed = min(_MEAN_SPEED, 0.25 * robot.per_drive("max_speed").min())

    def run(self, session: Session) -> list[Trace]:
        """The mean of the sensors in each pose. It ends with the legs hanging and the drives off."""
        at_rest = session.wait(session.interval).mean()
        self._goal = at_rest.motor_position if at_rest.motor_position.size else at_rest.position
        self._move_to(self._goal)
        session.drive(self._effort)
        readings = []
        for pose in self._poses:
            self._move_to(pose)
            session.wait(self._duration + _SETTLING_TIME)
            readings.append(
                session.wait(_ELASTIC_READING_TIME if at_rest.motor_position.size else _READING_TIME).mean()
            )
        session.switch_off()
        return readings

    def _move_to(self, pose: Array) -> None:
        self._start, self._goal, self._elapsed = self._goal, pose, 0.0
        self._duration = max(float(np.abs(pose - self._start).max()) / self._speed, _SHORTEST_MOVE)

    def _effort(self, sensors: Sensors) -> Array:
        self._elapsed = min(self._elapsed + self._robot.period, self._duration)
        share = self._elapsed / self._duration
        way = self._goal - self._start
        target = self._start + way * cosine_ramp(share)
        target_speed = way * cosine_ramp_rate(share) / self._duration
        elastic = sensors.motor_position.size
        error = target - (sensors.motor_position if elastic else sensors.position)
        speed_error = target_speed - (sensors.motor_velocity if elastic else sensors.velocity)
        if np.abs(error).max() > _BLOCKED:
            joint = self._robot.names[np.abs(error).argmax()]
            raise HardwareError(f"{joint} does not follow. Check that the robot is empty, with nothing in its way")
        return impedance(self._stiffness, self._damping, error, speed_error, self._model.gravity(target))
