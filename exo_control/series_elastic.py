"""Torque control of series elastic actuators through their motors' speed: Vantilt 2019, eqs. 7 to 9, 11 and 13."""

import numpy as np
from pydantic import Field

from exo_control.low_pass import LowPass
from exo_dynamics.arrays import Array
from exo_dynamics.double_support import series_springs
from exo_dynamics.robot import Robot
from exo_dynamics.settings import Settings
from exo_dynamics.signals import Command, State

_ACCELERATION_CUTOFF = 8.0  # Hz
_STICTION_SPEED = 0.05  # rad/s
_HOST_LOOP = 60.0  # rad/s, of the speed loop that this computer closes for a drive in effort mode
_LOST_SHARE, _LOST_TIME = 0.7, 0.5  # of the peak torque as an error, and s for which it may last


class SpringTorqueSettings(Settings):
    position_gain: float = Field(10.0, gt=0, le=60, description="1/s")
    velocity_feedforward: float = Field(0.9, ge=0, le=1, description="Share of eq. 13")
    current_feedforward: float = Field(0.9, ge=0, le=1, description="Share of eq. 11; the paper's drives had none")
    backlash_torque: float = Field(0.5, gt=0, description="The motor crosses the backlash within ± this, Nm")


class SpringTorqueLoop:
    def __init__(self, robot: Robot, settings: SpringTorqueSettings) -> None:
        self._robot, self._settings, self._springs = robot, settings, series_springs(robot)
        self._max_effort, self._max_speed = robot.per_drive("max_effort"), robot.per_drive("max_speed")
        self._inertia = robot.per_drive("rotor_inertia")
        self._coulomb, self._viscous = robot.per_drive("coulomb_friction"), robot.per_drive("viscous_friction")
        self._host_gain = _HOST_LOOP * self._inertia * [drive.mode == "effort" for drive in robot.drives.values()]
        self._smoothing = LowPass(_ACCELERATION_CUTOFF, robot.period)
        self.reset()

    def reset(self) -> None:
        self._smoothing.reset()
        self._speed: Array | None = None
        self._lost = 0.0

    def step(self, state: State, wanted: Array) -> Command:
        """`wanted` holds two rows: the springs' torques now and one period on, Nm."""
        settings, period = self._settings, self._robot.period
        wanted = np.minimum(np.maximum(wanted, -self._max_effort), self._max_effort)
        deflection, next_deflection = self._springs.deflection(wanted, settings.backlash_torque)
        position = state.position + deflection
        following = state.velocity + (next_deflection - deflection) / period  # S q̇ + K⁻¹ τ̇
        velocity = (
            settings.position_gain * (position - state.motor_position) + settings.velocity_feedforward * following
        )
        velocity = np.minimum(np.maximum(velocity, -self._max_speed), self._max_speed)

        speed = self._smoothing.step(velocity)
        acceleration = (speed - (speed if self._speed is None else self._speed)) / period
        self._speed = speed
        friction = self._coulomb * np.tanh(speed / _STICTION_SPEED) + self._viscous * speed
        effort = settings.current_feedforward * (wanted[0] + self._inertia * acceleration + friction)
        effort += self._host_gain * (velocity - state.motor_velocity)
        return Command(
            effort=np.minimum(np.maximum(effort, -self._max_effort), self._max_effort),
            position=position,
            velocity=velocity,
            desired_link_torque=wanted[0],
            fault=self._runaway(wanted[0] - state.link_torque),
        )

    def _runaway(self, error: Array) -> str:
        """A stuck encoder or a dead motor leaves an error that saturation in a rise does not."""
        lost = np.abs(error) > _LOST_SHARE * self._max_effort
        self._lost = self._lost + self._robot.period if lost.any() else 0.0
        if self._lost < _LOST_TIME:
            return ""
        joint = int(lost.argmax())
        return f"{self._robot.names[joint]}: the spring's torque stayed {abs(error[joint]):.0f} Nm from the desired one"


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
