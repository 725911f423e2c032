"""Position, speed, torque, torque-rate and power limits: the last step before the drives.

The limits on position and speed only take effort away, or brake. They never push a limb anywhere.
"""

import math

import numpy as np

from exo_core.arrays import Array
from exo_core.kernels import in_place_kernel
from exo_dynamics.models.leg_inertia import joint_inertias
from exo_dynamics.robot import Robot
from exo_hardware.safety.settings import SafetySettings

# The rows of a `targets` array, and of a `joints` array of measurements. Each has a column for a joint.
EFFORT, POSITION, VELOCITY = range(3)
LINK_ANGLE, LINK_SPEED, LINK_TORQUE, MOTOR_ANGLE, MOTOR_SPEED = range(5)
MODE_ROWS = {"effort": EFFORT, "position": POSITION, "velocity": VELOCITY}

# Gains are per period, because a sensor frame is about two periods old when its command takes effect.
BRAKE_GAIN = 0.15  # Nms/rad = this × inertia / period
APPROACH_GAIN = 0.1  # the speed allowed towards a limit, rad/s = this × the way left / period
FADE_GAIN = 0.04  # of the braking torque, taken off the controller's effort each period
QUICKEST_FADE = 0.05  # s in which a joint at twice its speed limit loses all effort, however light it is
SLOWING_SHARE = 0.5  # of max_effort, with which a joint must be able to stop before its limit
UNWINDING_RATE, UNWINDING_SPEED = 10.0, 0.3  # 1/s, and rad/s at most, at which a spring is unloaded at a limit
CATCH_UP_GAIN = 2.0  # rad/s by which a position target slows down, for each that its joint is too fast
STILL = 0.02  # rad/s of sensor noise that is not braked
_NOTICED_EFFORT, _NOTICED_ANGLE, _NOTICED_SPEED = 0.1, 1e-3, 0.02  # Nm, rad, rad/s: less does not count as limited

_JOINT = np.dtype(
    [
        ("mode", np.int64),
        ("elastic", np.int64),
        *((key, np.float64) for key in ("max_effort", "controller_effort", "effort_step", "max_power", "max_speed")),
        *((key, np.float64) for key in ("position_gain", "velocity_gain", "brake", "fade", "approach", "slowing")),
        ("cool_effort", np.float64),  # Nm that a controller may have while the motor is hot
        # Each of these is for the upper limit, then for the lower with its sign turned, so that outward is positive.
        ("soft", np.float64, 2),
        ("limit", np.float64, 2),  # the soft limit; further out while a carrying robot comes back from beyond it
        ("ceiling", np.float64, 2),  # on the outward effort, Nm; infinite while the joint keeps its limits
    ]
)


class Limiter:
    """`sent` holds the last targets. Call `restart` whenever the drives have been left to themselves."""

    def __init__(self, robot: Robot, settings: SafetySettings) -> None:
        self._robot = robot
        self.sent = np.zeros((3, len(robot.names)))
        self.table = table = np.zeros(len(robot.names), _JOINT)
        self._carries = robot.file.safe_state.kind == "hold"
        table["mode"] = [MODE_ROWS[drive.mode] for drive in robot.drives.values()]
        table["elastic"] = [drive.spring is not None for drive in robot.drives.values()]
        for key in ("max_effort", "max_power", "position_gain", "velocity_gain"):
            table[key] = robot.per_drive(key)
        table["cool_effort"] = table["max_effort"]
        table["effort_step"] = robot.per_drive("max_effort_rate") * robot.period
        least, most = joint_inertias(robot)
        table["brake"] = BRAKE_GAIN * least / robot.period
        quickest = table["max_effort"] / robot.per_drive("max_speed") * robot.period / QUICKEST_FADE
        table["fade"] = np.maximum(FADE_GAIN * table["brake"], quickest)
        table["approach"] = APPROACH_GAIN / robot.period
        table["slowing"] = SLOWING_SHARE * table["max_effort"] / most
        table["ceiling"] = math.inf
        self.set_limits(settings, np.zeros((5, len(robot.names))))
        table["limit"] = table["soft"]

    def set_limits(self, settings: SafetySettings, joints: Array) -> None:
        """Take new settings, with the joints as they are measured now. Raises InputError if they do not fit."""
        settings.check(self._robot)
        table, robot = self.table, self._robot
        lower, upper = settings.soft_range(robot)
        table["controller_effort"] = settings.effort_share * table["max_effort"]
        table["max_speed"] = settings.speed_share * robot.per_drive("max_speed")
        table["soft"] = np.column_stack([upper, -lower])
        self._outermost = np.column_stack([robot.upper, -robot.lower]) - settings.stop_margin
        self._start_here(joints)

    def restart(self, joints: Array) -> None:
        """From where the joints are; a robot that carries its wearer, also from the load that they bear."""
        bound = self.table["max_effort"]
        self.sent[EFFORT] = np.clip(joints[LINK_TORQUE], -bound, bound) if self._carries else 0.0
        self.sent[POSITION], self.sent[VELOCITY] = joints[MOTOR_ANGLE], 0.0
        self.table["ceiling"] = math.inf
        self._start_here(joints)

    def limit(self, wanted: Array, joints: Array, trusted: np.ndarray, from_controller: bool) -> bool:
        """Move `sent` to `wanted` as far as the limits allow; true if they did not. All values must be finite.

        A joint whose encoder is not `trusted` keeps only the limits that need no measurement.
        """
        return bool(_limit(self.table, wanted, joints, trusted, from_controller, self._robot.period, self.sent))

    def _start_here(self, joints: Array) -> None:
        """Taking the outward effort from a joint that starts beyond its limit could drop a carried wearer."""
        table = self.table
        here = np.minimum(np.outer(joints[LINK_ANGLE], (1, -1)), self._outermost)
        table["limit"] = np.maximum(table["soft"], here) if self._carries else table["soft"]


