"""Torque control of series elastic actuators, with a disturbance observer."""

import math

import numpy as np
from pydantic import Field

from exo_core.arrays import Array
from exo_core.errors import InputError
from exo_core.filters import LowPass
from exo_core.settings import Settings
from exo_core.signals import State
from exo_dynamics.actuators.friction import smooth_friction
from exo_dynamics.robot import Robot


class TorqueLoopSettings(Settings):
    """The wanted response of the link torque, from which the PD gains follow."""

    bandwidth: float = Field(10.0, ge=7, le=40, description="Hz")
    damping_ratio: float = Field(1.4, ge=0.3, le=2, description="Of the closed loop")
    observer_cutoff: float = Field(4.0, ge=0, le=30, description="Of the observer's filter, Hz; 0 turns it off")


class ElasticTorqueLoop:
    """PD on the spring's torque. The observer inverts the nominal motor, and cancels what that model leaves out."""

    def __init__(self, robot: Robot, settings: TorqueLoopSettings) -> None:
        rates = []
        for name, drive in robot.drives.items():
            if drive.spring is None or drive.mode != "effort":
                raise InputError(
                    f"{robot.path}: the torque loop needs {name} in effort mode, behind a spring. Set both."
                )
            deflection, torque = drive.spring.curve()
            rates.append(np.max(np.diff(torque) / np.diff(deflection)))
        frequency = 2 * math.pi * settings.bandwidth
        self._period = robot.period
        self._inertia = robot.per_drive("rotor_inertia")
        self._compliance = 1 / np.array(rates)
        self._proportional = np.maximum(self._inertia * frequency**2 * self._compliance - 1, 0)
        self._derivative = 2 * settings.damping_ratio * frequency * self._inertia
        self._coulomb = robot.per_drive("coulomb_friction")
        self._viscous = robot.per_drive("viscous_friction")
        self._most = robot.per_drive("max_effort")
        self._observer = LowPass(settings.observer_cutoff, robot.period)
        self.reset()

    def reset(self) -> None:
        self._observer.reset(np.zeros_like(self._most))
        self._before: tuple[Array, Array] | None = None  # the motors' speeds, and the effort beyond friction

    def step(self, state: State, torque: Array, torque_rate: Array, velocity: Array, acceleration: Array) -> Array:
        """Motor efforts (Nm) for a link torque (Nm, Nm/s), while the links move as planned (rad/s, rad/s²)."""
        speed, effort = self._before or (state.motor_velocity, state.link_torque)
        needed = self._inertia * (state.motor_velocity - speed) / self._period + state.link_torque
        disturbance = self._observer.step(effort - needed)

        torque = np.minimum(np.maximum(torque, -self._most), self._most)
        lag = torque_rate * self._compliance + state.velocity - state.motor_velocity
        effort = torque + self._proportional * (torque - state.link_torque) + self._derivative * lag
        friction = smooth_friction(velocity, self._coulomb, self._viscous)
        effort += self._inertia * acceleration + friction + disturbance
        effort = np.minimum(np.maximum(effort, -self._most), self._most)  # so that the observer does not wind up
        self._before = state.motor_velocity, effort - friction
        return effort
