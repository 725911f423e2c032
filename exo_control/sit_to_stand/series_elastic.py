"""Torque control of series elastic actuators through their motors' speed: Vantilt 2019, eqs. 7 to 9, 11 and 13."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.gains import Gain
from exo_core.kernels import kernel
from exo_core.settings import Settings
from exo_core.signals import Command, State
from exo_dynamics.actuators.friction import smooth_friction
from exo_dynamics.models.double_support import series_springs
from exo_dynamics.robot import Robot

_ACCELERATION_LAG = 0.02  # s over which the commanded speed is smoothed, to give the motor's acceleration
_HOST_LOOP = 60.0  # rad/s, of the speed loop that this computer closes for a drive in effort mode
_LOST_SHARE, _LOST_TIME = 0.7, 0.5  # of the peak torque as an error, and s for which it may last


class SpringTorqueSettings(Settings):
    position_gain: Gain = Field(10.0, ge=2, le=30, description="1/s")
    velocity_feedforward: Gain = Field(0.9, ge=0, le=1, description="Share of eq. 13")
    current_feedforward: Gain = Field(0.9, ge=0, le=1, description="Share of eq. 11; the paper's drives had none")
    backlash_torque: float = Field(0.5, gt=0, description="The motor crosses the backlash within ± this, Nm")


class SpringTorqueLoop:
    def __init__(self, robot: Robot, settings: SpringTorqueSettings) -> None:
        self._robot, self.settings, self._springs = robot, settings, series_springs(robot)
        self._max_effort = robot.per_drive("max_effort")
        keys = ("max_effort", "max_speed", "rotor_inertia", "coulomb_friction", "viscous_friction")
        host_gain = [_HOST_LOOP * drive.rotor_inertia * (drive.mode == "effort") for drive in robot.drives.values()]
        self._motors = np.column_stack([*map(robot.per_drive, keys), host_gain])
        self.reset()

    def reset(self) -> None:
        self._speeds = np.full(len(self._motors), np.nan)  # as commanded, smoothed
        self._lost = 0.0

    def step(self, state: State, wanted: Array) -> Command:
        """`wanted` holds two rows: the springs' torques now and one period on, Nm."""
        settings, period = self.settings, self._robot.period
        wanted = np.minimum(np.maximum(wanted, -self._max_effort), self._max_effort)
        torque, deflections = wanted[0], self._springs.deflection(wanted, settings.backlash_torque)
        measured = np.array(
            (state.position, state.velocity, state.motor_position, state.motor_velocity, state.link_torque)
        )
        gains = (settings.position_gain, settings.velocity_feedforward, settings.current_feedforward)
        targets, lost = _motor_targets(self._motors, gains, period, measured, torque, deflections, self._speeds)
        # A stuck encoder or a dead motor leaves a lasting error, which saturation in a rise does not.
        self._lost = self._lost + period if lost >= 0 else 0.0
        fault = ""
        if self._lost >= _LOST_TIME:
            fault = (
                f"{self._robot.names[lost]}: the spring stayed at {state.link_torque[lost]:.0f} Nm where "
                f"{torque[lost]:.0f} Nm was asked for. Check its motor and encoders"
            )
        return Command(
            effort=targets[0], position=targets[1], velocity=targets[2], desired_link_torque=torque, fault=fault
        )


@kernel
def _motor_targets(
    motors: Array,
    gains: tuple[float, float, float],
    period: float,
    measured: Array,
    torque: Array,
    deflections: Array,
    speeds: Array,
) -> tuple[Array, int]:
    """Rows of effort, position and velocity; and a joint whose spring is far from its torque, or -1."""
    position_gain, velocity_share, current_share = gains
    targets, lost = np.empty((3, len(motors))), -1
    for joint in range(len(motors)):
        max_effort, max_speed, inertia, coulomb, viscous, host_gain = motors[joint]
        link, link_speed, motor, motor_speed, spring = measured[:, joint]
        position = link + deflections[0, joint]  # eq. 9
        following = link_speed + (deflections[1, joint] - deflections[0, joint]) / period  # eq. 13
        velocity = min(max(position_gain * (position - motor) + velocity_share * following, -max_speed), max_speed)

        speed = velocity if math.isnan(speeds[joint]) else speeds[joint]
        acceleration = (velocity - speed) / (_ACCELERATION_LAG + period)
        speed = speeds[joint] = speed + acceleration * period
        friction = smooth_friction(speed, coulomb, viscous)
        effort = current_share * (torque[joint] + inertia * acceleration + friction)  # eq. 11
        effort += host_gain * (velocity - motor_speed)
        targets[0, joint] = min(max(effort, -max_effort), max_effort)
        targets[1, joint], targets[2, joint] = position, velocity
        if abs(torque[joint] - spring) > _LOST_SHARE * max_effort:
            lost = joint
    return targets, lost


class Unpowered:
    """No current, so the wearer drives the motors through their gears.

    That needs drives in effort mode. A drive in velocity mode is given the speed that its motor would have had.
    """

    def __init__(self, robot: Robot) -> None:
        self._step = robot.period / robot.per_drive("rotor_inertia")  # rad/s per Nm
        self._coulomb, self._viscous = robot.per_drive("coulomb_friction"), robot.per_drive("viscous_friction")
        self._max_speed = robot.per_drive("max_speed")
        self.reset()

    def reset(self) -> None:
        self._speed: Array | None = None

    def step(self, state: State) -> Command:
        speed = state.motor_velocity if self._speed is None else self._speed
        speed = speed - self._step * (state.link_torque + self._viscous * speed)
        self._speed = np.sign(speed) * np.clip(np.abs(speed) - self._step * self._coulomb, 0, self._max_speed)
        return Command(effort=np.zeros_like(speed), velocity=self._speed)