@in_place_kernel
def _limit(
    table: np.ndarray,
    wanted: Array,
    joints: Array,
    trusted: np.ndarray,
    from_controller: bool,
    period: float,
    sent: Array,
) -> bool:
    limited = False
    for index in range(len(table)):
        joint, known = table[index], trusted[index]
        link, motor = joints[LINK_ANGLE, index], joints[MOTOR_ANGLE, index]
        speed = joints[MOTOR_SPEED, index] if known else 0.0
        bound = min(joint.controller_effort, joint.cool_effort) if from_controller else joint.max_effort
        effort = min(max(wanted[EFFORT, index], -bound), bound)
        step, velocity = wanted[POSITION, index] - sent[POSITION, index], wanted[VELOCITY, index]
        if joint.mode != EFFORT:  # a step in a target is a step in the torque of the drive's own loop
            change = joint.effort_step / joint.velocity_gain
            velocity = min(max(velocity, sent[VELOCITY, index] - change), sent[VELOCITY, index] + change)

        for side in range(2):
            sign = 1.0 - 2.0 * side
            fastest = allowed = joint.max_speed
            if known:
                joint.limit[side] = max(joint.soft[side], min(joint.limit[side], sign * link))
                # Behind a spring, a motor may go beyond the limit to bear a load, and may always unload the spring.
                angle = min(sign * link, sign * motor) if joint.elastic else sign * motor
                allowed = _allowed_speed(joint.limit[side] - angle, fastest, joint.approach, joint.slowing)
                excess = sign * speed - allowed
                if excess > 0 and joint.ceiling[side] == math.inf:
                    joint.ceiling[side] = sign * sent[EFFORT, index]
                joint.ceiling[side] = max(joint.ceiling[side] - joint.fade * excess, 0.0)
                allowed = max(allowed, 0.0)
                slack = allowed - sign * speed
                if slack < 0:
                    slack = min(slack + STILL, 0.0) if joint.mode == EFFORT else 0.0
                highest = joint.ceiling[side] + joint.brake * slack
                if sign * effort > highest:
                    effort = sign * highest
                elif excess <= 0:
                    joint.ceiling[side] = math.inf
            if joint.mode == EFFORT:
                continue
            fastest = min(fastest, joint.max_power / max(abs(joints[LINK_TORQUE, index]), 1e-9))
            if joint.mode == POSITION:
                target = sign * sent[POSITION, index]
                room = joint.limit[side] - (min(sign * link, target) if joint.elastic and known else target)
                allowed = max(_allowed_speed(room, fastest, 1 / period, joint.slowing), 0.0)
                longest = min(allowed * period, joint.effort_step / joint.position_gain + abs(speed) * period)
                if known:  # a target that ran on ahead of a blocked joint would make it lunge once it is free
                    lead = (joint.max_effort + joint.velocity_gain * abs(speed)) / joint.position_gain
                    # A joint that has fallen behind its target would catch up faster than the target moves.
                    allowed = max(allowed - CATCH_UP_GAIN * max(sign * speed - fastest, 0.0), 0.0)
                    longest = min(longest, allowed * period, max(sign * motor + lead - target, 0.0))
                step = sign * min(sign * step, longest)
            if joint.elastic and known and sign * link > joint.limit[side]:
                # Merely stopping would leave the spring wound up against the limit.
                wound = (sign * sent[POSITION, index] if joint.mode == POSITION else sign * motor) - sign * link
                if wound > 0:
                    allowed = -min(UNWINDING_RATE * wound, UNWINDING_SPEED, fastest)
                    step = sign * min(sign * step, allowed * period)
            velocity = sign * min(sign * velocity, allowed, fastest)

        effort = min(max(effort, sent[EFFORT, index] - joint.effort_step), sent[EFFORT, index] + joint.effort_step)
        bound = min(joint.max_effort, joint.max_power / max(abs(speed), 1e-9))
        sent[EFFORT, index] = min(max(effort, -bound), bound)
        sent[POSITION, index] = sent[POSITION, index] + step if joint.mode == POSITION else motor
        sent[VELOCITY, index] = 0.0 if joint.mode == EFFORT else velocity
        limited |= abs(sent[EFFORT, index] - wanted[EFFORT, index]) > _NOTICED_EFFORT
        limited |= joint.mode == POSITION and abs(sent[POSITION, index] - wanted[POSITION, index]) > _NOTICED_ANGLE
        limited |= joint.mode != EFFORT and abs(velocity - wanted[VELOCITY, index]) > _NOTICED_SPEED
    return limited


@in_place_kernel
def _allowed_speed(room: float, fastest: float, approach: float, slowing: float) -> float:
    """rad/s towards a limit that is `room` rad away, from which the joint can still stop; negative beyond it."""
    return min(fastest, approach * room, math.sqrt(2 * slowing * max(room, 0.0)))
