"""How hard each motor works: lasting saturation, and an estimate of its heat.

`heat` is the winding's rise in temperature, as a share of the rise at the continuous torque:

    thermal_time × d(heat)/dt = (torque / nominal_effort)² − heat
"""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.filters import lag_weight, low_pass
from exo_core.kernels import in_place_kernel
from exo_dynamics.actuators.friction import smooth_friction
from exo_dynamics.robot import Robot
from exo_hardware.safety.limiter import EFFORT, LINK_TORQUE, MOTOR_ANGLE, MOTOR_SPEED, POSITION, VELOCITY

# Each follows a joint's name.
SATURATED = "stays saturated: its motor is at its limit of torque or power"
HOT = "is getting hot: its motor works near or above its continuous torque"
DERATED = "is hot, so its torque is limited towards the continuous torque"
OVERHEATED = "is overheated: its motor has worked above its continuous torque (nominal_effort) for too long"

NEAR_LIMIT = 0.9  # of a limit, from which a motor is saturated; controllers keep a few percent clear of it
_SATURATION_TIME = 2.0  # s over which the saturated share of the time is averaged
_LASTING, _OVER = 0.33, 0.1  # that share, at which the warning comes and at which it goes
_WARM, _COOLED = 0.8, 0.7  # heat at which the warning comes and at which it goes
_DERATING = (0.85, 0.98)  # heat over which the allowed torque falls from max_effort to _COOL_SHARE × nominal_effort
_COOL_SHARE = 0.95
_RESTARTABLE = 0.9  # heat under which an overheated motor's fault can be reset; it comes at 1
_SMOOTHING_TIME = 0.02  # s, against the noise of an acceleration
_FLAGS = {"saturated": SATURATED, "hot": HOT, "derated": DERATED}

_MOTOR = np.dtype(
    [
        *((key, np.float64) for key in ("nominal_effort", "rotor_inertia", "coulomb_friction", "viscous_friction")),
        ("heat_weight", np.float64),  # of one period
        ("may_derate", np.bool_),
        ("last_speed", np.float64),  # rad/s
        ("balance", np.float64),  # Nm that the link, the rotor's inertia and friction take
        ("torque", np.float64),  # Nm: the estimate, without its sign
        ("heat", np.float64),
        ("saturation", np.float64),  # share of the recent time
        *((key, np.bool_) for key in (*_FLAGS, "overheated")),
    ],
    align=True,
)


class MotorLoad:
    """A motor with no `nominal_effort` has no heat. Each starts cold.

    A hot motor's torque is lowered only where that is possible and drops nobody: in effort mode, on a robot that does
    not carry its wearer. Any other is stopped when it overheats, and the safe state keeps all its torque.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._carries = robot.file.safe_state.kind == "hold"
        drives = robot.drives.values()
        self.motors = motors = np.zeros(len(drives), _MOTOR)
        motors["nominal_effort"] = [drive.nominal_effort or math.inf for drive in drives]
        for key in ("rotor_inertia", "coulomb_friction", "viscous_friction"):
            motors[key] = robot.per_drive(key)
        motors["heat_weight"] = -np.expm1(-robot.period / robot.per_drive("thermal_time"))
        motors["may_derate"] = [drive.mode == "effort" and not self._carries for drive in drives]
        self.warnings: tuple[str, ...] = ()
        self.faults: tuple[str, ...] = ()  # that hold now

    def update(self, sent: Array, joints: Array, limits: np.ndarray, enabled: bool, periods: int) -> None:
        """After each cycle's targets are `sent`. It sets `cool_effort` in `limits`, the limiter's table."""
        if not _update(self.motors, limits, sent, joints, enabled, periods, self._robot.period):
            return
        self.warnings = tuple(text for flag, words in _FLAGS.items() for text in self._named(flag, words))
        mend = "Take the wearer's weight off the robot" if self._carries else "Let it cool"
        self.faults = tuple(self._named("overheated", f"{OVERHEATED}. {mend}"))

    def _named(self, flag: str, words: str) -> list[str]:
        return [f"{self._robot.names[joint]} {words}" for joint in np.flatnonzero(self.motors[flag])]


@in_place_kernel
def asked_torque(limit: np.record, targets: Array, joints: Array, index: int) -> float:
    """Nm that these targets ask of a motor: the effort and, but for its integrator, what the drive's own loop adds."""
    torque = targets[EFFORT, index]
    if limit.mode != EFFORT:
        torque += limit.velocity_gain * (targets[VELOCITY, index] - joints[MOTOR_SPEED, index])
    if limit.mode == POSITION:
        torque += limit.position_gain * (targets[POSITION, index] - joints[MOTOR_ANGLE, index])
    if math.isnan(torque):  # two huge targets overflowed
        return limit.max_effort
    return min(max(torque, -limit.max_effort), limit.max_effort)


@in_place_kernel
def _update(
    motors: np.ndarray, limits: np.ndarray, sent: Array, joints: Array, enabled: bool, periods: int, period: float
) -> bool:
    """True if a flag has changed."""
    changed = False
    for index in range(len(motors)):
        motor, limit = motors[index], limits[index]
        speed = joints[MOTOR_SPEED, index]
        torque = abs(asked_torque(limit, sent, joints, index))
        if limit.mode != EFFORT:
            balance = _balance(motor, joints[LINK_TORQUE, index], speed, periods * period)
            torque = max(torque, min(abs(balance), limit.max_effort))
        motor.torque = torque if enabled else 0.0

        before = (motor.saturated, motor.hot, motor.derated, motor.overheated)
        most = min(limit.controller_effort, limit.max_power / max(abs(speed), 1e-9))
        at_limit = motor.torque >= NEAR_LIMIT * most
        motor.saturation = low_pass(motor.saturation, at_limit, lag_weight(_SATURATION_TIME, periods * period))
        motor.saturated = motor.saturation > (_OVER if motor.saturated else _LASTING)
        heating = (motor.torque / motor.nominal_effort) ** 2
        motor.heat = low_pass(motor.heat, heating, min(periods * motor.heat_weight, 1.0))
        motor.hot = motor.heat > (_COOLED if motor.hot else _WARM)
        motor.overheated = motor.heat > (_RESTARTABLE if motor.overheated else 1.0)
        if motor.may_derate:
            motor.derated = motor.hot and (motor.derated or motor.torque >= limit.cool_effort < limit.max_effort)
            limit.cool_effort = _cool_effort(motor, limit.max_effort)
        changed |= before != (motor.saturated, motor.hot, motor.derated, motor.overheated)
    return changed


@in_place_kernel
def _balance(motor: np.record, link_torque: float, speed: float, interval: float) -> float:
    """Nm that the motor must be making, smoothed. This sees the torque of a drive's integrator too."""
    acceleration = (speed - motor.last_speed) / interval
    friction = smooth_friction(speed, motor.coulomb_friction, motor.viscous_friction)
    torque = link_torque + motor.rotor_inertia * acceleration + friction
    motor.last_speed = speed
    motor.balance = low_pass(motor.balance, torque, lag_weight(_SMOOTHING_TIME, interval))
    return motor.balance


@in_place_kernel
def _cool_effort(motor: np.record, max_effort: float) -> float:
    """Nm that a controller may have at this heat."""
    start, end = _DERATING
    if motor.heat <= start:
        return max_effort
    share = min((motor.heat - start) / (end - start), 1.0)
    return max_effort - share * max(max_effort - _COOL_SHARE * motor.nominal_effort, 0.0)
