"""What the drives are sent while no controller commands them: damping, or a held position."""

import numpy as np

from exo_core.arrays import Array
from exo_dynamics.actuators.impedance import impedance
from exo_dynamics.models.leg_inertia import joint_inertias
from exo_dynamics.robot import Robot
from exo_hardware.safety.limiter import EFFORT, LINK_TORQUE, MOTOR_ANGLE, MOTOR_SPEED, POSITION, VELOCITY

_STABLE_DAMPING = 0.5  # Nms/rad = this × inertia / period; twice that oscillates
_DELAY = 2  # periods from a measurement to its effect
_RETURN_RATE = 10.0  # 1/s at which a drive in velocity mode comes back to the held position
_SAG, _SAG_TIME = 0.02, 0.5  # rad of error beyond which the holding torque grows, and its time constant in s


class Damping:
    """Each joint feels like a damper, whatever its drive's mode."""

    def __init__(self, robot: Robot) -> None:
        period, (least, most) = robot.period, joint_inertias(robot)
        self._period, self._by_effort = period, np.array([drive.mode == "effort" for drive in robot.drives.values()])
        self._damping = np.minimum(robot.file.safe_state.damping, _STABLE_DAMPING * least / period)
        # A drive that follows a speed or a position must be told to yield to the link's torque: an admittance.
        self._mass = np.zeros(len(least))
        for joint, drive in enumerate(robot.drives.values()):
            if drive.mode == "effort":
                continue
            damping = robot.file.safe_state.damping
            if drive.spring:
                deflection, torque = drive.spring.curve()
                stiffness = np.interp(0.5 * drive.max_effort, torque, np.gradient(torque, deflection))
                damping = max(damping, stiffness * (_DELAY * period + least[joint] / drive.velocity_gain))
            else:
                loop = max(4 * _DELAY * period * drive.velocity_gain, (4 * _DELAY * period) ** 2 * drive.position_gain)
                self._mass[joint] = max(loop, most[joint])
            self._damping[joint] = damping

    def enter(self, sent: Array, effort: Array, joints: Array) -> None:
        """Damping remembers nothing."""

    def possible(self, encoder_trusted: np.ndarray, torque_trusted: np.ndarray) -> bool:
        """Whether it can work with the sensors that are still trusted."""
        return bool((self._by_effort | (encoder_trusted & torque_trusted)).all())

    def targets(self, sent: Array, joints: Array, encoder_trusted: np.ndarray) -> Array:
        """The next effort, position and velocity, in the limiter's rows, given those last `sent`."""
        effort = -self._damping * joints[MOTOR_SPEED] * (self._by_effort & encoder_trusted)
        momentum = self._mass * sent[VELOCITY] - self._period * joints[LINK_TORQUE]
        velocity = momentum / (self._mass + self._period * self._damping)
        return np.array([effort, sent[POSITION] + self._period * velocity, velocity])


class Hold:
    """The joints stay where they were, and go on bearing the load that they bore."""

    def __init__(self, robot: Robot) -> None:
        safe, period = robot.file.safe_state, robot.period
        modes = np.array([drive.mode for drive in robot.drives.values()])
        self._by_effort, self._by_position = modes == "effort", modes == "position"
        self._return_rate = _RETURN_RATE * (modes == "velocity")
        self._damping = self._by_effort * np.minimum(safe.damping, _STABLE_DAMPING * joint_inertias(robot)[0] / period)
        self._stiffness = np.minimum(safe.stiffness, self._damping / (2 * _DELAY * period))
        self._growth = self._stiffness * period / _SAG_TIME
        self._max_effort = robot.per_drive("max_effort")
        self._held, self._load = np.zeros((2, len(modes)))

    def enter(self, sent: Array, effort: Array, joints: Array) -> None:
        """`effort` (Nm) is what was sent of late, smoothed: the very last command may be the fault itself."""
        self._held = np.where(self._by_position, sent[POSITION], joints[MOTOR_ANGLE])
        self._load = effort.copy()

    def possible(self, encoder_trusted: np.ndarray, torque_trusted: np.ndarray) -> bool:
        """Whether it can work with the sensors that are still trusted."""
        return bool(encoder_trusted.all())

    def targets(self, sent: Array, joints: Array, encoder_trusted: np.ndarray) -> Array:
        """The next effort, position and velocity, in the limiter's rows."""
        error = self._held - joints[MOTOR_ANGLE]
        # Within the dead band nothing builds up, so two legs on the ground do not push against each other.
        load = self._load + self._growth * (error - np.minimum(np.maximum(error, -_SAG), _SAG))
        self._load = np.minimum(np.maximum(load, -self._max_effort), self._max_effort)
        targets = np.empty_like(sent)
        targets[EFFORT] = impedance(self._stiffness, self._damping, error, -joints[MOTOR_SPEED], self._load)
        targets[POSITION], targets[VELOCITY] = self._held, self._return_rate * error
        return targets


def make_safe_state(robot: Robot) -> Damping | Hold:
    """The robot file's gains are lowered at a joint that is too light to be stable with them."""
    return Hold(robot) if robot.file.safe_state.kind == "hold" else Damping(robot)
